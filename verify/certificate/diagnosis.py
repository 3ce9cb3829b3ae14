"""Recheck what is said to be wrong with a model: dependent sets, a conflict, or a ray."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from typing import Any

from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball, is_abridged, sign
from verify.arithmetic.sparse import Vector, combination, dot, support
from verify.certificate.chart import Chart
from verify.certificate.critical import Form, Rows
from verify.certificate.evidence import Evidence
from verify.certificate.jets import Jet, mix
from verify.certificate.linear import among, is_nonzero, narrow
from verify.certificate.outcome import require
from verify.certificate.point import Point
from verify.certificate.statement import Statement, Term, number
from verify.errors import Undecided
from verify.expression.graph import Node

# A rounded coefficient must be right to this share of the largest.
_ROUNDING = 1e-9
_SUBLINEAR = ("abs", "max", "norm")


def _as_text(stated: Mapping[str, Any]) -> dict[str, str]:
    return {name: a if isinstance(a, str) else repr(a) for name, a in stated.items()}


def _is_multiple(stated: Vector, true: Vector, is_rounded: bool) -> bool:
    if stated.keys() != (true := support(true)).keys():
        return False
    top = max(stated, key=lambda k: abs(ball(stated[k])).mid())
    gaps = [a - true[k] * stated[top] / true[top] for k, a in stated.items()]
    if is_rounded:
        return all(abs(ball(gap)) <= _ROUNDING * abs(ball(stated[top])) for gap in gaps)
    return not any(map(sign, gaps))


def dependencies(known: Evidence, stated: Any) -> bool:
    if known.is_exact or known.certificate["centre"]:
        is_solved = known.certificate["checks"]["solution"]["status"] == "holds"
        return _are_all(
            known, known.rows if is_solved else _binding(known.problem, known.x), stated
        )
    given = known.certificate["x"]
    if given and None not in given.values():
        x = known.variables(_as_text(given))
        rows = _binding(
            known.problem, [x.get(j, ZERO) for j in range(len(known.problem.variables))]
        )
        if _are_all(known, rows, stated):
            return True
    raise Undecided("the point is known only in floating point")


def _binding(problem: Statement, x: list[Scalar]) -> Rows:
    """The equalities, and the inequalities that are active or violated."""
    alone, equalities = copy(problem), {bound.key for bound in problem.D if bound.is_equality}
    alone.objective, alone.F, alone.q = None, [], []

    def side(key: Hashable, value: Callable[[], Scalar]) -> int:
        if isinstance(key, str):
            return 0 if key in equalities else min(sign(value()), 0)
        return sign(value())

    return Rows(Point(alone, x, side, 1))


def _are_all(known: Evidence, rows: Rows, stated: Any) -> bool:
    """Each set is the only relation on its members, and together they span all the others."""
    problem, point = known.problem, rows.point
    groups: dict[str, list[Form]] = defaultdict(list)
    group_of: dict[int, str] = {}
    for row, form in zip(point.rows, rows.all):
        group = "inclusion" if row.key.startswith("inclusion") else row.group
        groups[group].append(form)
        group_of |= dict.fromkeys(row.normal, group)
    found = []
    for each in map(_as_text, stated):
        λ = support(known.components(each))
        if not λ or λ.keys() - group_of.keys():
            return False
        forms = [form for group in {group_of[k] for k in λ} for form in groups[group]]
        relations = [*map(rows.in_G, rows.dependencies(forms))]
        others = [{k: ONE} for k in {k for r in relations for k in r} - λ.keys()]
        own = narrow([relations[k] for k in among(relations).columns], others)
        is_rounded = not known.is_exact or any("." in a for a in each.values())
        if len(own) != 1 or not _is_multiple(λ, own[0], is_rounded):
            return False
        found.append(own[0])
    forms = rows.all
    if problem.form == "composite" and all(max(λ) < problem.named for λ in found):
        forms = [form for form, row in zip(forms, point.rows) if row.key == row.part]
    whole = [*map(rows.in_G, rows.dependencies(forms))]
    return len(among(found).columns) == len(among(whole).columns)


def _conflicting(problem: Statement, stated: Mapping[str, str]) -> tuple[Vector, list[Jet]]:
    """Weights, and the affine rows g <= 0 that they multiply. A positive coefficient takes a
    constraint's upper bound, and a negative one its lower."""
    sides: dict[tuple[str, int], Jet] = {}
    for bound, g in problem.domain.rows:
        is_second = bound.is_equality and (bound.name, 1) in sides
        sides[bound.name, -1 if is_second or bound.key.endswith("lower") else 1] = g
    weights, rows = {}, []
    for k, (name, text) in enumerate(stated.items()):
        side = sign(value := number(text))
        require((name, side) in sides, f"'{name}' has no affine bound on that side")
        weights[k] = side * value
        rows.append(sides[name, side])
    return weights, rows


