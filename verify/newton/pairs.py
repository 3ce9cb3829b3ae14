"""The globalised method on a system with complementarity pairs.

A growing penalty on the products of their sides finds a branch. The branch is then solved, and
changed wherever a biactive pair has a multiplier of the wrong sign.
"""

from dataclasses import replace

import numpy as np

from verify.expression import graph
from verify.linear.bounds.inertia import Floats
from verify.model.floats import FloatSystem
from verify.model.function import Function, split, weighted_sum
from verify.model.system import System
from verify.newton import with_cones
from verify.newton.globalised.driver import Outcome
from verify.scalars.number import ONE
from verify.scalars.reading import rational

_PENALTIES = (1, 10, 100, 10**4, 10**6, 10**8)
_PENALTY_ITERATIONS, _MAX_BRANCHES = 200, 30
_ZERO = 1e-7


def run(relaxed: System, x: Floats, tolerance: float, limit: int) -> tuple[System, Outcome]:
    """As `conic.run`, from the system in which no side of a pair is held."""
    pairs = np.array([[relaxed.ends[end] for end in pair.ends] for pair in relaxed.pairs])
    floats, rows = FloatSystem(relaxed), relaxed.rows
    products = split(graph.add(rows[i].g.node() * rows[j].g.node() for i, j in pairs.tolist()))
    slacks = np.zeros(pairs.shape)
    for penalty in _PENALTIES:
        parts = [(ONE, relaxed.objective or Function()), (rational(penalty), products)]
        penalised = replace(relaxed, objective=weighted_sum(parts))
        _, outcome = with_cones.run(penalised, x, 1e-8, min(limit, _PENALTY_ITERATIONS))
        if outcome.converged:
            x, slacks = outcome.x[: relaxed.n], -floats.at(outcome.x[: relaxed.size], 0).g[pairs]
            if slacks.min(axis=1).max() <= _ZERO:
                break
    held, every = slacks.argmin(axis=1), np.arange(len(pairs))
    best, least = None, np.inf
    for _ in range(_MAX_BRANCHES):
        branch = relaxed.on_branch(set(pairs[every, held].tolist()))
        system, outcome = with_cones.run(branch, x, tolerance, limit)
        if not outcome.converged:
            return system, outcome
        sample = floats.at(outcome.x[: relaxed.size], 0)
        if best and sample.objective > least - 1e-12 * abs(least):
            return best
        best, least, x = (system, outcome), sample.objective, outcome.x[: relaxed.n]
        is_biactive = -sample.g[pairs].min(axis=1) <= _ZERO
        is_wrong = is_biactive & (outcome.multipliers[pairs[every, held]] < -_ZERO)
        if not is_wrong.any():
            return best
        held = np.where(is_wrong, 1 - held, held)
    return system, replace(outcome, converged=False, reason="the branches keep changing")
