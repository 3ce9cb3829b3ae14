"""Real algebraic numbers, as polynomials in the generator of a number field."""

import operator
from collections.abc import Hashable
from functools import lru_cache
from itertools import count
from typing import Any

from flint import arb, ctx, fmpq, fmpq_mat, fmpq_poly, fmpz_poly

from verify.scalars.number import Number, Operation, Scalar, ball, is_rational
from verify.scalars.precision import working_precision
from verify.scalars.radicals import evaluated, in_radicals
from verify.scalars.spelling import written
from verify.scalars.symbolic import combine_lazily

# Past this product of degrees, or these bits in the embedding of a generator, two fields are not
# joined and their numbers become Symbolic.
MAX_JOINT_DEGREE, _MAX_JOINT_BITS = 64, 100_000
_MAX_COSINE_DEGREE = 8
_T = fmpq_poly([0, 1])


class Field:
    """ℚ(θ), where θ is real root number `index`, from the left, of an irreducible polynomial."""

    def __init__(self, polynomial: fmpq_poly, index: int) -> None:
        self.polynomial, self.index = polynomial, index
        self.degree: int = polynomial.degree()
        self.key = (self.degree, str(polynomial), index)
        self.height: float = polynomial.numer().height_bits() / self.degree
        self._generator, self._precision = arb(0), 0

    def generator(self) -> arb:
        if ctx.prec > self._precision:
            self._generator, self._precision = real_roots(self.polynomial)[self.index], ctx.prec
        return self._generator

    def coordinates(self, element: fmpq_poly) -> list[fmpq]:
        reduced = element % self.polynomial
        return [reduced[i] for i in range(self.degree)]

    def multiplication(self, element: fmpq_poly) -> fmpq_mat:
        """The matrix of multiplication by an element."""
        columns = [self.coordinates(element * _T**i) for i in range(self.degree)]
        return fmpq_mat(columns).transpose()

    def composed(self, polynomial: fmpq_poly, element: fmpq_poly) -> fmpq_poly:
        """A polynomial's value at an element. Reducing at each step keeps the numbers short."""
        value = fmpq_poly([])
        for coefficient in reversed(polynomial.coeffs()):
            value = (value * element + coefficient) % self.polynomial
        return value

    def number(self, element: fmpq_poly) -> Scalar:
        reduced = element % self.polynomial
        return reduced[0] if reduced.degree() < 1 else Algebraic(self, reduced)


class Algebraic(Number):
    """An irrational element of a field. Results that are rational come back as ``fmpq``."""

    __slots__ = ("element", "field")

    def __init__(self, field: Field, element: fmpq_poly) -> None:
        self.field, self.element = field, element

    @property
    def degree(self) -> int:
        return self.field.degree

    def combine(self, operation: Operation, left: Scalar, right: Scalar) -> Scalar:
        field = self.field
        if isinstance(left, Algebraic) and isinstance(right, Algebraic):
            a, b = left.element, right.element
            if left.field is not right.field:
                if not _is_worth_joining(left.field, right.field):
                    return combine_lazily(operation, left, right)
                field, first, second = _join(left.field, right.field)
                a, b = field.composed(a, first), field.composed(b, second)
        elif is_rational(left):
            a, b = fmpq_poly([left]), self.element
        elif is_rational(right):
            a, b = self.element, fmpq_poly([right])
        else:
            return combine_lazily(operation, left, right)
        if operation is operator.truediv:
            if b == 0:
                raise ZeroDivisionError
            return field.number(a * b.xgcd(field.polynomial)[1])
        return field.number(operation(a, b))

    def sign(self) -> int:
        return 1 if self.ball() > 0 else -1

    def ball(self) -> arb:
        """An enclosure with full relative accuracy, which exists since the number is not zero."""
        wanted = precision = max(ctx.prec, 64)
        while True:
            precision *= 2
            with working_precision(precision):
                value = _evaluate(self.element, self.field.generator())
            if value.rel_accuracy_bits() >= wanted:
                return value

    def as_linear(self) -> tuple[Hashable, "Algebraic", fmpq, fmpq]:
        """A key for y, then y, a and b, with this number ay + b. Its rational multiples share y."""
        offset = self.element[0]
        core = _monic(self.element - offset)
        key = (self.field.key, tuple(core.coeffs()))
        return key, Algebraic(self.field, core), self.element[self.element.degree()], offset

    def minimal_polynomial(self) -> fmpq_poly:
        return self.field.multiplication(self.element).minpoly()

    def value(self, number: Any, apply: Any, root: Any) -> Any:
        """In radicals where they are short."""
        field = _field_of(self.minimal_polynomial(), self.ball)
        terms = in_radicals(field.polynomial, field.index)
        if terms is None:
            return root(field.polynomial.numer(), field.index)
        return evaluated(terms, number, apply)

    def __str__(self) -> str:
        return written(self)