def require_conflict(
    problem: Statement, stated: Mapping[str, str], cones: Mapping[str, Sequence[str]] | None
) -> None:
    """The gradients have one relation, which takes them all, and on it the bounds fall short. So
    without any one member the gradients are independent, and the others can hold together."""
    if cones and not stated.keys() & {problem.components[k] for k in problem.convex}:
        _require_conic_conflict(problem, stated, cones)
        return
    affine = {bound.name for bound, _ in problem.domain.rows}
    if stated.keys() - affine and stated.keys() & {problem.components[k] for k in problem.convex}:
        raise Undecided("a conflict is rechecked only among affine rows and matrix constraints")
    weights, rows = _conflicting(problem, stated)
    relations = among([g.gradient for g in rows]).kernel
    require(relations, "the gradients do not cancel")
    require(len(relations) == 1, "the conflict is not irreducible")
    is_rounded = any("." in a or "e" in a for a in stated.values())
    require(_is_multiple(weights, relations[0], is_rounded), "the gradients do not cancel")
    (side, *others) = {*map(sign, relations[0].values())}
    excess = side * dot(relations[0], {k: g.value for k, g in enumerate(rows)})
    require(not others and sign(excess) > 0, "the constraints can hold together")


def _require_conic_conflict(
    problem: Statement, stated: Mapping[str, str], cones: Mapping[str, Sequence[str]]
) -> None:
    """At a feasible point, no weighted row is positive, and no product of a matrix with a point of
    its dual cone is negative. So the first less the second cannot be a positive constant."""
    if any(map(is_abridged, [*stated.values(), *(a for ν in cones.values() for a in ν)])):
        raise Undecided("the conflict is rounded")
    matrices = {membership.name: membership for membership in problem.cones}
    require(cones.keys() <= matrices.keys() & stated.keys(), "the cones are not its members")
    scalar = {name: a for name, a in stated.items() if name not in cones}
    weights, rows = _conflicting(problem, scalar)
    parts = [(weights[k], g) for k, g in enumerate(rows)]
    for name, entries in cones.items():
        args, ν = [problem.G[k] for k in matrices[name].args], [*map(number, entries)]
        require(len(ν) == len(args), f"the weights of '{name}' do not fit it")
        require(all(arg.degree < 2 for arg in args), f"'{name}' is not affine")
        require(matrices[name].cone.dual_side(ν) >= 0, f"the weights of '{name}' leave its cone")
        shown = matrices[name].cone.shown(ν)
        gap = sum((row[i] for i, row in enumerate(shown)), number(stated[name]))
        require(not sign(gap), f"the coefficient of '{name}' is not that of its weights")
        parts += [(-a, problem.domain.affine(arg)) for a, arg in zip(ν, args)]
    total = mix(parts)
    require(not is_nonzero(total.gradient), "the gradients do not cancel")
    require(sign(total.value) > 0, "the constraints can hold together")


def conflict(known: Evidence, stated: Any) -> bool:
    witness = known.certificate["checks"]["solution"]["witness"] or {}
    require_conflict(known.problem, _as_text(stated), witness.get("cones"))
    return True


def require_ray(known: Evidence, witness: Mapping[str, Any]) -> None:
    """No point is a solution if every point has the same feasible direction of descent."""
    if any(map(is_abridged, [*witness["point"].values(), *witness["direction"].values()])):
        raise Undecided("the ray is rounded")
    problem, x, u = known.problem, *(known.variables(witness[k]) for k in ("point", "direction"))
    terms = [*problem.q, *(term for _, own in problem.convex.values() for term in own)]
    if not (problem.is_affine and all(term.twin.name in _SUBLINEAR for term in terms)):
        raise Undecided("a ray is rechecked only for affine data, cones, abs, max and norm")

    def slope(node: Node) -> Scalar:
        return dot(problem.domain.affine(node).gradient, u)

    def most_growth(term: Term) -> Scalar:
        """A sublinear function grows along u by at most its value at the slopes."""
        steps = [Jet(slope(problem.G[k])) for k in term.args]
        return term.weight * term.twin.local(steps, term.settings, Chart(len(steps))).value

    point = Point(problem, [x.get(j, ZERO) for j in range(len(problem.variables))])
    point.require_feasible()
    for bound in problem.D:
        growth = ZERO
        for k, a in bound.normal.items():
            rest, own = problem.convex.get(k, (problem.G[k], []))
            if own and (bound.is_equality or any(sign(a * term.weight) < 0 for term in own)):
                raise Undecided(f"a ray is not rechecked against '{bound.name}'")
            growth += a * sum(map(most_growth, own), slope(rest))
        stays = not sign(growth) if bound.is_equality else sign(growth) <= 0
        require(stays, f"the ray leaves '{bound.name}'")
    for each in problem.cones:
        slopes = [slope(problem.G[k]) for k in each.args]
        require(each.cone.side(slopes) >= 0, f"the ray leaves '{each.name}'")
    descent = sum(map(most_growth, problem.q), dot(problem.F_at(point.x), u))
    is_steady = not is_nonzero(combination(u, point.jacobian([])))
    require(is_steady and sign(descent) < 0, "the ray does not descend from every point")
