"""What `verify.jacobians` returns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

from verify.calculus import exact
from verify.calculus.exact import Expr, Matrix
from verify.errors import InputError, Undecided


@contextmanager
def decidable() -> Iterator[None]:
    try:
        yield
    except Undecided as error:
        raise InputError(f"the faces at this point cannot be found exactly: {error}") from None


class Jacobian:
    """One face's element of T_S or T_uγ. Its SymPy `matrix` and `determinant` are built on use.

    `tight` names the rows and terms that define the face, and `dimension` is that of its span in
    the space of x.
    """

    def __init__(self, tight: tuple[str, ...], dimension: int, build: Callable[[], Matrix]) -> None:
        self.tight, self.dimension, self._build = tight, dimension, build

    @cached_property
    def matrix(self) -> Matrix:
        return self._build()

    @cached_property
    def determinant(self) -> Expr:
        return exact.determinant(self.matrix)

    def __repr__(self) -> str:
        return f"Jacobian(tight={self.tight}, dimension={self.dimension})"


class Jacobians(Iterator[Jacobian]):
    """The faces one by one, the largest first, and what holds for them all.

    `map` is "T_S" or "T_uγ". `gamma` is the symbol or the number that stands for γ in T_uγ.
    """

    def __init__(
        self,
        elements: Iterable[Jacobian],
        is_solution: bool,
        notes: Sequence[str],
        gamma: Expr | None = None,
    ) -> None:
        self._elements, self.is_solution, self.notes = iter(elements), is_solution, list(notes)
        self.map, self.gamma = "T_S" if gamma is None else "T_uγ", gamma

    def __next__(self) -> Jacobian:
        with decidable():
            return next(self._elements)
