"""A proof that the surplus equations hold wherever the square ones do.

With the pinned values put in, each must be a combination of those with constant weights. That
covers a row that is redundant everywhere, and the equation of an unknown along a line of solutions.
"""

from collections.abc import Collection, Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from verify.arithmetic.elimination import relations
from verify.arithmetic.scalars import ZERO, Scalar, is_proved_zero
from verify.arithmetic.sparse import Vector
from verify.arithmetic.traced import Atoms
from verify.errors import Cause, NotSmooth, Undecided
from verify.locate.iterate import balance
from verify.locate.square import Square
from verify.model.system import Evaluation


def require_implied(
    square: Square, box: Vector, gradients: dict[int, Vector], unclear: Collection[int]
) -> None:
    """`gradients` are those of the tight rows over the box. An unclear row may not hold as an
    equation, so nothing follows from it."""
    size, atoms = square.iterate.system.size, Atoms()
    sources = [k for k in square.sources if k - size not in unclear]
    values = _formulas(square, box, gradients, [*sources, *square.surplus], atoms)
    surplus = [k for k in square.surplus if not is_proved_zero(values[k])]
    columns: dict[Hashable, int] = {}
    vectors = [
        {columns.setdefault(key, len(columns)): a for key, a in atoms.terms(values[k]).items()}
        for k in ([*sources, *surplus] if surplus else ())
    ]
    basis = relations(vectors, lambda p: p >= len(sources)).solved
    if left := [surplus[p - len(sources)] for p in basis if p >= len(sources)]:
        raise not_implied(square, left)


def unproved(square: Square) -> list[int]:
    """The surplus equations that `require_implied` is bound to fail on, going by floats: away from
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


def not_implied(square: Square, equations: list[int]) -> Undecided:
    if max(equations) < square.iterate.system.size:
        return Undecided("the solution seems not to be isolated, and not to lie on a line of them")
    return Undecided(
        "dependent constraints could not be proved active together", Cause.DEPENDENT_ROWS
    )


def _formulas(
    square: Square, box: Vector, gradients: dict[int, Vector], equations: list[int], atoms: Atoms
) -> dict[int, Scalar]:
    """Tracing is slow, so only the part of the system that enters these equations is evaluated."""
    system = square.iterate.system
    size, variables = system.size, {k for k in equations if k < system.size}
    acting = [i for i, gradient in gradients.items() if not variables.isdisjoint(gradient)]
    rows = sorted({*acting, *(k - size for k in equations if k >= size)})
    part = replace(
        system,
        objective=system.objective if variables else None,
        F={j: function for j, function in system.F.items() if j in variables},
        rows=[system.rows[i] for i in rows],
        unused={},
    )
    z = square.iterate.tied({k: atoms.traced(value) for k, value in box.items()})
    x = [z[j] for j in range(size)]
    at, position = Evaluation(part, x, int(bool(variables))), {i: p for p, i in enumerate(rows)}
    bounds = set(square.bounds.values())
    multipliers = {position[i]: z[size + i] for i in acting if i not in bounds}
    total = balance(at, multipliers) if variables else {}
    return {k: total.get(k, ZERO) if k < size else at.g(position[k - size]) for k in equations}
