"""Exact linear algebra on SymPy matrices, whose own methods are slow and can miss a zero."""

import operator
from collections.abc import Iterable
from functools import lru_cache, partial, reduce
from typing import Any, cast

import sympy
from flint import fmpq, fmpq_mpoly_ctx
from sympy.polys.fields import sfield
from sympy.polys.matrices import DomainMatrix

from verify.errors import InputError, Undecided
from verify.expression.constants import constant_value
from verify.expression.sympy_bridge import from_sympy
from verify.expression.sympy_numbers import is_plain, to_sympy
from verify.linear.sparse import Vector, support
from verify.scalars.algebraic import Algebraic
from verify.scalars.elementary import FUNCTIONS
from verify.scalars.identities import Algebra, vanishes
from verify.scalars.number import Scalar, is_rational
from verify.scalars.quotients import Quotient
from verify.scalars.reading import rational
from verify.scalars.symbolic import Symbolic

Expr = Any
Matrix = Any


def scalar(number: Expr) -> Scalar:
    """A SymPy number as a scalar whose sign can be proved."""
    return rational(number) if number.is_Rational else constant_value(from_sympy(number, {}))


def vector(numbers: Iterable[Expr]) -> Vector:
    return support({i: scalar(number) for i, number in enumerate(numbers) if number != 0})


@lru_cache(maxsize=4096)
def tidy(expression: Expr) -> Expr:
    """A short form of the expression, which is 0 wherever that can be proved."""
    if expression.is_Rational:
        return expression
    if not expression.free_symbols:
        return _tidy_number(expression)
    parts = [_tidy_coefficients(part) for part in sympy.together(expression).as_numer_denom()]
    short = sympy.factor(parts[0] / parts[1])
    return sympy.S.Zero if short.atoms(sympy.Function) and _vanishes(short) else short


def _vanishes(expression: Expr) -> bool:
    """Whether it is proved zero for all values of its symbols at which it is smooth."""

    def written(part: Expr, algebra: Algebra) -> Quotient:
        if part.is_Symbol:
            return algebra.symbol(part)
        if not part.free_symbols:
            value = scalar(part)
            is_symbolic = isinstance(value, Symbolic)
            return (
                cast(Any, value).value(algebra.number, algebra.apply)
                if is_symbolic
                else algebra.number(value)
            )
        name = type(part).__name__.lower()
        if name not in {"add", "mul", "pow", *FUNCTIONS}:
            raise InputError(f"{name} is not an elementary function")
        args = [written(arg, algebra) for arg in part.args]
        if part.is_Add or part.is_Mul:
            return reduce(operator.add if part.is_Add else operator.mul, args)
        is_whole = part.is_Pow and part.exp.is_Integer
        return args[0] ** int(part.exp) if is_whole else algebra.apply(name, *args)

    try:
        return vanishes(partial(written, expression))
    except InputError:
        return False


def _tidy_number(number: Expr) -> Expr:
    try:
        value = scalar(number)
        is_quadratic = isinstance(value, Algebraic) and value.minimal_polynomial().degree() == 2
        if is_rational(value) or is_quadratic or not is_plain(value):
            return to_sympy(value)
        return sympy.expand(sympy.cancel(number))
    except (InputError, Undecided):
        return number


def _tidy_coefficients(expression: Expr) -> Expr:
    symbols, collected = expression.free_symbols, dict[Expr, Expr]()
    for term in sympy.Add.make_args(sympy.expand(expression)):
        coefficient, rest = term.as_independent(*symbols, as_Add=False) if symbols else (term, 1)
        collected[rest] = collected.get(rest, 0) + coefficient
    return sympy.Add(*(tidy(coefficient) * rest for rest, coefficient in collected.items()))


def over_a_field(*matrices: Matrix) -> list[Any]:
    """The matrices as DomainMatrix, with each symbol and irrational constant an indeterminate.

    Relations such as √2·√2 = 2 are thereby put off, which is sound for every operation but a test
    for zero. `to_matrix` applies them.
    """
    tables = [matrix.todok() for matrix in matrices]
    entries = list({entry for table in tables for entry in table.values()})
    if all(entry.is_Rational for entry in entries):
        domain, values = sympy.QQ, [sympy.QQ(entry.p, entry.q) for entry in entries]
    else:
        # The stand-in keeps the field from being empty if every entry expands to a rational.
        field, values = sfield([*entries, sympy.Dummy()], domain=sympy.QQ)
        domain = field.to_domain()
    element = dict(zip(entries, values))
    return [
        DomainMatrix.from_dok({cell: element[e] for cell, e in table.items()}, m.shape, domain)
        for m, table in zip(matrices, tables)
    ]


def to_matrix(matrix: Any) -> Matrix:
    plain = matrix.to_Matrix()
    return sympy.ImmutableMatrix(plain if matrix.domain.is_QQ else plain.applyfunc(tidy))


def determinant(matrix: Matrix) -> Expr:
    [M] = over_a_field(matrix)
    if M.domain.is_QQ:
        return M.domain.to_sympy(M.det())
    product = M.domain.one
    for block in M.scc():
        product *= _bareiss(M.extract(block, block))
    return tidy(M.domain.to_sympy(product))


def _bareiss(M: Any) -> Any:
    """Fraction-free elimination in FLINT's polynomials, which are far faster than SymPy's."""
    field = M.domain.field
    ring = fmpq_mpoly_ctx.get(("t", field.ngens), "lex")

    def convert(polynomial: Any) -> Any:
        return ring.from_dict({m: rational(c) for m, c in polynomial.items()})

    rows, scale, previous = [], ring.constant(1), ring.constant(1)
    for row in M.to_list():
        common = ring.constant(1)
        for denominator in map(convert, {entry.denom for entry in row}):
            common *= denominator / common.gcd(denominator)
        rows.append([convert(entry.numer) * common / convert(entry.denom) for entry in row])
        scale *= common
    while rows:
        k = next((k for k, row in enumerate(rows) if row[0] != 0), None)
        if k is None:
            return field.zero
        pivot, *top = rows.pop(k)
        rows = [[(pivot * a - row[0] * b) / previous for a, b in zip(row[1:], top)] for row in rows]
        previous, scale = pivot, scale * (-1) ** k
    numerator, denominator = (
        field.ring({m: sympy.QQ(int(c.p), int(c.q)) for m, c in _terms(polynomial)})
        for polynomial in (previous, scale)
    )
    return field.new(numerator, denominator)


def _terms(polynomial: Any) -> Iterable[tuple[tuple[int, ...], fmpq]]:
    return ((tuple(map(int, powers)), c) for powers, c in polynomial.terms())
