"""A parameter that stays a symbol."""

import json

import pytest
import sympy
from sympy import FiniteSet, Interval, Rational, S, oo, pi, sqrt

import verify
from verify import CompositeEquation, InputError, PolyhedralEquation
from verify.calculus.table import jacobian_table

p = sympy.Symbol("p", real=True)


def table(point, value=1, kind=PolyhedralEquation, **parts):
    problem = kind(["x", "y"][: len(point)], parameters={"p": value}, point=point, **parts)
    found = jacobian_table(problem, symbolic="p")
    json.dumps(found.to_dict())
    return found


KINK = {"minimize": "(x^2 + y^2)/2", "constraints": ["x + y == p", "x - 2*y <= -1/2"]}
PYRAMID = {"G": ["x", "y"], "D": {"A": [[1, 0], [0, 1], [1, 1]], "b": [0, 0, 0]}}
COMPOSITE = {"kind": CompositeEquation}


@pytest.mark.parametrize(
    ("point", "parts", "valid", "solves"),
    [
        (["p/2", "p/2"], KINK, Interval(1, oo), None),
        (["2*p/3 - 1/6", "p/3 + 1/6"], KINK, Interval(-oo, 1), None),
        (["1/2", "1/2"], KINK, FiniteSet(1), None),
        (["p/2", "p/2"], KINK | {"value": 0}, Interval(1, oo), None),
        (["sqrt(p)"], {"F": ["x^2 - p"]}, Interval(0, oo), None),
        (["1/p"], {"F": ["p*x - 1"]}, Interval.open(0, oo), S.Reals - {0}),
        ([0], {"F": ["2 - p^2"], "constraints": ["x >= 0"]}, Interval(-sqrt(2), sqrt(2)), None),
        ([0], {"F": ["p^2"], "constraints": ["x >= 0"]}, Interval(0, oo), S.Reals),
        ([0], {"F": ["log(p)"], "constraints": ["x >= 0"], "value": 3}, Interval(1, oo), None),
        ([0, 0], {"F": ["-p", "p - 3"], **PYRAMID}, Interval(0, 3), None),
        (
            [0, 0],
            {"F": ["-p", "p - 3"], "constraints": ["x <= 0", "y <= 0", "x + y <= 0"]},
            Interval(0, 3),
            None,
        ),
        (
            [0, 0],
            {"F": [-1, -1], "constraints": ["p*x + y <= 0", "x <= 0"], "value": 0},
            Interval(-oo, 1),
            None,
        ),
        (["2 - p"], {"minimize": "(x - 2)^2/2 + p*abs(x)", **COMPOSITE}, Interval(0, 2), None),
        (
            [0],
            {"minimize": "(x - 2)^2/2 + p*abs(x)", "value": 3, **COMPOSITE},
            Interval(2, oo),
            None,
        ),
        (
            [0, 0],
            {"F": ["x - p", "y - 1"], "q": "2*norm(x, y)", **COMPOSITE},
            Interval(-sqrt(3), sqrt(3)),
            None,
        ),
        (
            ["3 - 3*p/5", "4 - 4*p/5"],
            {"F": ["x - 3", "y - 4"], "q": "p*norm(x, y)", **COMPOSITE},
            Interval(0, 5),
            None,
        ),
        (["p/2"], {"F": ["x - p"], "q": "huber(x, 1)", **COMPOSITE}, Interval(-2, 2), None),
        (
            ["p", "p"],
            {"F": ["-p/4", "p/4 - 1"], "q": "max(x, y)", **COMPOSITE},
            Interval(0, 4),
            None,
        ),
    ],
)
def test_the_valid_range(point, parts, valid, solves):
    found = table(point, **parts)
    # `valid` has the ends at which the point is a solution; those with other faces are set apart.
    ends = FiniteSet(*(end.value for end in found.ends))
    assert found.valid | ends == valid and found.valid.is_disjoint(ends)
    assert found.solves == (valid if solves is None else solves)
    assert ("only for" in found.notes[0]) == (found.solves != S.Reals)


def test_each_face_has_its_own_zeros():
    found = table([0, 0], F=["p*x + y", "2*x + p*y"], constraints=["x >= 0", "y >= 0"])
    faces = {face.tight: (face.determinant, face.zeros) for face in found.faces}
    assert faces == {
        (): (p**2 - 2, FiniteSet(-sqrt(2), sqrt(2))),
        ("c1",): (p, FiniteSet(0)),
        ("c2",): (p, FiniteSet(0)),
        ("c1", "c2"): (1, S.EmptySet),
    }
    assert found.valid == S.Reals


