"""Minimising with norm terms, through ‖t‖ = min over α > 0 of (‖t‖²/α + α)/2."""

from dataclasses import replace

from verify.arithmetic.scalars import ONE, to_float
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.model.floats import FloatSystem, Sample
from verify.model.function import Function, split, weighted_sum
from verify.model.system import System
from verify.newton.globalised.descent import descend
from verify.newton.globalised.domain import interior
from verify.newton.globalised.space import Iterates, Point, Space, Stalled


def is_minimisation(system: System) -> bool:
    """Whether there is an objective, and F holds nothing but the terms wy that stand for norms."""
    return system.objective is not None and all(
        f.constant == 0
        and min(f.variables(), default=system.n) >= system.n
        and not (f.rest and (f.rest.op == "add" or not f.rest.degree))
        for i, f in system.F.items()
        if i < system.n
    )


def descend_with_norms(space: Space, start: Sample) -> Iterates:
    """The unknowns α and their rows are those of the standard form, whose y is t/α."""
    system = space.system
    costs, places, x = [], [], start.x.copy()
    for part in (part for part in system.lifted if part.term.kind == "norm"):
        args = part.term.args
        y, α = slice(part.unknown, part.unknown + len(args)), part.unknown + len(args)
        square = graph.add(arg.node() ** 2 for arg in args)
        costs.append(part.term.weight * (square / graph.var(α) + graph.var(α)) / 2)
        costs += [graph.var(i) ** 2 for i in range(y.start, y.stop)]
        places.append((y, α, to_float(constant_value(part.term.weight))))
        x[y], x[α] = 0, x[α] + 1
    objective = weighted_sum(
        [(ONE, system.objective or Function()), (ONE, split(graph.add(costs)))]
    )
    smooth = Space(FloatSystem(replace(system, objective=objective, F={})))
    try:
        for point, is_ripe in descend(smooth, interior(smooth, x)):
            # With y = 0, the map's entry for y is −wt.
            x, F = point.x.copy(), space.floats.at(point.x, 0).F
            for y, α, w in places:
                x[y] = -F[y] / (w * x[α])
            if sample := space.at(x):
                yield Point(sample, point.multipliers), is_ripe
    except Stalled as stall:
        # Its point belongs to the smooth system.
        stall.point = None
        raise
