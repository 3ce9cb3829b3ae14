"""The degrees of freedom of a solution that is not unique, and what would take them away."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse as sp

from verify.diagnosis.inputs import alternatives, inputs, preference, unmatched
from verify.diagnosis.records import Part
from verify.diagnosis.tangents import tangents
from verify.errors import Undecided
from verify.kernel.figures.uniqueness import solution_directions, staying_tight
from verify.kernel.prover import Prover
from verify.kernel.regularity.analysis import Analysis
from verify.linear.bounds.bounded import Bounded
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses import ranks
from verify.linear.guesses.arrays import to_csr
from verify.linear.guesses.factoring import diagonal, row_sizes
from verify.linear.sparse import Matrix, Vector
from verify.model.floats import FloatSystem
from verify.model.system import Role

_MAX_DENSE = 2e6
# A search can overlook a variable that moves this much less than the others.
_FAINT = 1e-3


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
    degrees = 0
    with suppress(Undecided):
        degrees = prover.state("degrees_of_freedom").value
    try:
        basis = prover.once(solution_directions)
    except Undecided:
        basis = _linearised_directions(analysis, is_moving, units)
        if not degrees:
            basis = tangents(analysis.active, _mainly_in(is_moving, basis, analysis, units))
    if not (degrees := degrees or len(basis)):
        raise Undecided("the directions of the other solutions were not found")
    chosen = _to_fix(basis, moving, floats, units) if len(basis) == degrees else []
    within = [
        system.rows[i].name
        for i in analysis.active.strong
        if system.rows[i].role == Role.CONSTRAINT
        and len(is_moving.intersection(analysis.point.gradients[i])) > 1
    ]
    names = [system.names[j] for j in chosen]
    return Freedom(degrees, names, list(dict.fromkeys(within)))


def _linearised_directions(analysis: Analysis, moving: set[int], units: Floats) -> Matrix:
    """The solutions of the linearisation, which keep the weak rows that no solution leaves."""
    system, active = analysis.system, analysis.active
    ones, tight = np.ones(system.size), []
    with suppress(Undecided):
        tight = staying_tight(analysis)
    is_still = [j < system.n and j not in moving for j in range(system.size)]
    idle = [row for row in analysis.linear.weak if all(is_still[j] for j in row)]

    def scaled(rows: Matrix) -> Bounded:
        return ranks.measured(rows, system.size).scaled(np.ones(len(rows)), units)

    A = scaled(analysis.linear.A).scaled(units, ones)
    E = scaled([*analysis.linear.held, *tight, *idle])
    forces = [active.point.gradients[i] for i in active.independent] if A.middle.nnz else []
    if A.middle.nnz and not active.dependencies:
        # A weak row that stays tight may gain a multiplier as the other variables move.
        forces += idle
    B = scaled(forces).T
    matrix = Bounded(
        *(
            sp.block_array([[a, b], [e, None]], format="csr")
            for a, b, e in ((A.middle, B.middle, E.middle), (A.radius, B.radius, E.radius))
        )
    )
    found = ranks.kernel(matrix, system.n).basis
    return [{j: a * units[j] for j, a in u.items() if j < system.size} for u in found]


def _mainly_in(moving: set[int], basis: Matrix, analysis: Analysis, units: Floats) -> Matrix:
    """The combinations that move the other variables too faintly for the search to have seen."""
    n = analysis.system.n
    directions = to_csr(basis, len(units)) @ diagonal(1 / units)
    directions = sp.csr_array(diagonal(1 / row_sizes(directions)) @ directions)
    others = sp.csr_array(directions[:, [j for j in range(n) if j not in moving]].T)
    others.data[np.abs(others.data) < _FAINT] = 0
    others.eliminate_zeros()
    rows = ranks.rows_of(directions)
    found = (ranks.combined(rows, weights) for weights in ranks.null_basis(others))
    return [{j: a * units[j] for j, a in u.items()} for u in found]


def _to_fix(
    basis: Sequence[Vector], moving: Sequence[int], floats: FloatSystem, units: Floats
) -> list[int]:
    if len(basis) == 1:
        return alternatives(moving, floats)
    if len(basis) * len(moving) > _MAX_DENSE:
        return []
    directions = to_csr(basis, floats.system.size)[:, moving].toarray() / units[moving]
    return [moving[k] for k in inputs(np.linalg.qr(directions.T)[0], preference(floats)[moving])]


def missing_equations(floats: FloatSystem, parts: Sequence[Part]) -> Freedom:
    """The freedom that a model without a cost has at any solution where its equations are
    independent. `parts` are the under-determined ones, and no part may be over-determined."""
    names, loose = floats.system.names, {name for part in parts for name in part["variables"]}
    candidates = [j for j, name in enumerate(names) if name in loose]
    degrees = len(candidates) - sum(len(part["equations"]) for part in parts)
    chosen = (alternatives if degrees == 1 else unmatched)(candidates, floats)
    return Freedom(degrees, [names[j] for j in chosen], [])
