"""Guesses about the equations that a square leaves over, which the kernel must find implied."""

from contextlib import suppress

import numpy as np

from verify.errors import NotSmooth
from verify.scalars.number import is_rational
from verify.search.square import Square


def unproved(square: Square) -> list[int]:
    """The surplus equations that the kernel is bound to fail on, going by floats: away from
    the iterate, they are not the combination of the others that the Jacobian suggests."""
    iterate, factors, surplus = square.iterate, square.factors, square.surplus
    if not surplus or not factors.least:
        return surplus
    z, scales, unknowns = iterate.in_floats(), iterate.estimate.scales, square.unknowns
    sizes = (np.abs(z) + 1e-2 * np.append(np.ones(len(scales.map)), scales.multiplier))[unknowns]
    rows = iterate.float_jacobian(z)[surplus]
    noise = 1e-13 * (np.append(scales.map, scales.row)[surplus] + abs(rows) @ np.abs(z))
    for share in (3e-2, 1e-4):
        moved = z.copy()
        moved[unknowns] += share * sizes * np.random.default_rng(0).uniform(0.2, 1, len(sizes))
        with suppress(NotSmooth):
            values = iterate.float_values(moved)
            step = factors.solve(values[square.equations])
            gap = np.abs(values[surplus] - rows[:, unknowns] @ step)
            allowed = noise + 1e-9 * (abs(rows[:, unknowns]) @ np.abs(step))
            return [k for k, is_off in zip(surplus, gap > allowed) if is_off]
    return []


# In unknowns and multipliers.
_ALL_TRACED, _MAX_TRACED = 200, 3000


def worth_tracing(square: Square) -> set[int]:
    """The unknowns that enter dependent equations nonlinearly. The checks will meet the same
    cancellations as the proof, so these keep their formulas."""
    iterate, system, z = square.iterate, square.iterate.system, square.iterate.z
    size, related = system.size, {*square.surplus, *square.sources}
    if system.is_affine or not related:
        return set()
    if len(z) <= _ALL_TRACED:
        return {*range(size), *square.unknowns}
    gradients = {i: square.at.gradient(i) for i in iterate.tight if system.rows[i].g.degree > 1}
    rows = [i for i, row in gradients.items() if size + i in related or not related.isdisjoint(row)]
    found = {j for i in rows for j in gradients[i]}
    found |= {size + i for i in rows if not is_rational(z[size + i])}
    if system.F or (system.objective and system.objective.degree > 2):
        found |= {j for j in square.neighbours([k for k in related if k < size]) if j < size}
    found |= {iterate.ties[k][0] for k in found & iterate.ties.keys()}
    return found if len(found) <= _MAX_TRACED else set()
