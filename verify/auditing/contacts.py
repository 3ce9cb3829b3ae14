"""What an audit says of each contact of a friction problem."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from verify.auditing.ledger import Entry
from verify.auditing.result import Details
from verify.errors import Undecided
from verify.kernel.branches.contacts import state
from verify.kernel.points.point import Point
from verify.kernel.prover import Prover
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.statement import Statement
from verify.linear.guesses.arrays import to_csr
from verify.model.problem import Problem
from verify.newton.friction import arrays
from verify.scalars.number import to_float
from verify.search.contacts import MARGINS, measured

_NEGLIGIBLE = 1e-7


def _at_fault(problem: Problem, point: Point) -> Details:
    errors = [max(abs(to_float(point.at.F.get(r.value, 0))) for r in c.r) for c in problem.contacts]
    worst = (c.name for c, error in zip(problem.contacts, errors) if error >= max(errors) / 10)
    return Details(contacts_at_fault=list(worst))


def states(prover: Prover) -> Entry:
    problem, point = prover.account.problem, prover.point
    if point.multipliers is None:
        return _at_fault(problem, point)
    with suppress(Undecided):
        return prover.state("contacts")
    z, sizes = measured(problem, point.x[: point.system.n])
    mu, tolerance = arrays(problem)[2], MARGINS[0] * sizes[:, None]
    slip = np.linalg.norm(z[:, 1:], axis=1)
    values = np.column_stack([z[:, 0], mu * np.maximum(z[:, 0], 0) - slip])
    signs = (np.sign(values) * (np.abs(values) > tolerance)).astype(int).tolist()
    return Statement("contacts", [state(*each) for each in signs], point=prover.account.serial)


def freedom(problem: Problem, analysis: Analysis, undetermined: Sequence[str]) -> Details:
    """The contacts whose reactions are not determined, and those whose velocities vary with them.

    The directions are those of the linearised equation that change no contact's state.
    """
    linear, n, (W, _, _) = analysis.linear, analysis.system.n, arrays(problem)
    moving = set(undetermined)
    columns = [j for j, name in enumerate(problem.variables) if name in moving]
    held = {j for row in (*linear.held, *linear.weak) for j in row}
    columns += [j for j in range(n, analysis.system.size) if j not in held]
    rows = [row for i, row in enumerate(linear.A) if i not in held]
    A = to_csr(rows, analysis.system.size)[:, columns].toarray()
    _, values, directions = np.linalg.svd(A, full_matrices=False)
    null = directions[values <= max(1e-9 * values[0], values[-1])][:, : len(moving)]
    changes = np.abs(W[:, columns[: len(moving)]] @ null.T).max(axis=1)
    varies = (changes > _NEGLIGIBLE * abs(W).max()).reshape(len(problem.contacts), -1).any(axis=1)
    size = len(problem.contacts[0].r)
    reactions = dict.fromkeys(problem.contacts[j // size].name for j in columns[: len(moving)])
    velocities = [contact.name for contact, so in zip(problem.contacts, varies) if so]
    return Details(free_reactions=list(reactions), free_velocities=velocities)
