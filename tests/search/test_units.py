"""Numerical verdicts survive a change of units, and a redundant row.

``python -m tests.search.test_units N`` runs N instances of each.
"""

import random
import sys
from collections import Counter
from unittest import mock

from flint import fmpq
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

import verify
from tests.conftest import SEEDED
from tests.search.test_perturbed import rescaled
from verify.model.function import weighted_sum
from verify.model.lifting import smooth_part
from verify.search.polishing import Search
from verify.testing import strategies

ON_X = ["scd_regularity", "isolated_calmness", "lipschitz_stability", "sosc", "ssosc"]


def numerically(problem, point):
    def nothing(*arguments, **keywords):
        return None

    with (
        mock.patch.multiple(Search, _proved=lambda search: iter(()), _quickly_exact=nothing),
        mock.patch("verify.search.finding.vertex_if_linear", nothing),
        mock.patch.multiple("verify.search.nearby", as_solution=nothing, vertex_if_linear=nothing),
        mock.patch("verify.search.polishing.as_solution", nothing),
    ):
        return verify.audit(problem, point, time_limit=None)


def in_other_units(problem, x, rng):
    columns = [fmpq(10) ** rng.randint(-9, 9) for _ in x]
    point = [value / float(column) for value, column in zip(x, columns)]
    return rescaled(problem, columns, rng, 9), point, None


def with_a_redundant_row(problem, x, rng):
    """A multiple of an active row, plus multiples of the equations."""
    active = verify.audit(problem, time_limit=None).active
    rows = [row for row in smooth_part(problem).rows if row.name in active]
    if not rows:
        return None
    first = rng.choice(rows)
    others = [(fmpq(rng.randint(-2, 2)), r.g) for r in rows if r.is_equality and r is not first]
    body = weighted_sum([(fmpq(rng.randint(1, 9), 7), first.g), *others])
    implied = problem.scope.constraint("implied", (0 if first.is_equality else None, body, 0))
    return problem.made_continuous([implied]), x, ON_X


def compare(planted, change, rng):
    """Whether the changed problem's verdicts are the same, fewer, or different."""
    x = [float(value) + 1e-14 * rng.uniform(-1, 1) for value in planted.x.entries()]
    before = numerically(planted.problem, x)
    if before.checks["solution"].status != "holds" or before.distance > 1e-9:
        return "skipped"
    if (changed := change(planted.problem, x, rng)) is None:
        return "skipped"
    problem, point, keys = changed
    after = numerically(problem, point)
    moves = zip(after.x.values(), point, x)
    if any(abs(new / given - 1) > 1e-7 for new, given, old in moves if abs(old) > 1e-9):
        return "at another solution"
    pairs = {
        (before.checks[key].status, after.checks[key].status)
        for key in ["solution", *(keys or before.checks)]
        if before.checks[key].evidence
    }
    if pairs & {("holds", "fails"), ("fails", "holds")}:
        return "different"
    return "same" if all(old == new for old, new in pairs) else "fewer"


def campaign(change, examples):
    counts = Counter()

    @seed(0)
    @settings(SEEDED, max_examples=examples, phases=[Phase.generate])
    @given(
        strategies.polyhedral_equations() | strategies.polyhedral_equations(nondegenerate=False),
        st.integers(0, 2**32).map(random.Random),
    )
    def run(planted, rng):
        counts[compare(planted, change, rng)] += 1

    run()
    return counts


def test_numerical_verdicts_survive_rescaling_by_up_to_a_billion():
    counts = campaign(in_other_units, 50)
    assert not counts["different"]
    assert counts["same"] > 10 * counts["fewer"]


def test_numerical_verdicts_on_x_survive_a_redundant_row():
    counts = campaign(with_a_redundant_row, 50)
    assert not counts["different"]
    assert counts["same"] > 10 * counts["fewer"]


if __name__ == "__main__":
    for each in (in_other_units, with_a_redundant_row):
        print(each.__name__, dict(campaign(each, int(sys.argv[1]))))
