"""What is asked of the minors, and the exact test of one of them, which confirms every witness."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from verify.errors import Undecided
from verify.linear.exact.dense import determinant
from verify.scalars.number import Scalar, is_rational, sign

Matrix = list[list[Scalar]]
Subset = tuple[int, ...]

# After an undecided minor only a witness can settle the question; the hunt for one is limited.
_MOST_DOUBTS = 256


@dataclass(frozen=True)
class Finding:
    """The minor on `subset` has the proved `sign`, 0 or -1. `argument` names what decided it.

    If `subset` is None, it is proved that there is no minor of the kind sought, and `sign` is 1.
    """

    subset: Subset | None
    sign: int
    argument: str


@dataclass(frozen=True)
class Question:
    """Has M a principal minor that is zero or, if `signed`, zero or negative?

    `doubts` collects why minors could not be decided. While it is not empty, "no" is not proved.
    """

    M: Matrix
    signed: bool
    doubts: list[str] = field(default_factory=list)

    @property
    def rational(self) -> bool:
        return all(is_rational(entry) for row in self.M for entry in row)

    def restricted(self, subset: Subset) -> "Question":
        """The same question about a principal submatrix. The two share their doubts."""
        return Question(submatrix(self.M, subset, subset), self.signed, self.doubts)

    def witness_among(self, subsets: Iterable[Subset], argument: str) -> Finding | None:
        """The first of these minors that is proved to be of the kind sought."""
        for subset in subsets:
            try:
                value = sign(determinant(submatrix(self.M, subset, subset)))
            except Undecided as doubt:
                self.doubts.append(str(doubt))
                if len(self.doubts) > _MOST_DOUBTS:
                    self.raise_doubts()
                continue
            if value == 0 or (self.signed and value < 0):
                return Finding(tuple(sorted(subset)), value, argument)
        return None

    def try_among(self, subsets: Iterable[Subset], argument: str) -> Finding | None:
        """Like `witness_among`, for guesses: no proof rests on these, so they leave no doubts."""
        try:
            return Question(self.M, self.signed).witness_among(subsets, argument)
        except Undecided:
            return None

    def raise_doubts(self) -> None:
        if self.doubts:
            raise Undecided(f"the sign of a principal minor is not known: {self.doubts[0]}")


def submatrix(M: Matrix, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
    return [[M[i][j] for j in columns] for i in rows]


def subsets_by_size(indices: Sequence[int], smallest: int = 1) -> Iterator[Subset]:
    for size in range(smallest, len(indices) + 1):
        yield from combinations(indices, size)


def renumbered(finding: Finding, indices: Subset) -> Finding:
    """A finding about the principal submatrix on `indices`, in the whole matrix's numbering."""
    if finding.subset is None:
        return finding
    subset = tuple(sorted(indices[i] for i in finding.subset))
    return Finding(subset, finding.sign, finding.argument)
