"""What an audit says of each contact of a friction problem."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from verify.arithmetic.scalars import ball, sign, to_float
from verify.branches.contacts import MARGINS, measured
from verify.errors import NotSmooth, Undecided
from verify.expression import graph
from verify.expression.jets import Tape, exactly
from verify.locate.point import Point
from verify.model.contact import Contact
from verify.model.floats import to_csr
from verify.model.problem import Problem
from verify.newton.friction import arrays
from verify.regularity.analysis import Analysis
from verify.regularity.patterns import Patterns

Update = dict[str, Any]
_NEGLIGIBLE = 1e-7


def with_contacts(
    problem: Problem, patterns: Patterns, found: Iterator[Update]
) -> Iterator[Update]:
    """The updates at one point, and what they mean for its contacts."""
    point, undetermined = patterns.point, None
    yield next(found)
    yield _at_fault(problem, point) if point.multipliers is None else _states(problem, point)
    for update in found:
        undetermined = update.get("undetermined", undetermined)
        yield update
    if undetermined:
        yield _freedom(problem, patterns.main, undetermined)


def _at_fault(problem: Problem, point: Point) -> Update:
    errors = [max(abs(to_float(point.at.F.get(r.value, 0))) for r in c.r) for c in problem.contacts]
    worst = (c.name for c, error in zip(problem.contacts, errors) if error >= max(errors) / 10)
    return {"details": {"contacts_at_fault": list(worst)}}


def _states(problem: Problem, point: Point) -> Update:
    if point.evidence != "numerical":
        with suppress(NotSmooth, Undecided):
            found = [_proved_state(contact, point) for contact in problem.contacts]
            return {"contacts": found, "evidence": {"contacts": point.evidence}}
    z, sizes = measured(problem, point.x[: point.system.n])
    mu, tolerance = arrays(problem)[2], MARGINS[0] * sizes[:, None]
    slip = np.linalg.norm(z[:, 1:], axis=1)
    values = np.column_stack([z[:, 0], mu * np.maximum(z[:, 0], 0) - slip])
    signs = (np.sign(values) * (np.abs(values) > tolerance)).astype(int).tolist()
    return {"contacts": [_state(*each) for each in signs], "evidence": {"contacts": "numerical"}}


def _proved_state(contact: Contact, point: Point) -> str:
    def side(node: graph.Node) -> int:
        convert = exactly if point.evidence == "exact" else ball
        return sign(Tape([node], [contact.name]).run([*map(convert, point.x)], 0, convert)[0][0])

    normal = side(contact.z[0])
    return _state(normal, side(contact.margin) if normal >= 0 else 0)


def _state(normal: int, margin: int) -> str:
    """From the signs of zₙ, and of μzₙ − ‖zₜ‖."""
    if normal < 0:
        return "open"
    if normal == 0:
        return "grazing" if margin < 0 else "touching"
    return {1: "stick", 0: "about to slip", -1: "slip"}[margin]


def _freedom(problem: Problem, analysis: Analysis, undetermined: Sequence[str]) -> Update:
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
    return {"details": {"free_reactions": list(reactions), "free_velocities": velocities}}
