"""The signs of det ZᵀAZ over the faces of K."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from verify.errors import Undecided
from verify.kernel.regularity.critical_cone import CriticalCone, Face
from verify.linear.exact.dense import determinant, schur_complement
from verify.linear.exact.elimination import kernel
from verify.linear.sparse import Matrix, Vector, combination, dense, restrict
from verify.minors import all_zeros, find_nonpositive, find_zero
from verify.parallel.executor import Executor
from verify.scalars.number import ONE, Scalar, sign


@dataclass(frozen=True)
class Outcome:
    """A face of the kind sought, or None with the argument that proves there is none."""

    face: Face | None
    is_singular: bool = False
    argument: str = ""


class Determinants:
    """H is A in the coordinates (lineality, edges). Dividing a face's determinant by the smallest
    face's leaves a determinant of the Schur complement M, a principal minor if K is simplicial."""

    def __init__(self, A: Matrix, cone: CriticalCone, executor: Executor) -> None:
        self.cone, self.executor = cone, executor
        self.basis = [*cone.lineality, *cone.edges]
        self.H = restrict(A, self.basis)
        self.flat = len(cone.lineality)

    def coordinates(self, face: Face) -> Matrix:
        """A basis of the face's span, in the coordinates of H."""
        shifted = [{self.flat + k: a for k, a in ray.items()} for ray in face.basis]
        return [*({k: ONE} for k in range(self.flat)), *shifted]

    def null_direction(self, face: Face) -> Vector:
        """A nonzero u in the span of a singular face with ZᵀAu = 0."""
        Z = self.coordinates(face)
        if not (null := kernel(restrict(self.H, Z), len(Z))):
            # Rounded numbers can call a determinant zero, and yet find a pivot in every row.
            raise Undecided("a face is too close to singular to tell whether it is")
        return combination(combination(null[0], Z), self.basis)

    def sign_of(self, face: Face) -> int:
        if self._M is None:
            return sign(determinant(_dense(restrict(self.H, self.coordinates(face)))))
        return self._smallest_sign * self._relative_sign(face)

    @cached_property
    def unstable(self) -> Outcome:
        """A face that is singular, or whose sign differs from the smallest face's."""
        if self._M is None:
            return Outcome(Face(list(range(len(self.cone.slacks))), []), True)
        if not self.cone.edges:
            return Outcome(None, argument="K has one face, and its determinant is not zero")
        if not self.cone.is_simplicial:
            return self._enumerate(lambda value: value <= 0)
        found = find_nonpositive(_dense(restrict(self._M, self.cone.rays)), self.executor)
        face = None if found.subset is None else self.cone.face(found.subset)
        return Outcome(face, found.sign == 0, found.argument)

    @cached_property
    def singular(self) -> Outcome:
        try:
            if self.unstable.face is None or self.unstable.is_singular:
                return self.unstable
        except Undecided:
            pass
        assert self._M is not None
        if not self.cone.is_simplicial:
            return self._enumerate(lambda value: value == 0)
        found = find_zero(_dense(restrict(self._M, self.cone.rays)), self.executor)
        face = None if found.subset is None else self.cone.face(found.subset)
        return Outcome(face, face is not None, found.argument)

    def singular_faces(self) -> Iterator[Face]:
        cone = self.cone
        if not cone.is_simplicial:
            return (face for face in cone.faces() if self.sign_of(face) == 0)
        H = _dense(restrict(self.H, self.coordinates(Face([], cone.rays))))
        zeros = all_zeros(H, tuple(range(self.flat)), self.executor)
        return (cone.face(sorted(k - self.flat for k in zero if k >= self.flat)) for zero in zeros)

    @cached_property
    def _M(self) -> Matrix | None:
        """None if the smallest face is singular."""
        reduced = schur_complement(_dense(self.H), range(self.flat), range(self.flat, len(self.H)))
        return None if reduced is None else [dict(enumerate(row)) for row in reduced[0]]

    @cached_property
    def _smallest_sign(self) -> int:
        return sign(determinant([dense(row, self.flat) for row in self.H[: self.flat]]))

    def _relative_sign(self, face: Face) -> int:
        return sign(determinant(_dense(restrict(self._M or [], face.basis))))

    def _enumerate(self, is_sought: Callable[[int], bool]) -> Outcome:
        count = 0
        for face in self.cone.faces():
            count += 1
            if is_sought(value := self._relative_sign(face)):
                return Outcome(face, value == 0)
        return Outcome(None, argument=f"an enumeration of all {count:,} faces")


def _dense(matrix: Matrix) -> list[list[Scalar]]:
    return [dense(row, len(matrix)) for row in matrix]
