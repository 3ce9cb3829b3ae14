"""Which chart describes a problem near a point, and whether a chart's solution is the problem's."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from verify.convex.eigenvalues import Irrational
from verify.convex.self_dual import Stratum
from verify.errors import Undecided
from verify.expression import graph
from verify.kernel.points.cone_multipliers import Outside, settled
from verify.kernel.points.point import Point, as_rounded, examine, examine_numerically, is_exact
from verify.linear.exact.null_space import balance
from verify.linear.programs.feasibility import largest_support
from verify.linear.sparse import Vector
from verify.model.charts import charted, stratum_reached
from verify.model.function import split, weighted_sum
from verify.model.levels import crossed, levels_at
from verify.model.lifting import Forms, lift
from verify.model.sides import Branches
from verify.model.system import Row
from verify.model.writing import evaluate
from verify.scalars.number import ONE, Scalar, ball, is_rational, sign, to_float


@dataclass(frozen=True)
class Choice:
    """The branches of each side, the sides that only touch, the strata of the cones by name, and
    the levels of thresholds."""

    branches: tuple[Branches | None, ...]
    strata: tuple[tuple[str, Stratum], ...]
    touching: frozenset[int] = frozenset()
    levels: tuple[tuple[tuple[str, int], fmpq], ...] = ()

    def with_strata(self, changed: Mapping[str, Stratum]) -> "Choice":
        return replace(self, strata=tuple((name, changed.get(name, s)) for name, s in self.strata))


class Chart:
    """The scalar `system` that a choice makes of a problem's forms near x."""

    def __init__(self, forms: Forms, choice: Choice, x: Sequence[Scalar]) -> None:
        self.forms, self.choice, strata = forms, choice, dict(choice.strata)
        sides = dict(zip(forms.sides, choice.branches, strict=True))
        if not all(forms.sides[i].is_written_on(labels) for i, labels in sides.items()):
            raise Undecided("the chart does not fit the problem")
        system = forms.system(sides, dict.fromkeys(choice.touching, x), dict(choice.levels))
        # A cone that only a touching side makes is at its vertex.
        self.system = charted(system, [strata.get(block.name, ()) for block in system.blocks])


def choice_at(
    forms: Forms,
    x: Sequence[Scalar],
    tolerance: float = 0,
    known: Mapping[str, Stratum] | None = None,
) -> Choice:
    """A guess, by balls: exact roots of a solver's long decimals are costly."""
    x = [*map(as_rounded, x)]
    branches = tuple(
        side.every_branch() if side.cone else side.branches(x, tolerance)
        for side in forms.sides.values()
    )
    levels = levels_at(forms.lifted_terms(branches), x, forms.smooth, tolerance)
    system, strata = forms.system(dict(zip(forms.sides, branches)), {}, levels), dict(known or {})
    if unknown := [block for block in system.blocks if block.name not in strata]:
        z = lift(system, x, as_rounded)
        for block in unknown:
            y = evaluate(block.args, z, block.powers, as_rounded, f"'{block.name}'")
            strata[block.name] = block.cone.stratum(y, ball(tolerance) if tolerance else 0)
    ranks = tuple((block.name, strata[block.name]) for block in system.blocks)
    return Choice(branches, ranks, levels=tuple(levels.items()))


def violation(forms: Forms, x: Sequence[Scalar]) -> Point | None:
    """An exact point with a kinked or matrix constraint that it violates, if there is one."""
    if not all(map(is_exact, x)):
        raise Undecided("only exact coordinates can be tested by substitution")
    system, near, chart = forms.smooth, [*map(as_rounded, x)], (forms, None)
    for i, side in forms.sides.items():
        if to_float(side.excess(near)) > 0 and sign(excess := side.excess(x)) > 0:
            return Point(system, x, "exact", violated=(i, excess), chart=chart)
    for block in (b for b in forms.whole.blocks if b.name in {c.name for c in forms.problem.cones}):
        if s := block.cone.separator(evaluate(block.args, x, block.powers, name=f"'{block.name}'")):
            weights = [-a * w for a, w in zip(s, block.cone.weights)]
            cut = weighted_sum(
                (w, arg) if is_rational(w) else (ONE, split(graph.constant(w) * arg.node()))
                for w, arg in zip(weights, block.args)
            )
            cut_system = replace(system, rows=[*system.rows, Row(block.name, cut)])
            [excess] = evaluate([cut], x, block.powers)
            return Point(cut_system, x, "exact", violated=(len(system.rows), excess), chart=chart)
    return None


def exact_point(forms: Forms, x: Sequence[Scalar]) -> Point:
    """Whether an exact point is a solution."""
    return examine(forms.whole, x) if forms.is_scalar else _on_its_chart(forms, x, None)


