"""The data of a polyhedral function: named affine pieces."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from verify.linear.sparse import Vector
from verify.scalars.number import ZERO, Scalar


@dataclass(frozen=True, eq=False)
class Piece:
    """a·x + c. Pieces with the same `term` make up one maximum, with any weight multiplied in.

    A piece of no term is a constraint: a·x + c <= 0, or = 0.
    """

    name: str
    a: Vector
    c: Scalar = ZERO
    term: int | None = None
    is_equality: bool = False

    def at(self, x: Sequence[Scalar]) -> Scalar:
        return sum([entry * x[i] for i, entry in self.a.items()], self.c)

    def links(self) -> list[int]:
        """Pieces that have one of these in common cannot be treated apart."""
        return [*self.a] if self.term is None else [*self.a, -1 - self.term]


def piece_name(term: str, number: int) -> str:
    """How a face names an argument of a maximum, counted from 1."""
    return f"{term} [{number}]"


def tight_names(pieces: Sequence[Piece], active: Iterable[int]) -> tuple[str, ...]:
    """The names of the active constraints, and of the pieces that tie with another."""
    chosen = [pieces[k] for k in sorted(active)]
    ties = Counter(piece.term for piece in chosen)
    return tuple(dict.fromkeys(p.name for p in chosen if p.term is None or ties[p.term] > 1))
