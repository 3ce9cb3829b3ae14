"""The figures of a result, beside its checks."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from verify.arithmetic.elimination import dependencies, kernel
from verify.arithmetic.kernel import shortened
from verify.arithmetic.scalars import Scalar, ball, brief, in_full, is_proved_zero, text, to_float
from verify.arithmetic.sparse import Vector, dense, support
from verify.auditing import cones
from verify.auditing.result import Check, FaceSign
from verify.convex.large_semidefinite import LargeSemidefinite
from verify.diagnosis.uniqueness import Uniqueness
from verify.errors import Undecided
from verify.locate.point import Located, Point
from verify.model.problem import Problem
from verify.model.system import Role, System
from verify.regularity import kinks
from verify.regularity.active import ActiveSet
from verify.regularity.analysis import Analysis
from verify.regularity.checks.sosc import optimum
from verify.regularity.patterns import Patterns
from verify.regularity.verdict import listing, named, normalised, visible

_LARGE_MOVE = 0.05
_MAX_SHOWN_VARIABLES = 12
_MAX_DEPENDENCY_TEXT = 5_000_000
_MAX_RETYPED = 200
_MAX_LISTED_FACES = 1024
# JSON readers refuse longer integers.
_MAX_FACES = 10**300


def location(problem: Problem, located: Located) -> dict[str, Any]:
    point, names = located.point, problem.variables
    x = point.x[: len(names)] if point else located.origin
    is_exact = point is not None and point.evidence == "exact"
    fields: dict[str, Any] = {
        "x": dict(zip(names, map(to_float, x))),
        "x_exact": dict(zip(names, map(text, x))) if is_exact else None,
        "distance": None,
        "notes": [*problem.notes, *filter(None, [located.solver])],
        "details": {
            "residuals": located.residuals,
            "centre": None,
            "radius": None,
        },
    }
    if point is None:
        return fields
    fields["notes"] += cones.ranks(point)
    if not located.solver:
        fields["distance"] = max(_size(a - b) for a, b in zip(x, located.origin))
        fields["warnings"] = _large_move(names, located.origin, x)
    if point.evidence == "interval":
        digits = [ball(value).mid().str(100, radius=False) for value in x]
        balls = map(ball, [*x, *(point.multipliers or {}).values()])
        radius = max(float(value.rad() / (1 + abs(value.mid()))) for value in balls)
        fields["details"] |= {"centre": dict(zip(names, digits)), "radius": radius}
    if problem.objective and point.multipliers is not None:
        fields["objective"] = problem.sense * to_float(point.at.objective) + 0.0
    if not point.violated and not problem.terms:
        fields["active"] = _names(point.system, _of_constraints(point.system, point.tight))
        fields["evidence"] = _label_of_active(point)
    return fields


def _label_of_active(point: Point) -> dict[str, str]:
    """A row that may be inactive is listed as active, and the list is then no proof."""
    return {"active": "numerical" if point.unclear else point.evidence}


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


def _names(system: System, rows: list[int]) -> list[str]:
    return list(dict.fromkeys(system.rows[i].name for i in rows))


def _of_constraints(system: System, rows: list[int]) -> list[int]:
    """Off its kink, a norm inside a constraint has a row that only defines its value."""
    constraints = {name for name, _ in system.components}
    smooth = (p for p in system.cones if not (p.inner or p.block.is_constraint))
    defining = {i for p in smooth if p.block.name not in constraints for i in p.rows}
    return [i for i in rows if system.rows[i].role == Role.CONSTRAINT and i not in defining]


def _binding(active: ActiveSet) -> list[int]:
    """The tight rows of constraints, and of terms that are on a kink."""
    rows, weak = active.rows, set(active.weak)
    ties = Counter(rows[i].name for i in active.tight if rows[i].role == Role.PIECE)
    constraints = set(_of_constraints(active.system, active.tight))
    smooth = _off_kinks(active)
    return [
        i
        for i in active.tight
        if i in constraints or (i in weak if rows[i].role == Role.BEND else ties[rows[i].name] > 1)
        if rows[i].name not in smooth
    ]


def _off_kinks(active: ActiveSet) -> set[str]:
    """The names in extended formulations that only give a term's value here."""
    tallies = active.system.tallies
    kinked = {t.name for t in tallies if active.zeros_of(t) > t.when_smooth}
    return {name for t in tallies for name in (t.name, *t.blocks)} - kinked


def multipliers(patterns: Patterns) -> dict[str, Any]:
    point, active = patterns.point, patterns.main.active
    names = [name for name, _ in point.system.components]
    values = dense(active.in_G(active.multipliers), len(names))
    is_exact = point.evidence == "exact"
    fields: dict[str, Any] = {
        "multipliers": dict(zip(names, map(to_float, values))),
        "multipliers_exact": in_full(zip(names, values)) if is_exact else None,
        "active": _names(point.system, _binding(active)),
        "weakly_active": None if point.unclear else _names(point.system, active.weak),
        "evidence": _label_of_active(point),
    }
    if point.evidence == "interval":
        in_G, every = active.in_G(active.multipliers), point.system.component_names
        arguments = {every[k]: to_float(a) for k, a in in_G.items() if k >= len(names)}
        fields["details"] = {"argument_multipliers": arguments}
    if point.system.cones:
        fields["cone_multipliers"] = cones.multipliers(active)
    if point.evidence == "numerical":
        fields |= dependent_sets(patterns)
    if not active.dependencies:
        fields |= _face_count(patterns)  # the count is free, and must not wait for an enumeration
    if point.unclear:
        rows = listing(_names(point.system, point.unclear))
        fields["warnings"] = [
            f"Slack and multiplier of {rows} are both too small to tell from zero. "
            "The verdicts hold whichever is."
        ]
    return fields