def _on_its_chart(forms: Forms, x: Sequence[Scalar], known: tuple[Choice, Point] | None) -> Point:
    """The point may be `known` on some chart already."""
    if broken := violation(forms, x):
        return broken
    own = choice_at(forms, x)
    if known and known[0].branches == own.branches and not known[0].touching and _covers(known[1]):
        choice, point = known
    else:
        choice, system = own, Chart(forms, own, x).system
        try:
            point = examine(system, x)
        except Irrational:
            # Without a multiplier on the chart, there is none in the cones either.
            point = examine_numerically(system, x, 0)
            if point.violated or point.multipliers is not None:
                raise
            return point
    while isinstance(result := _confirmed(forms, choice, point), Choice):
        choice, point = result, examine(Chart(forms, result, x).system, x)
    result.chart = forms, choice
    return result


def confirmed(chart: Chart, point: Point) -> Point | Choice:
    """The chart's point as one of the problem, or a better chart. Raises `Undecided` if not."""
    forms, choice, x = chart.forms, chart.choice, point.x[: point.system.n]
    if point.system is not chart.system:
        raise Undecided("the point is not one of this chart")
    if point.evidence == "exact":
        if (found := _on_its_chart(forms, x, (choice, point))).violated:
            raise Undecided(f"refinement leads out of '{_violated(found)}'")
        return found
    for i in choice.touching if point.evidence == "interval" else ():
        if forms.sides[i].bends(dict(zip(forms.sides, choice.branches))[i]):
            raise Undecided(f"only an exact point can be on a kink of '{forms.sides[i].row.name}'")
    if isinstance(result := _confirmed(forms, choice, point), Point):
        result.chart = forms, choice
    return result


def _violated(point: Point) -> str:
    assert point.violated
    return point.system.rows[point.violated[0]].name


def _covers(point: Point) -> bool:
    return all(
        p.block.cone.covers(p.stratum, evaluate(p.block.args, point.x, p.block.powers))
        for p in point.system.cones
        if p.stratum
    )


def _with_ranks_reached(choice: Choice, point: Point) -> Choice:
    x, own = [*map(to_float, point.x)], {j for p in point.system.cones for j in p.unknowns}
    error = 2 * max(float(ball(a).rad()) for j, a in enumerate(point.x) if j not in own)
    reached = {p.block.name: stratum_reached(p, x, error) for p in point.system.cones if p.stratum}
    return choice.with_strata(reached)


def _confirmed(forms: Forms, choice: Choice, point: Point) -> Point | Choice:
    x = point.x[: point.system.n]
    if point.violated:
        # Only a row as it was typed is a constraint. The others depend on the guess.
        if point.system.rows[point.violated[0]] not in forms.smooth.rows:
            raise Undecided(f"the point is too close to a kink of '{_violated(point)}' to place it")
        return point
    for side, branches in zip(forms.sides.values(), choice.branches):
        if not (side.cone or side.keeps(branches, x)):
            raise Undecided(f"refinement leads across a kink or the bound of '{side.row.name}'")
    terms, smooth = forms.lifted_terms(choice.branches), forms.smooth
    if name := crossed(terms, x, smooth, dict(choice.levels)):
        raise Undecided(f"refinement leads across a kink of '{name}'")
    if any(tally.loose for tally in point.system.tallies):
        margin = max(10 * point.error, 1e-9) * (1 + max(abs(to_float(a)) for a in x))
        for side in (forms.sides[i] for i in choice.touching if point.evidence == "numerical"):
            # Loose unknowns can make a row tight although the inequality is slack.
            if to_float(side.excess([*map(as_rounded, x)])) < -margin:
                raise Undecided(f"refinement leads off the bound of '{side.row.name}'")
        levels = levels_at(terms, x, smooth, margin * (point.evidence == "numerical"))
        if levels.keys() - dict(choice.levels).keys():
            return replace(choice, levels=tuple(levels.items()))
    if point.evidence == "numerical":
        if (lower := _with_ranks_reached(choice, point)) != choice:
            return lower
    elif not _covers(point):
        raise Undecided("refinement leads to where a cone's point has another rank")
    try:
        point = settled(point)
    except Outside as outside:
        if point.evidence != "numerical":
            raise
        cones = [point.system.cones[k] for k in outside.positions]
        return choice.with_strata({p.block.name: p.block.cone.above(p.stratum) for p in cones})
    lifted = {
        i: side.row.normal
        for (i, side), branches in zip(forms.sides.items(), choice.branches)
        if branches and not side.cone and i not in choice.touching and max(map(len, branches)) > 1
    }
    if point.multipliers is None or not lifted:
        return point
    idle = _idle(point, lifted)
    return replace(choice, touching=choice.touching | idle) if idle else point


def _idle(point: Point, sides: Mapping[int, Vector]) -> set[int]:
    """The sides, given with their normals, whose multiplier cannot be positive."""
    rows, multipliers = point.system.rows, point.multipliers or {}

    def without(carrying: Iterable[int]) -> set[int]:
        normals = {id(rows[i].normal) for i in carrying}
        return {i for i, normal in sides.items() if id(normal) not in normals}

    signed = (i for i in multipliers if not rows[i].is_equality)
    carrying = {i for i in signed if i not in point.unclear and sign(multipliers[i])}
    zero = {i for i in point.tight if i not in carrying and not rows[i].is_equality}
    if zero and without(carrying) and not (point.unclear or point.is_deepest):
        carrying |= zero & largest_support(balance(point.gradients), zero).keys()
    return without(carrying)
