"""Which variables a modeller would recognise as inputs, and so would choose to fix."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.arrays import to_csr
from verify.model.floats import FloatSystem

_INDEX = re.compile(r"\[[^][]*\]")
_ALTERNATIVES = 5


def preference(floats: FloatSystem) -> Floats:
    """A weight for each unknown. An input has a public name near the top of the model, tends to
    have two bounds, a cost or many uses, and is not what some equation defines."""
    system = floats.system
    weights = np.full(system.size, 1e-12)
    for j, name in enumerate(system.names):
        path = _INDEX.sub("", name).split(".")
        is_private = any(part.startswith("_") for part in path)
        weights[j] = 0.02 ** min(len(path), 4) * (1e-2 if is_private else 1)
    weights[np.isfinite(floats.bounds.lower) & np.isfinite(floats.bounds.upper)] *= 3
    weights[floats.cost != 0] *= 3
    uses = [j for row in system.rows if row.is_equality for j in row.g.variables()]
    weights *= np.sqrt(np.bincount(uses, minlength=system.size).clip(min=1))
    defining = floats.rows.linear[floats.is_equality]
    weights[defining.indices[np.abs(defining.data) == 1]] /= 20
    return weights


def inputs(basis: Floats, weights: Floats) -> list[int]:
    """One unknown for each column of an orthonormal basis, such that fixing them all leaves no
    direction. Those of greater weight come first, unless they hardly move."""
    moves = np.linalg.norm(basis, axis=1)
    # An input may move far less than what depends on it, and is no worse for that.
    directions = basis / np.maximum(moves, 1e-3 * moves.max())[:, None]
    return list(qr(directions.T * weights, mode="r", pivoting=True)[1][: basis.shape[1]].tolist())


def alternatives(candidates: Sequence[int], floats: FloatSystem) -> list[int]:
    """The likeliest inputs, where fixing any one of the candidates is enough."""
    weights = preference(floats)[candidates]
    best = np.argsort(-weights, kind="stable")[:_ALTERNATIVES]
    return [candidates[k] for k in best if weights[k] > weights.max() / 2]


def unmatched(candidates: Sequence[int], floats: FloatSystem) -> list[int]:
    """The likeliest inputs that leave each equation a variable of its own, whatever the values.
    The candidates are the variables of the under-determined parts."""
    rows = [row.g.variables() for row in floats.system.rows if row.is_equality]
    costs = np.log(preference(floats)) + 100
    pattern = to_csr([{j: costs[j] for j in row} for row in rows], len(costs))
    _, matched = min_weight_full_bipartite_matching(pattern)
    return sorted(set(candidates).difference(matched.tolist()), key=lambda j: -costs[j])
