"""What a system holds beside its rows: extra unknowns, cones, and the cones' charts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from verify.convex.lifting import Values
from verify.convex.self_dual import Cone, Stratum
from verify.linear.sparse import Matrix, Vector
from verify.model.function import Function
from verify.model.powers import Powers
from verify.scalars.number import ZERO, Scalar, to_float


@dataclass(frozen=True)
class Lifted:
    """At a solution, the unknowns from number `unknown` on are the `values` of the `inputs`."""

    unknown: int
    inputs: Sequence[Function]
    values: Values


@dataclass(frozen=True, eq=False)
class Block:
    """The `args` lie in the cone. One that `is_term` is the epigraph of a term of q, and one that
    `is_constraint` is all of a constraint."""

    name: str
    cone: Cone
    args: Sequence[Function]
    normals: Matrix
    powers: Powers
    is_term: bool = False
    is_constraint: bool = False

    @cached_property
    def linear(self) -> list[dict[int, float]]:
        """The arguments' linear parts in floats, which are slow to convert where they are dense."""
        return [dict(zip(f.linear, map(to_float, f.linear.values()))) for f in self.args]


@dataclass(frozen=True)
class Tally:
    """The `rows` and `blocks` of an extended formulation. The term is on a kink where more than
    `when_smooth` of those rows and of the blocks' eigenvalues are zero.

    The `loose` unknowns are functions of x only if at least so many carry a multiplier.
    """

    name: str
    rows: range
    blocks: Sequence[str]
    when_smooth: int
    loose: Sequence[int]


@dataclass(frozen=True, eq=False)
class Position:
    """A block as the `rows` of a chart, with their own `unknowns`.

    Where complementarity is not strict, `face` is the part of the `inner` cone that is critical.
    `face_basis` leads from its coordinates to the inner cone's, and each has one of `face_rows`.
    """

    block: Block
    stratum: Stratum
    rows: Sequence[int]
    inner: Cone | None
    unknowns: Sequence[int] = ()
    face: Cone | None = None
    face_basis: Matrix = field(default_factory=list)
    face_rows: Sequence[int] = ()

    @property
    def inner_rows(self) -> Sequence[int]:
        return self.rows[-self.inner.size :] if self.inner else ()

    @property
    def is_vertex(self) -> bool:
        """Whether the Newton matrices form a continuum."""
        return len(self.face_rows) > 1

    def inner_multiplier(self, multipliers: Vector) -> list[Scalar]:
        weights = self.inner.weights if self.inner else ()
        return [multipliers.get(i, ZERO) / w for i, w in zip(self.inner_rows, weights)]
