"""What a report shows of a point, beside the statements about it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from verify.auditing import ranks
from verify.auditing.ledger import Entry, Place, Remarks
from verify.auditing.provenance import provenance
from verify.auditing.result import Details, FaceSign
from verify.errors import Undecided
from verify.kernel.figures.activity import names_of
from verify.kernel.points.point import Point
from verify.kernel.regularity import kinks
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.dependent_cones import require_face_reduction
from verify.kernel.regularity.patterns import Patterns
from verify.kernel.regularity.verdict import listing
from verify.linear.exact.elimination import dependencies
from verify.linear.sparse import Vector, dense
from verify.model.problem import Problem
from verify.model.system import Role
from verify.scalars.number import Scalar, ball, brief, is_proved_zero, to_float
from verify.search.located import Located

_LARGE_MOVE = 0.05
_MAX_SHOWN_VARIABLES = 12
_MAX_RETYPED = 200
_MAX_LISTED_FACES = 1024


def location(problem: Problem, located: Located, continues: bool) -> tuple[Place, list[Entry]]:
    """The place, and what else there is to say of it."""
    account, names = located.account, problem.variables
    x = account.point.x[: len(names)] if account else located.origin
    place = Place(x=dict(zip(names, map(to_float, x))))
    notes, warnings = [*problem.notes, *filter(None, [located.solver])], []
    if account:
        origin, notes = provenance(account), notes + ranks.ranks(account.point)
        place = Place(account.serial, continues, place.x, origin.x_exact, None, origin)
    if account and not located.solver:
        place = replace(place, distance=max(_size(a - b) for a, b in zip(x, located.origin)))
        warnings = _large_move(names, located.origin, x)
    return place, [Remarks(notes=notes, warnings=warnings), Details(residuals=located.residuals)]


def unclear_rows(point: Point) -> list[str]:
    rows = listing(names_of(point.system, point.unclear))
    warning = f"Slack and multiplier of {rows} are both too small to tell from zero."
    return [f"{warning} The verdicts hold whichever is."] if rows else []


def _size(difference: Scalar) -> float:
    """Zero only if it is. What is too small for a float becomes the least one."""
    if is_proved_zero(difference):
        return 0.0
    size = abs(to_float(difference)) or to_float(ball(difference).abs_upper())
    return max(size, math.ulp(0.0))


def _large_move(
    names: Sequence[str], given: Sequence[Scalar], found: Sequence[Scalar]
) -> list[str]:
    """The radius is relative to the largest variable, so a small one may move far within it."""
    moves = zip(names, map(to_float, given), map(to_float, found))
    name, old, new = max(moves, key=lambda move: abs(move[2] - move[1]) / (1 + abs(move[1])))
    if not abs(new - old) > _LARGE_MOVE * (1 + abs(old)):
        return []
    return [
        f"The audited solution is not close to the given point in '{name}': "
        f"it has {new:.6g} in place of {old:.6g}."
    ]


def rounding(analysis: Analysis) -> list[str]:
    """A note on affine rows that are dependent numerically, but not exactly as they were typed."""
    rows, size = analysis.system.rows, analysis.system.size
    with suppress(Undecided):
        for relation in sorted(analysis.active.dependencies, key=len)[:_MAX_RETYPED]:
            functions = [rows[i].g for i in relation]
            if not any(g.Q or g.rest for g in functions) and not dependencies(
                [{**g.linear, size: g.constant} for g in functions]
            ):
                return [
                    f"{listing(rows[i].name for i in sorted(relation))} agree only to within "
                    "rounding: exactly as typed, they are not redundant. The verdicts are for the "
                    "model in which they are, and exact data, such as 1/3, would allow a proof."
                ]
    return []


def matrices(patterns: Patterns) -> Details:
    analysis, system = patterns.main, patterns.point.system
    if system.n > _MAX_SHOWN_VARIABLES:
        return Details()

    def shown(row: Vector) -> list[str]:
        return [brief(value) for value in dense(row, system.n)]

    in_cones = {i for p in system.cones if p.inner for i in (*p.rows, *p.face_rows)}
    gradients = {
        system.rows[i].name: shown(gradient)
        for i, gradient in patterns.point.gradients.items()
        if system.rows[i].role == Role.CONSTRAINT and not system.rows[i].side and i not in in_cones
    }
    # Where the other unknowns have curvature, A's first rows do not show all of it.
    if any(analysis.linear.A[system.n :]):
        return Details(gradients=gradients)
    A = [shown(row) for row in analysis.linear.A[: system.n]]
    return Details(A=A, gradients=gradients)


def face_signs(patterns: Patterns, is_stable: bool) -> Details:
    analysis = patterns.main
    count = analysis.face_count
    if (
        patterns.point.unclear
        or not count
        or count > _MAX_LISTED_FACES
        or analysis.system.size > 100
    ):
        return Details()
    require_face_reduction(analysis)
    cone, linear = analysis.cone, analysis.linear
    smallest = analysis.determinants.sign_of(cone.face([]))
    is_stable = is_stable and not linear.kinks
    flat = len(cone.lineality) - len(linear.loose)
    signs = [
        FaceSign(
            [linear.weak_names[k] for k in face.tight],
            flat + len(face.basis) - len(linear.kinks.keys() - set(face.tight)),
            smallest if is_stable else analysis.determinants.sign_of(face),
        )
        for face in cone.faces()
        if kinks.is_met(analysis, face.tight)
    ]
    return Details(face_signs=signs)
