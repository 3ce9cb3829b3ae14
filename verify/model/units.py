"""The natural unit of each unknown, and a system rewritten in such units.

An unknown's unit is the size at which it matters beside the other terms of its equations. It
changes with the user's units, so whatever is measured in it does not depend on those.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from verify.expression import graph
from verify.expression.graph import Node
from verify.model.function import Function, weighted_sum
from verify.model.powers import Powers
from verify.model.system import System
from verify.scalars.number import midpoint
from verify.walk import bottom_up

_MAX_ROUNDS, _MAX_SEEDS = 60, 4
# No unit is this small, so a smaller value is what Newton's method has left of a zero.
LEAST_UNIT = 1e-18


class Terms(NamedTuple):
    """The magnitudes of the entries of a Jacobian, by place, and of each equation's constant."""

    rows: Any
    columns: Any
    entries: Any
    constants: Any

    def largest(self, sizes: Any) -> Any:
        """The largest term of each equation, where the unknowns have these sizes."""
        found = self.constants.copy()
        np.maximum.at(found, self.rows, self.entries * sizes[self.columns])
        return found

    def rivals(self, sizes: Any) -> Any:
        """For each entry, the largest of the other terms of its equation."""
        own, largest = self.entries * sizes[self.columns], self.largest(sizes)[self.rows]
        is_largest = (own >= largest) & (own > 0)
        second = self.constants.copy()
        np.maximum.at(second, self.rows, np.where(is_largest, 0, own))
        is_tied = np.bincount(self.rows, is_largest, len(second)) > 1
        return np.where(is_largest & ~is_tied[self.rows], second[self.rows], largest)


@np.errstate(all="ignore")
def natural_units(terms: Terms, sizes: Any) -> Any:
    """`sizes` are the unknowns' magnitudes, with zero for any that may be a solver's noise.

    Each equation suggests a unit for each of its unknowns. The median is taken, since a coefficient
    that has all but cancelled suggests a wild one.
    """
    units = _spread(terms, sizes)
    for _ in range(_MAX_SEEDS):
        if not (is_new := np.isnan(units)).any():
            break
        # Nothing gives these a size, so only their ratios can be told.
        seeded = np.nan_to_num(units)
        seeded[is_new.argmax()] = 1
        units = np.where(is_new, _spread(terms, seeded), units)
        is_new &= ~np.isnan(units)
        units[is_new] /= np.median(units[is_new])
    return np.clip(np.nan_to_num(units, nan=1.0), LEAST_UNIT, 1e100)


def _spread(terms: Terms, sizes: Any) -> Any:
    """From the unknowns with a size to their neighbours, and on. NaN for those not reached."""
    units, sizes = np.full(len(sizes), np.nan), sizes.copy()
    for _ in range(_MAX_ROUNDS):
        suggested = terms.rivals(sizes) / terms.entries
        is_used = (suggested > LEAST_UNIT) & np.isfinite(suggested) & np.isnan(units)[terms.columns]
        found = np.maximum(_medians(terms.columns[is_used], suggested[is_used], len(sizes)), sizes)
        if not (is_new := np.isnan(units) & (found > 0)).any():
            break
        units[is_new] = found[is_new]
        sizes = np.where(is_new & (sizes == 0), units, sizes)
    return units


def _medians(groups: Any, values: Any, count: int) -> Any:
    """The upper median of each group's values, or zero if it has none."""
    sizes = np.bincount(groups, minlength=count)
    # Sorting by one whole number, of the group and the rank, is far quicker than by two keys.
    order, length = np.argsort(values), max(len(values), 1)
    ranks = np.sort(groups[order].astype(np.int64) * length + np.arange(len(values))) % length
    ordered = np.append(values[order[ranks]], 0.0)
    return np.where(sizes > 0, ordered[np.cumsum(sizes) - sizes + sizes // 2], 0.0)


def in_units(system: System, units: Any) -> System:
    """The system in the unknowns x/units. Its rows and their multipliers keep their values."""
    factors = [*map(midpoint, units.tolist())]

    def substitute(node: Node, args: list[Node]) -> Node:
        if node.op == "var":
            scaled: Node = node * factors[node.value]
            return scaled
        return graph.rebuild(node, args) if node.degree else node

    new = bottom_up(substitute, lambda node: node.args)

    def scaled(f: Function) -> Function:
        return _scaled(f, factors, new)

    rows = [replace(row, g=scaled(row.g)) for row in system.rows]
    return replace(
        system,
        objective=system.objective and scaled(system.objective),
        F={j: weighted_sum([(factors[j], scaled(f))]) for j, f in system.F.items()},
        rows=rows,
        lifted=[replace(part, inputs=[*map(scaled, part.inputs)]) for part in system.lifted],
        unused={name: new(node) for name, node in system.unused.items()},
        powers=Powers([(row.g, row.is_equality) for row in rows]),
    )


def _scaled(f: Function, factors: list[fmpq], new: Callable[[Node], Node]) -> Function:
    linear = {j: a * factors[j] for j, a in f.linear.items()}
    Q = {i: {j: q * factors[i] * factors[j] for j, q in row.items()} for i, row in f.Q.items()}
    return Function(f.constant, linear, Q, f.rest and new(f.rest))