def dependent_sets(patterns: Patterns) -> dict[str, Any]:
    """None if it depends on rows that may be inactive, or is too long to be worth writing."""
    active, names = patterns.main.active, patterns.point.system.component_names
    if not set(patterns.point.unclear).isdisjoint(active.involved):
        return {"dependencies": None}
    cones = (p.block.cone for p in active.system.cones if set(p.rows) & set(active.involved))
    if any(isinstance(cone, LargeSemidefinite) for cone in cones):
        return {"dependencies": None}
    found, length = [], 0
    relations: Iterable[Vector] = map(active.in_G, shortened(active.dependencies))
    normals = [k for i in active.involved for k in active.rows[i].normal]
    is_mixed = len(normals) > len(set(normals)) or patterns.point.system.is_first_order
    if patterns.point.evidence != "numerical" and is_mixed:
        # Rows that share a component of G, or that only describe a cone's face, can make a set
        # minimal among rows but not in G.
        with suppress(Undecided):
            relations = kernel(kernel(relations, len(names)), len(names))
    for relation in relations:
        # A set is proved minimal only if each of its coefficients is proved nonzero.
        entries = support(relation) if patterns.point.evidence != "numerical" else relation
        if in_G := visible(entries, len(names)):
            found.append(named(normalised(in_G, len(names)), names))
            length += sum(10 + len(value) for value in found[-1].values())
        if length > _MAX_DEPENDENCY_TEXT:
            return {"dependencies": None}
    return {"dependencies": sorted(found, key=len)}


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


def _optimum(patterns: Patterns, checks: dict[str, Check]) -> dict[str, Any]:
    if not patterns.point.system.is_gradient:
        return {}
    return {"optimum": "strict" if checks["sosc"].status == "holds" else patterns.agreed(optimum)}


def _face_count(patterns: Patterns) -> dict[str, Any]:
    count = None if patterns.point.unclear else patterns.main.face_count
    return {"faces": count if count and count < _MAX_FACES else None}


def _modulus(patterns: Patterns, checks: dict[str, Check]) -> dict[str, Any]:
    from verify.regularity.fragility import fragile_margins
    from verify.regularity.modulus import is_estimated, modulus

    bracket, lower = None, None
    analysis = patterns.main
    has_faces = False
    with suppress(Undecided):
        is_faithful = not (analysis.active.entangled or analysis.active.floating)
        has_faces = is_faithful and kinks.is_met(analysis, [])
    if checks["scd_regularity"].status == "holds" and has_faces:
        lower, upper = modulus(patterns.main)
    if lower is not None:
        # The face that sets the lower bound may belong to a pattern that is not the true one.
        bracket = {"lower": 0.0 if patterns.point.unclear else lower, "upper": upper}
        if patterns.point.unclear and (analysis.linear.kinks or analysis.active.dependencies):
            # Only with independent rows does the main pattern have the faces of all the others.
            bracket["upper"] = None
            with suppress(Undecided):
                uppers = [modulus(pattern)[1] for pattern in patterns.every()]
                bracket["upper"] = None if None in uppers else max(filter(None, uppers), default=0)
    return {
        "modulus": bracket,
        "evidence": {"modulus": "numerical"} if is_estimated(analysis) else {},
        "warnings": fragile_margins(analysis, lower) + cones.fragile(patterns.point),
    }


def _matrices(patterns: Patterns) -> dict[str, Any]:
    analysis, system = patterns.main, patterns.point.system
    if system.n > _MAX_SHOWN_VARIABLES:
        return {}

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
        return {"details": {"gradients": gradients}}
    A = [shown(row) for row in analysis.linear.A[: system.n]]
    return {"details": {"A": A, "gradients": gradients}}


def _face_signs(patterns: Patterns, checks: dict[str, Check]) -> dict[str, Any]:
    analysis = patterns.main
    count = analysis.face_count
    if (
        patterns.point.unclear
        or not count
        or count > _MAX_LISTED_FACES
        or analysis.system.size > 100
    ):
        return {}
    analysis.require_face_reduction()
    cone, linear = analysis.cone, analysis.linear
    is_stable = checks["lipschitz_stability"].status == "holds"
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
    return {"details": {"face_signs": signs}}


def figures(
    patterns: Patterns, checks: dict[str, Check], uniqueness: Uniqueness
) -> Iterator[dict[str, Any]]:
    """Those that follow the checks, each as soon as it is known."""
    with suppress(Undecided):
        yield _optimum(patterns, checks)
    undetermined = None
    with suppress(Undecided):
        for update in uniqueness.updates(patterns.main, checks):
            undetermined = update["undetermined"]
            yield update
    steps = (
        _face_count,
        partial(_modulus, checks=checks),
        _matrices,
        dependent_sets,
        partial(_face_signs, checks=checks),
    )
    for step in steps:
        with suppress(Undecided):
            yield step(patterns)
    from verify.auditing import causes

    yield from causes.at_solution(patterns.main, undetermined)
