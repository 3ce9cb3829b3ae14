"""The faces of the critical cone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice

from verify.errors import Undecided
from verify.kernel.regularity.linearisation import Linearisation
from verify.linear.exact.elimination import Echelon, kernel, relations
from verify.linear.sparse import Matrix, all_rational, dense, dot, scaled, sparse, support
from verify.minors.question import subsets_by_size
from verify.scalars.number import ONE, sign
from verify.scalars.reading import rational
from verify.walk import overlapping

# Limits on counting the faces of a part that is not simplicial.
_MAX_COUNTED_DIMENSION = 14
_MAX_COUNTED_ROWS = 40
_MAX_COUNT = 300_000


@dataclass(frozen=True)
class Face:
    """`tight` has positions in the weak rows. `basis` spans the face beyond the lineality space."""

    tight: list[int]
    basis: Matrix


class CriticalCone:
    """K = span(lineality) + {Σ sₖ edgesₖ : slacks·s >= 0}.

    The coordinates s are the slacks of a basis of the weak rows, so K is an orthant in s but for
    the rows that depend on those. Rays and the bases of faces are vectors in s.
    """

    def __init__(self, linearisation: Linearisation) -> None:
        size, weak = len(linearisation.A), linearisation.weak
        equations = [*linearisation.held, *({**row, size + i: ONE} for i, row in enumerate(weak))]
        echelon = Echelon(equations, lambda column: column >= size)
        vectors = echelon.kernel(size + len(weak))
        flat = sum(column not in echelon.solved for column in range(size))
        directions = [{j: a for j, a in vector.items() if j < size} for vector in vectors]
        self.lineality, self.edges = directions[:flat], directions[flat:]
        self.slacks: Matrix = [{} for _ in weak]
        for k, vector in enumerate(vectors[flat:]):
            for j, value in support({j: a for j, a in vector.items() if j >= size}).items():
                self.slacks[j - size][k] = value

    @cached_property
    def _parts(self) -> list[tuple[list[int], Matrix]]:
        """K is the product of these cones: their coordinates, and rows that cut the orthant."""
        cuts = [row for row in self.slacks if any(sign(a) < 0 for a in row.values())]
        count = len(self.edges)
        groups = overlapping([*([k] for k in range(count)), *cuts])
        return [
            ([k for k in group if k < count], [cuts[k - count] for k in group if k >= count])
            for group in groups
        ]

    @cached_property
    def rays(self) -> Matrix:
        return [ray for coordinates, cuts in self._parts for ray in _rays(coordinates, cuts)]

    @property
    def is_simplicial(self) -> bool:
        return len(self.rays) == len(self.edges)

    def face(self, rays: Sequence[int]) -> Face:
        """The face that has exactly these rays."""
        basis = [self.rays[r] for r in rays]
        if not self.is_simplicial:
            basis = [basis[k] for k in sorted(relations(basis).solved)]
        mask = sum(1 << r for r in rays)
        return Face([i for i, on in enumerate(self._incidences) if not mask & ~on], basis)

    def faces(self) -> Iterator[Face]:
        """Lazily, and the smallest first if K is simplicial."""
        indices = range(len(self.rays))
        if self.is_simplicial:
            return map(self.face, subsets_by_size(indices, smallest=0))
        from polyhedra.lattice import walk

        masks = walk(self._incidences, ray_count=len(indices))
        return (self.face([r for r in indices if mask >> r & 1]) for mask in masks)

    def count(self) -> int | None:
        """The number of faces, or None if finding it would take too long."""
        total = 1
        for coordinates, cuts in self._parts:
            if not cuts:
                total *= 2
                continue
            if len(coordinates) > _MAX_COUNTED_DIMENSION or len(cuts) > _MAX_COUNTED_ROWS:
                return None
            from polyhedra.lattice import walk

            rays = _rays(coordinates, cuts)
            rows = [*({k: ONE} for k in coordinates), *cuts]
            count = sum(
                1 for _ in islice(walk(_tight_on(rows, rays), ray_count=len(rays)), _MAX_COUNT)
            )
            if count == _MAX_COUNT:
                return None
            total *= count
        return total

    @cached_property
    def _incidences(self) -> list[int]:
        return _tight_on(self.slacks, self.rays)


def _tight_on(rows: Matrix, rays: Matrix) -> list[int]:
    return [sum(1 << r for r, ray in enumerate(rays) if not sign(dot(row, ray))) for row in rows]


def _rays(coordinates: list[int], cuts: Matrix) -> Matrix:
    """The extreme rays of {s >= 0 : cuts·s >= 0}."""
    if not cuts:
        return [{k: ONE} for k in coordinates]
    size, position = len(coordinates), {k: p for p, k in enumerate(coordinates)}
    rows: Matrix = [{p: ONE} for p in range(size)]
    rows += [{position[k]: a for k, a in cut.items()} for cut in cuts]
    if all_rational(rows):
        from polyhedra import Cone

        A = [[-a for a in dense(row, size)] for row in rows]
        rays = [sparse([*map(rational, ray)]) for ray in Cone(A).rays]
    else:
        rays = _irrational_rays(rows, size)
    return [{coordinates[p]: a for p, a in ray.items()} for ray in rays]


def _irrational_rays(rows: Matrix, size: int) -> Matrix:
    """pycddlib is rational, so try every line that the rows cut out."""
    if len(rows) > 16:
        raise Undecided("the critical cone has too many dependent rows with irrational entries")
    rays = {}
    for subset in combinations(rows, size - 1):
        lines = kernel(subset, size)
        for ray in (lines[0], scaled(lines[0], -ONE)) if len(lines) == 1 else ():
            signs = tuple(sign(dot(row, ray)) for row in rows)
            if min(signs) >= 0:
                rays[signs] = ray
    return list(rays.values())
