"""Jumps in curvature. The lifted cone has a face for every choice of their sides, but where their
arguments are dependent, x cannot reach them all, as when two jumps at one point cancel."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from verify.arithmetic.definite import curvature
from verify.arithmetic.elimination import kernel
from verify.arithmetic.scalars import ONE, ZERO, sign
from verify.arithmetic.simplex import largest_support
from verify.arithmetic.sparse import Vector, restrict, scaled, support, times
from verify.errors import Undecided
from verify.model.function import Function
from verify.regularity.cone import Face
from verify.regularity.determinants import Outcome

if TYPE_CHECKING:
    from verify.regularity.analysis import Analysis

_MAX_FACES = 4096


def following(A_row: Vector, unknown: int) -> Vector:
    """The linear form in the other unknowns at which this one makes uᵀAu least."""
    if not sign(A_row.get(unknown, ZERO)):
        raise Undecided(
            "a jump in curvature lies in a constraint whose multiplier seems to be zero"
        )
    return scaled({j: a for j, a in A_row.items() if j != unknown}, -ONE / A_row[unknown])


def inputs(analysis: "Analysis") -> list[Function]:
    """The arguments and settings of the terms that are on a jump."""
    lifted, unknowns = analysis.system.lifted, analysis.linear.kinks.values()
    parts = (next(p for p in reversed(lifted) if p.unknown <= j) for j in unknowns)
    return [f for part in parts for f in part.inputs]


def require_free_at_vertex(analysis: "Analysis") -> None:
    """The rows of a vertex do not tell which sides x can reach, unless it reaches them all."""
    linear, size = analysis.linear, analysis.system.size
    if not (linear.kinks and analysis.vertices):
        return
    rows = [*linear.held, *(row for k, row in enumerate(linear.weak) if k not in linear.kinks)]
    sides = [following(linear.A[unknown], unknown) for unknown in linear.kinks.values()]
    if len(kernel(rows, size)) - len(kernel([*rows, *sides], size)) < len(sides):
        raise Undecided("dependent jumps in curvature meet the vertex of a cone")


def is_stable_only_where_met(analysis: "Analysis") -> bool:
    """For a stable solution, whether some sides that x cannot reach would make it unstable."""
    if not analysis.linear.kinks or analysis.vertices or analysis.stable_by_shortcut:
        return False
    return analysis.determinants.unstable.face is not None


def is_met(analysis: "Analysis", tight: list[int]) -> bool:
    """Whether an open part of the face in x has the kinks on the sides that this face says."""
    linear, size = analysis.linear, analysis.system.size
    if not linear.kinks:
        return True
    require_free_at_vertex(analysis)
    plain = {k: row for k, row in enumerate(linear.weak) if k not in linear.kinks}
    zeros = [*linear.held, *(row for k, row in plain.items() if k in tight)]
    rows = {k: row for k, row in plain.items() if k not in tight}
    for k, unknown in linear.kinks.items():
        rows[k] = scaled(following(linear.A[unknown], unknown), ONE if k in tight else -ONE)
    equations = [*zeros, *({**row, size + k: ONE} for k, row in rows.items())]
    strict = support(largest_support(equations, {size + k for k in rows}))
    stuck = [row for k, row in rows.items() if size + k not in strict]
    if not stuck or not any(support(times(stuck, z)) for z in kernel(zeros, size)):
        return True
    maps = [analysis.system.rows[i].g for i in analysis.active.tight]
    # Beside a weakly active cone, x leaves K at second order, and so may reach other sides.
    if analysis.system.is_first_order or any(f.degree > 1 for f in (*maps, *inputs(analysis))):
        raise Undecided("several jumps in curvature meet here, along curves that touch")
    return False


def _met_faces(analysis: "Analysis") -> Iterator[Face]:
    if not analysis.system.is_composite:
        # Regularity in x and the multipliers covers shifts in G, which lead to the other sides.
        raise Undecided("a jump in curvature has an irregular side that only a shift in G reaches")
    if (analysis.face_count or _MAX_FACES + 1) > _MAX_FACES:
        raise Undecided("too many dependent jumps in curvature meet here")
    return (face for face in analysis.cone.faces() if is_met(analysis, face.tight))


def singular(analysis: "Analysis") -> Outcome:
    """As `Determinants.singular`, among the faces that x can reach."""
    outcome = analysis.determinants.singular
    if outcome.face is None or is_met(analysis, outcome.face.tight):
        return outcome
    faces = (f for f in _met_faces(analysis) if not analysis.determinants.sign_of(f))
    return Outcome(next(faces, None), True, "an enumeration of the sides that x can reach")


def unstable(analysis: "Analysis") -> tuple[Face, Outcome]:
    """A face, and as `Determinants.unstable`, one that is singular or has the other sign."""
    determinants, first = analysis.determinants, analysis.cone.face([])
    outcome = determinants.unstable
    shown = [outcome.face] if outcome.is_singular else [first, outcome.face]
    if outcome.face is None or all(face and is_met(analysis, face.tight) for face in shown):
        return first, outcome
    faces = list(_met_faces(analysis))
    signs = [*map(determinants.sign_of, faces)]
    for face, side in zip(faces, signs):
        if side * signs[0] <= 0:
            return faces[0], Outcome(face, not side)
    if not all(
        curvature(restrict(determinants.H, determinants.coordinates(f))).definite for f in faces
    ):
        raise Undecided("dependent jumps in curvature meet here, and A is not definite beside them")
    return first, Outcome(None, argument="A is definite on every side that x can reach")
