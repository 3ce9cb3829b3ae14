"""The degrees of freedom of a solution that is not unique, and what would take them away."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse as sp

from verify.diagnosis.inputs import inputs, preference
from verify.errors import Undecided
from verify.kernel.figures.uniqueness import solution_directions, staying_tight
from verify.kernel.prover import Prover
from verify.kernel.regularity.analysis import Analysis
from verify.linear.bounds.bounded import Bounded
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses import ranks
from verify.linear.guesses.arrays import to_csr
from verify.linear.sparse import Matrix, Vector
from verify.model.floats import FloatSystem
from verify.model.system import Role

_MAX_DENSE, _ALTERNATIVES = 2e6, 5


class Freedom(NamedTuple):
    """Fixing all the `inputs` leaves one solution. With a single degree of freedom they are
    alternatives, and any one is enough. The variables move within the rows in `within`."""

    degrees: int
    inputs: list[str]
    within: list[str]


def freedom(prover: Prover, moving: Sequence[int], floats: FloatSystem, units: Floats) -> Freedom:
    """`moving` are the variables in which other solutions differ."""
    analysis, system, is_moving = prover.analysis, prover.point.system, set(moving)
    if analysis.vertices or analysis.active.entangled:
        raise Undecided("the solutions that lie in the cones have no simple count")
    try:
        basis = prover.once(solution_directions)
    except Undecided:
        basis = _numerical_directions(analysis, moving, units)
    if not basis:
        raise Undecided("the directions of the other solutions were not found")
    chosen = _to_fix(basis, moving, floats, units)
    within = [
        system.rows[i].name
        for i in analysis.active.strong
        if system.rows[i].role == Role.CONSTRAINT
        and len(is_moving.intersection(analysis.point.gradients[i])) > 1
    ]
    names = [system.names[j] for j in chosen]
    return Freedom(len(basis), names, list(dict.fromkeys(within)))


def _numerical_directions(analysis: Analysis, moving: Sequence[int], units: Floats) -> Matrix:
    """The solutions of the linearisation that move no other variables."""
    system, active = analysis.system, analysis.active
    columns, tight = [*moving, *range(system.n, system.size)], []
    with suppress(Undecided):
        tight = staying_tight(analysis)
    ones, is_every = np.ones(system.size), np.ones(system.size, bool)
    is_kept = np.isin(np.arange(system.size), columns)

    def scaled(rows: Matrix) -> Bounded:
        matrix = ranks.measured(rows, system.size)
        return matrix.scaled(np.ones(len(rows)), units).part(np.ones(len(rows), bool), is_kept)

    A = scaled(analysis.linear.A).scaled(units, ones[is_kept]).part(is_every, is_kept[is_kept])
    E = scaled([*analysis.linear.held, *tight])
    forces = [active.point.gradients[i] for i in active.independent] if A.middle.nnz else []
    if A.middle.nnz and not active.dependencies:
        # A weak row that stays tight may gain a multiplier as the other variables move.
        forces += [row for row in analysis.linear.weak if not is_kept[list(row)].any()]
    B = ranks.measured(forces, system.size).scaled(np.ones(len(forces)), units).T
    matrix = Bounded(
        *(
            sp.block_array([[a, b], [e, None]], format="csr")
            for a, b, e in ((A.middle, B.middle, E.middle), (A.radius, B.radius, E.radius))
        )
    )
    found = ranks.kernel(matrix, len(moving)).basis
    return [
        {moving[k]: a * units[moving[k]] for k, a in u.items() if k < len(moving)} for u in found
    ]


def _to_fix(
    basis: Sequence[Vector], moving: Sequence[int], floats: FloatSystem, units: Floats
) -> list[int]:
    weights = preference(floats)[moving]
    if len(basis) == 1:
        best = np.argsort(-weights, kind="stable")[:_ALTERNATIVES]
        return [moving[k] for k in best if weights[k] > weights.max() / 2]
    if len(basis) * len(moving) > _MAX_DENSE:
        return []
    directions = to_csr(basis, floats.system.size)[:, moving].toarray() / units[moving]
    return [moving[k] for k in inputs(np.linalg.qr(directions.T)[0], weights)]
