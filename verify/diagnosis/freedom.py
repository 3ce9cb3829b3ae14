"""The degrees of freedom of a solution that is not unique, and what would take them away."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse as sp

from verify.arithmetic import numerical
from verify.arithmetic.bounded import Bounded
from verify.arithmetic.kernel import Kernel, kernel_of
from verify.arithmetic.scalars import sign
from verify.arithmetic.sparse import Matrix, Vector, combination, dot, transpose
from verify.diagnosis.inputs import inputs, preference
from verify.errors import Undecided
from verify.model.floats import Floats, FloatSystem, to_csr
from verify.model.system import Role
from verify.regularity.analysis import Analysis

_MAX_CONFIRMED, _MAX_DENSE, _ALTERNATIVES = 2000, 2e6, 5


class Freedom(NamedTuple):
    """Fixing all the `inputs` leaves one solution. With a single degree of freedom they are
    alternatives, and any one is enough. The variables move within the rows in `within`."""

    degrees: int
    evidence: str
    inputs: list[str]
    within: list[str]


def freedom(
    analysis: Analysis, moving: Sequence[int], floats: FloatSystem, units: Floats
) -> Freedom:
    """`moving` are the variables in which other solutions differ."""
    system, is_moving = analysis.system, set(moving)
    if analysis.vertices or analysis.active.entangled:
        raise Undecided("the solutions that lie in the cones have no simple count")
    try:
        basis, evidence = _proved_directions(analysis), analysis.point.evidence
    except Undecided:
        basis, evidence = _numerical_directions(analysis, moving, units), "numerical"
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
    return Freedom(len(basis), evidence, names, list(dict.fromkeys(within)))


def _staying_tight(analysis: Analysis) -> Matrix:
    """The weak rows that no flat direction in K releases. That direction has the largest support,
    in the slacks too."""
    u = analysis.null_in_cone if analysis.linear.weak else None
    return [row for row in analysis.linear.weak if u and not sign(dot(row, u))]


def _proved_directions(analysis: Analysis) -> Sequence[Vector]:
    """The solutions of a convex quadratic program are a polyhedron, and these span it."""
    system, point = analysis.system, analysis.point
    if point.evidence != "exact" or not system.is_polyhedral or system.size > system.n:
        raise Undecided("only a convex quadratic program has its solutions counted exactly")
    if not (flat := analysis.null_on_span) or len(flat) > _MAX_CONFIRMED:
        raise Undecided("there is no short basis of the flat directions")
    tight = _staying_tight(analysis)
    # A kernel's length can rest on a rank modulo a prime, and each of its vectors is confirmed.
    if isinstance(flat, Kernel):
        return list(kernel_of([*flat.equations, *tight], flat.columns) if tight else flat)
    columns = transpose(flat, system.size)
    mixes = kernel_of([combination(row, columns) for row in tight], range(len(flat)))
    return [combination(mix, flat) for mix in mixes]


def _numerical_directions(analysis: Analysis, moving: Sequence[int], units: Floats) -> Matrix:
    """The solutions of the linearisation that move no other variables."""
    system, active = analysis.system, analysis.active
    columns, tight = [*moving, *range(system.n, system.size)], []
    with suppress(Undecided):
        tight = _staying_tight(analysis)
    ones, is_every = np.ones(system.size), np.ones(system.size, bool)
    is_kept = np.isin(np.arange(system.size), columns)

    def scaled(rows: Matrix) -> Bounded:
        matrix = numerical.measured(rows, system.size)
        return matrix.scaled(np.ones(len(rows)), units).part(np.ones(len(rows), bool), is_kept)

    A = scaled(analysis.linear.A).scaled(units, ones[is_kept]).part(is_every, is_kept[is_kept])
    E = scaled([*analysis.linear.held, *tight])
    forces = [active.point.gradients[i] for i in active.independent] if A.middle.nnz else []
    if A.middle.nnz and not active.dependencies:
        # A weak row that stays tight may gain a multiplier as the other variables move.
        forces += [row for row in analysis.linear.weak if not is_kept[list(row)].any()]
    B = numerical.measured(forces, system.size).scaled(np.ones(len(forces)), units).T
    matrix = Bounded(
        *(
            sp.block_array([[a, b], [e, None]], format="csr")
            for a, b, e in ((A.middle, B.middle, E.middle), (A.radius, B.radius, E.radius))
        )
    )
    found = numerical.kernel(matrix, len(moving)).basis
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
