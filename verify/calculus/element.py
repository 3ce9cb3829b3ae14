"""What `verify.jacobians` returns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sympy

from verify.calculus import exact
from verify.calculus.exact import Expr, Matrix
from verify.calculus.membership import Candidate
from verify.errors import InputError, Undecided


@contextmanager
def decidable() -> Iterator[None]:
    try:
        yield
    except Undecided as error:
        raise InputError(f"the faces at this point cannot be found exactly: {error}") from None


def within(ranges: Sequence[Expr], polynomial: Expr) -> Expr:
    """The polynomial, shortened by the equations among the ranges."""
    polynomial = sympy.expand(polynomial)
    for equation in (each for each in ranges if each.is_Equality):
        polynomial = sympy.rem(
            polynomial, equation.lhs - equation.rhs, max(equation.free_symbols, key=str)
        )
    return sympy.expand(polynomial)


class Jacobian:
    """One face's element of T_S or T_uγ. Its SymPy `matrix` and `determinant` are built on use.

    `tight` names the rows and terms that define the face, and `dimension` is that of its span in
    the space of x. At a cone's vertex the element is a family in the symbols `parameters`, which
    satisfy the relations `ranges`.
    """

    def __init__(
        self,
        tight: tuple[str, ...],
        dimension: int,
        build: Callable[[], Matrix],
        parameters: tuple[Expr, ...] = (),
        ranges: tuple[Expr, ...] = (),
    ) -> None:
        self.tight, self.dimension, self._build = tight, dimension, build
        self.parameters, self.ranges = parameters, ranges

    @cached_property
    def matrix(self) -> Matrix:
        return self._build()

    @cached_property
    def determinant(self) -> Expr:
        value = exact.determinant(self.matrix)
        if self.matrix.has(sympy.Float):
            return value.evalf()
        if not self.ranges:
            return value
        top, bottom = (within(self.ranges, part) for part in value.as_numer_denom())
        return sympy.factor(top / bottom)

    def __repr__(self) -> str:
        return f"Jacobian(tight={self.tight}, dimension={self.dimension})"


class Jacobians(Iterator[Jacobian]):
    """The faces one by one, the largest first, and what holds for them all.

    `map` is "T_S", "T_uγ" or "∂_B prox". `gamma` is the symbol or the number that stands for γ.

    `is_solution` says whether the point is one, and `notes` what was assumed.
    If `is_rounded`, the entries come from a solution that is not exact.
    """

    is_rounded = False
    # Where the prox has a closed form, this decides `contains` without listing the faces.
    has_member: Callable[[Candidate], bool] | None = None

    def __init__(
        self,
        faces: Callable[[], Iterator[Jacobian]],
        is_solution: bool,
        notes: Sequence[str],
        gamma: Expr | None = None,
    ) -> None:
        self._faces, self._elements = faces, faces()
        self.is_solution, self.notes = is_solution, list(notes)
        self.map, self.gamma = "T_S" if gamma is None else "T_uγ", gamma

    def __next__(self) -> Jacobian:
        with decidable():
            return next(self._elements)

    def contains(self, V: Any) -> bool:
        """Whether the matrix V is an element, whichever faces have been read so far.

        Floats need agree only to 1e-9, relative to 1 plus the largest entry. Other numbers must be
        equal. If γ is a symbol, it is taken as 1. Where this cannot be decided for a continuum of
        elements, it raises `InputError`.
        """
        candidate = Candidate.of(V, self.is_rounded)
        try:
            return (self.has_member or self._is_listed)(candidate)
        except Undecided as error:
            raise InputError(f"whether V is an element cannot be decided: {error}") from None

    def _is_listed(self, candidate: Candidate) -> bool:
        has_family = False
        for face in self._faces():
            if face.parameters:
                has_family = True
                continue
            is_symbol = self.gamma is not None and self.gamma.is_Symbol
            matrix = face.matrix.subs(self.gamma, 1) if is_symbol else face.matrix
            if matrix.free_symbols:
                raise InputError("V cannot be compared with formulas; leave out 'symbolic'")
            candidate.require_order(matrix.rows)
            if candidate.has_rows(range(matrix.rows), [*map(exact.vector, matrix.tolist())]):
                return True
        if has_family:
            raise Undecided("it is none of the single ones, and the prox has no closed form")
        return False
