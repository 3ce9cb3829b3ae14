import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import flint
import numpy as np
import pytest
import scipy.sparse
import sympy

from polyhedra import Cone, Polyhedron

TENTHS = [0.1, "0.1", " 1/10 ", "1E-1", Decimal("0.1"), flint.fmpq(1, 10), sympy.Rational(1, 10)]
TENTHS += [np.float64(0.1), np.float32(0.1), np.float16(0.1), sympy.Float(0.1)]


@pytest.mark.parametrize(
    ("given", "meant"),
    [(tenth, Fraction(1, 10)) for tenth in TENTHS]
    + [(two, 2) for two in (2, np.int8(2), flint.fmpz(2), sympy.Integer(2))]
    + [("−3/4", Fraction(-3, 4)), (sympy.Float(0.1 + 0.2), Fraction("0.30000000000000004"))],
)
def test_numbers_are_read_exactly(given, meant):
    (read,) = Polyhedron([[1]], [given]).b
    assert read == meant and type(read) is Fraction and type(read.numerator) is int


@pytest.mark.parametrize("build", [np.array, sympy.Matrix, flint.fmpq_mat, scipy.sparse.csr_array])
def test_matrices_of_other_libraries(build):
    assert Cone(build([[1, 2], [0, 4]])).A == ((1, 2), (0, 4))


def test_an_array_without_rows_still_has_a_width():
    assert Cone(np.zeros((0, 3))).ambient == Cone(sympy.zeros(0, 3)).ambient == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Cone(), "give ambient"),
        (lambda: Cone(ambient=-1), "nonnegative integer"),
        (lambda: Cone([[1, 2], [3]]), r"A\[1\] has length 1, expected 2"),
        (lambda: Cone([[1]], [[1, 2]]), r"A_eq\[0\] has length 2, expected 1"),
        (lambda: Cone([1, 2]), r"A\[0\] must be a sequence"),
        (lambda: Cone(["12"]), r"A\[0\] must be a sequence"),
        (lambda: Cone(None), "A must be a sequence"),
        (lambda: Polyhedron([[1]], [1, 2]), "b has length 2, expected 1"),
        (lambda: Cone([[1, float("nan")]]), r"A\[0\]\[1\]: 'nan'.*finite"),
        (lambda: Cone([[-np.inf]]), "finite"),
        (lambda: Cone([["1/0"]]), "zero denominator"),
        (lambda: Cone([["1e999999999"]]), "exponent"),
        (lambda: Cone([[sympy.sqrt(2)]]), r"sqrt\(2\) is not a rational"),
        (lambda: Cone([[1j]]), "not a rational"),
        (lambda: Cone([[1]]).project([1, 2]), "z has length 2, expected 1"),
        (lambda: Cone([[1]]).minimize({0: 1}), "c must be a sequence"),
        (lambda: Polyhedron.from_generators([[1]], [[1, 2]]), r"rays\[0\] has length 2"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_package_stands_alone():
    script = "import sys, polyhedra; print({'verify', 'numpy', 'sympy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
