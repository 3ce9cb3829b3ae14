"""Is there another solution arbitrarily close, and in which variables does it differ?"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import Any

from verify.arithmetic.sparse import Vector, combination
from verify.diagnosis.lines import Lines
from verify.errors import NotSmooth, Undecided
from verify.regularity.analysis import Analysis
from verify.regularity.definition import Check

Update = dict[str, Any]
_MAX_FACES = 256


class Uniqueness:
    """For the successive accounts of one solution, which share one numerical search."""

    def __init__(self) -> None:
        self._searched: list[int] | None = None
        self._has_searched = False

    def updates(self, analysis: Analysis, checks: Mapping[str, Check]) -> Iterator[Update]:
        calm, label = checks["isolated_calmness"], analysis.point.evidence
        if _is_isolated(analysis, checks):
            yield _answer(analysis, [], label, label)
            return
        direction = _direction(analysis, calm)
        moving, is_complete = sorted(direction), False
        if direction and analysis.system.is_polyhedral:
            # For affine data on a polyhedron, the linearisation is the problem.
            yield _answer(analysis, moving, label, "numerical")
            moving, is_complete = _on_all_faces(analysis, moving)
            yield _answer(analysis, moving, label, label if is_complete else "numerical")
            return
        if analysis.system.is_first_order:
            return
        moving = []
        with suppress(Undecided):
            lines = Lines(analysis.active)
            if moving := lines.moving:
                yield _answer(analysis, moving, label, "numerical")
            if _is_least_only_on(lines, analysis):
                optimum = {"optimum": "weak" if moving else "strict"}
                yield _answer(analysis, moving, label, label) | optimum
                return
        if len(moving) == analysis.system.n:
            yield _answer(analysis, moving, label, label)
            return
        found = None if calm.status == "holds" else self._search(analysis, direction)
        # Without a verdict on calmness, a failed search on two faces of many says too little.
        is_telling = calm.evidence or not (analysis.active.weak or analysis.system.cones)
        if found or (found is not None and is_telling):
            whether = label if moving else "numerical"
            yield _answer(analysis, sorted({*moving, *found}), whether, "numerical")

    def _search(self, analysis: Analysis, direction: Vector) -> list[int] | None:
        from verify.diagnosis.second_solution import Neighbourhood

        if not self._has_searched:
            self._has_searched = True
            with suppress(Undecided, NotSmooth):
                self._searched = Neighbourhood(analysis.active).moving(direction)
        return self._searched


def _answer(analysis: Analysis, moving: Sequence[int], whether: str, which: str) -> Update:
    return {
        "degrees_of_freedom": None if moving else 0,
        "unique": not moving,
        "undetermined": [analysis.system.names[j] for j in moving],
        "evidence": {"unique": whether, "undetermined": which, "degrees_of_freedom": whether},
    }


def _is_isolated(analysis: Analysis, checks: Mapping[str, Check]) -> bool:
    """Solutions that approach x with bounded multipliers leave a solution of the linearisation.

    A strict minimum needs no such bound. With analytic data, other stationary points would lie on
    a curve through it (the curve selection lemma), along which the objective is constant.
    """
    if checks["sosc"].status == "holds":
        return True
    if checks["isolated_calmness"].status != "holds":
        return False
    if checks["robinson_cq"].status in ("holds", "not_applicable"):
        return True
    with suppress(Undecided):
        active = analysis.active
        return not active.entangled and (
            active.are_affine(active.dependencies) or analysis.is_pinned
        )
    return False


def _direction(analysis: Analysis, calm: Check) -> Vector:
    """The witness, read back from its text. An irrational entry counts as 1: it only starts a
    search."""
    written, direction = (calm.witness or {}).get("direction", {}), {}
    for j, name in enumerate(analysis.system.names):
        if name in written:
            direction[j] = 1.0
            with suppress(ValueError, OverflowError):
                direction[j] = float(Fraction(written[name]))
    return direction


def _on_all_faces(analysis: Analysis, first: list[int]) -> tuple[list[int], bool]:
    """The variables that the linearised solutions move, and whether those are all of them."""
    moving, n = set(first), analysis.system.n
    if analysis.point.unclear or len(moving) == n:
        # With unclear rows, the witness solves the linearisation of only one pattern.
        return first, not analysis.point.unclear
    # These solutions form one convex cone, and the witness has its largest support.
    if not analysis.linear.weak or analysis.semidefinite_flat:
        return first, True
    with suppress(Undecided):
        determinants = analysis.determinants
        faces = determinants.singular_faces()
        for face in islice(faces, _MAX_FACES):
            basis = [combination(z, determinants.basis) for z in determinants.coordinates(face)]
            moving |= {j for j in analysis.direction_in_cone(basis, face.tight) or () if j < n}
            if len(moving) == n:
                return sorted(moving), True
        return sorted(moving), next(faces, None) is None
    return sorted(moving), False


def _is_least_only_on(lines: Lines, analysis: Analysis) -> bool:
    """Whether x is a local minimiser, and those nearby move no other variables than the lines do.
    As above, they are then the only stationary points nearby."""
    if not analysis.system.is_gradient or analysis.point.unclear:
        return False
    # Across the lines, the curvature is then positive.
    if (flat := analysis.semidefinite_flat) and len(flat) == lines.dimension:
        return True
    return lines.movable_if_convex() == lines.moving