def test_the_multiplier_carries_the_parameter_into_the_curvature():
    found = table([0, 0], minimize="x^2 + (y - p)^2", constraints=["y <= x^2/2"], value="1/2")
    [face] = found.faces
    assert sympy.expand(face.determinant) == 2 - 2 * p
    assert (face.zeros_in_range, found.valid) == (FiniteSet(1), Interval.open(0, oo))


def test_a_zero_outside_the_range_is_told_apart():
    [face] = table(["p"], F=["(p^2 - 4)*(x - p)"], constraints=["x >= 0"]).faces
    assert (face.zeros, face.zeros_in_range) == (FiniteSet(-2, 2), FiniteSet(2))
    assert face.remark.endswith("in the valid range, for p = 2.")


def test_periodic_data():
    found = table(["sin(p)"], minimize="(x - sin(p))^2", constraints=["x <= 1/2"], value=0)
    assert found.valid == Interval.open(-7 * pi / 6, pi / 6)
    assert "searched only" in found.notes[0]
    [face] = table([0], F=["cos(p)*x"]).faces
    assert pi / 2 in face.zeros and 0 not in face.zeros


def test_what_sympy_cannot_solve_is_said():
    found = table([0], F=["(p - cos(p))*x"], constraints=["x <= exp(p) + sin(p)"])
    assert found.valid is None and "SymPy cannot solve" in found.notes[0]
    assert found.faces[0].zeros is None and "SymPy cannot solve" in found.faces[0].remark


@pytest.mark.parametrize(
    ("slope", "zeros", "is_proved"),
    [
        ("p^2 - 2", FiniteSet(-sqrt(2), sqrt(2)), True),
        ("(p - pi)^2*exp(p)", FiniteSet(pi), True),
        ("sqrt(p)", FiniteSet(0), True),
        ("exp(p) - 2", FiniteSet(sympy.log(2)), False),
        ("atan(p) - 2", S.EmptySet, False),  # SymPy offers tan(2)
    ],
)
def test_zeros_from_sympy_are_not_called_proved(slope, zeros, is_proved):
    found = table([0], F=[f"({slope})*x"])
    [face] = found.faces
    assert (face.zeros, face.to_dict()["zeros_proved"]) == (zeros, is_proved)
    assert ("not proved" in face.remark) != is_proved
    assert found.range_proved


def test_a_range_from_sympy_is_not_called_proved():
    found = table([0], F=["exp(p) - 2"], constraints=["x >= 0"])
    assert not found.to_dict()["range_proved"]
    assert "not proved: SymPy gave the zeros of exp(p) - 2" in found.notes[-1]
    with pytest.raises(InputError, match=r"for any value of p\. The range of p is not proved"):
        table([0], F=["atan(p) - 2"], constraints=["x >= 0"])


def test_a_point_that_never_solves_is_refused():
    with pytest.raises(InputError, match="not a solution for any value of p"):
        table(["p"], F=["x - p + 1"])


@pytest.mark.parametrize(
    ("point", "F", "q"),
    [
        (["3 - 3*p/5", "4 - 4*p/5"], ["x - 3", "y - 4"], "p*norm(x, y)"),
        ([0, 0], ["x + p*y", "x"], "abs(p*x - y)"),
        ([0, 0], ["y", "x + y"], "p*huber(x, p)"),
    ],
)
def test_the_formula_agrees_with_the_numbers_at_another_value(point, F, q):
    problem = CompositeEquation(["x", "y"], F, q, parameters={"p": 1}, point=point)
    there = verify.jacobians(problem.with_parameters({"p": "7/3"}))
    for formula, face in zip(verify.jacobians(problem, symbolic="p"), there, strict=True):
        difference = formula.matrix.subs(p, Rational(7, 3)) - face.matrix
        assert difference.applyfunc(sympy.cancel).is_zero_matrix


@pytest.mark.parametrize(
    "parts",
    [
        {"F": ["x^3 - 1"], "q": "p*abs(x)", **COMPOSITE},
        {"F": ["x^3 + p - 1"], "constraints": ["x >= 0"]},
    ],
)
def test_a_singular_face_that_appears_at_an_end_is_reported(parts):
    found = table([0], **parts)
    assert (found.valid, found.solves) == (Interval.open(1, oo), Interval(1, oo))
    [end] = found.ends
    assert [face.determinant for face in end.faces] == [0, -1]
    assert end.remark == "At p = 1 the faces differ: 1 of 2 is singular."


def test_an_end_with_the_same_faces_is_in_the_range():
    found = table(["sqrt(p)"], F=["x^2 - p"])
    assert (found.valid, found.ends) == (Interval(0, oo), ())
