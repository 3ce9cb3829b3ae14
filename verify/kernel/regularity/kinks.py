"""Kinks in F, which in a gradient are jumps in curvature. The lifted cone has a face for every
choice of their sides, but where their arguments are dependent, x cannot reach them all, as when two
kinks at one point cancel."""

from collections.abc import Collection, Iterator

from verify.errors import Cause, Undecided
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.critical_cone import Face
from verify.kernel.regularity.determinants import Outcome
from verify.kernel.regularity.linearisation import following
from verify.linear.definite import curvature
from verify.linear.exact.elimination import kernel
from verify.linear.programs.feasibility import largest_support
from verify.linear.sparse import Vector, restrict, scaled, support, times
from verify.model.function import Function
from verify.model.system import Role
from verify.scalars.number import ONE
from verify.wording import grouped

_MAX_FACES = 4096


def inputs(analysis: Analysis) -> list[Function]:
    """The arguments and settings of the kinks that the point is on, and of those inside them."""
    found, unknowns = list[Function](), set(analysis.linear.kinks.values())
    for part in reversed(analysis.system.lifted):
        if own := {j for j in unknowns if j >= part.unknown}:
            found += part.inputs
            unknowns = (unknowns - own).union(*(f.variables() for f in part.inputs))
    return found


def _on_piece(analysis: Analysis, tight: Collection[int]) -> list[Vector]:
    """The equations that tie the unknown of each kink to its argument, on this face."""
    linear = analysis.linear
    on_kink = ({j: ONE} if k in tight else linear.A[j] for k, j in linear.kinks.items())
    return [*on_kink, *(linear.A[j] for j in linear.loose)]


def require_free_at_vertex(analysis: Analysis) -> None:
    """The rows of a vertex do not tell which sides x can reach, unless it reaches them all."""
    linear, size = analysis.linear, analysis.system.size
    if not (linear.kinks and analysis.vertices):
        return
    rows = [*linear.held, *(row for k, row in enumerate(linear.weak) if k not in linear.kinks)]
    rows += [linear.A[j] for j in linear.loose]
    sides = [following(linear.A[unknown], unknown) for unknown in linear.kinks.values()]
    if len(kernel(rows, size)) - len(kernel([*rows, *sides], size)) < len(sides):
        raise Undecided("dependent jumps in curvature meet the vertex of a cone")


def is_stable_only_where_met(analysis: Analysis) -> bool:
    """For a stable solution, whether some sides that x cannot reach would make it unstable."""
    if not analysis.linear.kinks or analysis.vertices or analysis.stable_by_shortcut:
        return False
    return analysis.determinants.unstable.face is not None


def is_met(analysis: Analysis, tight: list[int]) -> bool:
    """Whether an open part of the face in x has the kinks on the sides that this face says."""
    linear, size = analysis.linear, analysis.system.size
    if not linear.kinks:
        return True
    require_free_at_vertex(analysis)
    plain = {k: row for k, row in enumerate(linear.weak) if k not in linear.kinks}
    zeros = [*linear.held, *(row for k, row in plain.items() if k in tight)]
    zeros += _on_piece(analysis, tight)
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
        raise _beyond(analysis, "meet along curves that touch")
    return False


def _met_faces(analysis: Analysis) -> Iterator[Face]:
    rows = (analysis.system.rows[i] for i in analysis.active.tight)
    if not analysis.system.is_composite and any(row.role != Role.BEND for row in rows):
        # Regularity in x and the multipliers covers shifts in G, which lead to the other sides.
        raise _beyond(
            analysis, "have an irregular side that only a shift in the constraints reaches"
        )
    if (analysis.face_count or _MAX_FACES + 1) > _MAX_FACES:
        raise _beyond(analysis, "are dependent, and have too many sides")
    return (face for face in analysis.cone.faces() if is_met(analysis, face.tight))


def singular(analysis: Analysis) -> Outcome:
    """As `Determinants.singular`, among the faces that x can reach."""
    outcome = analysis.determinants.singular
    if outcome.face is None or is_met(analysis, outcome.face.tight):
        return outcome
    faces = (f for f in _met_faces(analysis) if not analysis.determinants.sign_of(f))
    return Outcome(next(faces, None), True, "an enumeration of the sides that x can reach")


def unstable(analysis: Analysis) -> tuple[Face, Outcome]:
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
    if len(faces) <= 2:
        return first, Outcome(None, argument="x can reach at most two sides")
    # More pieces can all have one orientation, and yet wind round the point several times.
    if not all(_is_definite_on(analysis, face) for face in faces):
        raise _beyond(analysis, "are dependent, and A is not definite beside them")
    return first, Outcome(None, argument="A is definite on every side that x can reach")


def _is_definite_on(analysis: Analysis, face: Face) -> bool:
    linear = analysis.linear
    rows = [*linear.held, *(linear.weak[k] for k in face.tight), *_on_piece(analysis, face.tight)]
    return curvature(restrict(linear.A, kernel(rows, analysis.system.size))).definite


def _beyond(analysis: Analysis, fault: str) -> Undecided:
    names = grouped(analysis.linear.weak_names[k] for k in analysis.linear.kinks)
    return Undecided(f"the kinks of {names} {fault}", Cause.KINK)