def real_roots(polynomial: fmpq_poly) -> list[arb]:
    """Disjoint enclosures of the distinct real roots, from left to right."""
    whole = polynomial.numer()
    if whole.degree() == 2 and (discriminant := whole[1] ** 2 - 4 * whole[0] * whole[2]) > 0:
        # The general method takes minutes to separate two roots that agree to hundreds of digits.
        with working_precision(ctx.prec + 2 * whole.height_bits() + 16):
            middle, half = (arb(a) / (2 * whole[2]) for a in (-whole[1], arb(discriminant).sqrt()))
            return [middle - abs(half), middle + abs(half)]
    roots = whole.complex_roots()
    return sorted((z.real for z, _ in roots if z.imag.is_zero()), key=lambda root: root.mid())


def root_of(polynomial: fmpq_poly, enclose: Any) -> Scalar:
    """The root of a polynomial that ``enclose()`` encloses ever more tightly as precision rises."""
    return _field_of(polynomial, enclose).number(_T)


def all_roots(polynomial: fmpq_poly) -> list[Scalar]:
    """The real roots from left to right, each as often as its multiplicity."""
    squarefree = polynomial // polynomial.gcd(polynomial.derivative())
    multiplicity = {str(_monic(f)): times for f, times in polynomial.factor()[1]}
    roots = []
    for index in range(len(real_roots(squarefree))):
        field = _field_of(squarefree, lambda index=index: real_roots(squarefree)[index])
        roots += [field.number(_T)] * multiplicity[str(field.polynomial)]
    return roots


def radical(x: Scalar, degree: int) -> Scalar:
    """The positive root of a positive rational or algebraic number."""
    minimal = x.minimal_polynomial() if isinstance(x, Algebraic) else _T - x
    return root_of(minimal(_T**degree), lambda: ball(x).root(degree))


def cosine_of_turns(turns: fmpq) -> Scalar | None:
    """cos(2π·turns), if its degree is low."""
    if turns.denominator > 100:
        return None
    doubled = fmpq_poly(fmpz_poly.cos_minpoly(int(turns.denominator)))
    if doubled.degree() > _MAX_COSINE_DEGREE:
        return None
    return root_of(doubled, lambda: 2 * arb.cos_pi_fmpq(2 * (turns - turns.floor()))) / 2


def _evaluate(polynomial: fmpq_poly, x: arb) -> arb:
    value = arb(0)
    for coefficient in reversed(polynomial.coeffs()):
        value = value * x + coefficient
    return value


def _monic(polynomial: fmpq_poly) -> fmpq_poly:
    return polynomial / polynomial[polynomial.degree()]


def _field_of(polynomial: fmpq_poly, enclose: Any) -> Field:
    factors = [_monic(factor) for factor, _ in polynomial.factor()[1]]
    precision = 64
    while True:
        precision *= 2
        with working_precision(precision):
            value = enclose()
            matches = [
                (factor, index)
                for factor in factors
                if _evaluate(factor, value).contains(0)
                for index, root in enumerate(real_roots(factor))
                if root.overlaps(value)
            ]
        if not matches:
            raise ValueError("the enclosure holds no root of the polynomial")
        if len(matches) == 1:
            return _shared_field(tuple(matches[0][0].coeffs()), matches[0][1])


@lru_cache(maxsize=4096)
def _shared_field(coefficients: tuple[fmpq, ...], index: int) -> Field:
    return Field(fmpq_poly(list(coefficients)), index)


def _is_worth_joining(first: Field, second: Field) -> bool:
    degree = first.degree * second.degree
    bits = degree**2 * (first.height + second.height)
    return degree <= 4 or (degree <= MAX_JOINT_DEGREE and bits <= _MAX_JOINT_BITS)


@lru_cache(maxsize=4096)
def _join(first: Field, second: Field) -> tuple[Field, fmpq_poly, fmpq_poly]:
    """A field that holds both fields, with their generators α and β as its elements."""
    if first.key > second.key:
        field, beta, alpha = _join(second, first)
        return field, alpha, beta
    m, n = first.degree, second.degree
    by_alpha, by_beta = first.multiplication(_T), second.multiplication(_T)
    cells = [(i, j) for i in range(m) for j in range(n)]
    for k in count(1):
        # Multiplication by α + kβ on the products αⁱβʲ; it generates them all for almost every k.
        step = fmpq_mat(
            [
                [by_alpha[i, p] * int(j == q) + k * by_beta[j, q] * int(i == p) for p, q in cells]
                for i, j in cells
            ]
        )
        polynomial = step.charpoly()
        if polynomial.gcd(polynomial.derivative()).degree() == 0:
            break
    powers = [fmpq_mat(m * n, 1, [int(cell == (0, 0)) for cell in cells])]
    while len(powers) < m * n:
        powers.append(step * powers[-1])
    targets = fmpq_mat([[int(cell == (1, 0)), int(cell == (0, 1))] for cell in cells])
    solved = fmpq_mat([power.entries() for power in powers]).transpose().solve(targets)
    field = _field_of(polynomial, lambda: first.generator() + k * second.generator())
    alpha, beta = (fmpq_poly(row) % field.polynomial for row in solved.transpose().tolist())
    if field.degree > n:
        return field, alpha, beta
    # The second field already holds α. Staying in it keeps the number of fields finite.
    basis = fmpq_mat([field.coordinates(beta**i) for i in range(n)]).transpose()
    return second, fmpq_poly(basis.solve(fmpq_mat(n, 1, field.coordinates(alpha))).entries()), _T
