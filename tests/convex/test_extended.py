"""Ranked sums and spectral functions against other spellings of the same function.

The data are small integers and each point is a planted solution, so ties, weak multipliers and
singular or indefinite Hessians are the usual case.
"""

from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest
from flint import arb, fmpq

import verify
from verify.convex.eigenvalues import eigenvalues

NAMES = ["a", "b", "c", "d", "e", "f"]


def _linear(weights):
    return " + ".join(f"({w})*{name}" for w, name in zip(weights, NAMES))


def _ranked(weights, typed):
    def draw(random):
        x, forms = random.integers(0, 2, 4), sorted(set(permutations(weights)))
        top = [w for w in forms if np.dot(w, x) == max(np.dot(forms, x))]
        picked = [top[k] for k in random.integers(len(top), size=random.choice([1, 2, 4]))]
        return x, np.mean(picked, 0), np.dot(top[0], x)

    return typed, f"max({', '.join(map(_linear, sorted(set(permutations(weights)))))})", draw


def _diagonal(order, k):
    """The sum of the k largest eigenvalues, at a diagonal matrix."""
    cells = [(i, j) for i in range(order) for j in range(i, order)]

    def draw(random):
        values = random.integers(0, 2, order)
        sets = [np.isin(range(order), s) for s in combinations(range(order), k)]
        top = [s for s in sets if s @ values == max(np.dot(sets, values))]
        slope = np.mean([top[i] for i in random.integers(len(top), size=random.choice([1, 4]))], 0)
        x, subgradient = ([v[i] * (i == j) for i, j in cells] for v in (values, slope))
        return np.array(x), np.array(subgradient), top[0] @ values

    return draw


def _nuclear(random):
    values = random.integers(0, 3, 2) * random.integers(0, 2, 2)
    slope = np.where(values, 1, random.choice([0, 0.5, 1], 2))
    return np.diag(values).ravel(), np.diag(slope).ravel(), values.sum()


def _operator(random):
    values = random.integers(1, 3, 2)
    share = random.choice([0, 0.5, 1]) if values[0] == values[1] else int(values[0] > values[1])
    return np.diag(values).ravel(), np.diag([share, 1 - share]).ravel(), values.max()


HALVES = "norm(a + d, b - c)", "norm(a - d, b + c)"
SPELLINGS = [
    _ranked((1, 1, 0, 0), "sum_largest(a, b, c, d, 2)"),
    _ranked((1, 0.5, 0, 0), "sum_largest(a, b, c, d, 3/2)"),
    _ranked((2, 1, 1, -1), "dotsort(a, b, c, d, 1, 2, -1, 1)"),
    ("lambda_max(a, b, c)", "(a + c)/2 + norm((a - c)/2, b)", _diagonal(2, 1)),
    (
        "lambda_sum_largest(a, b, c, d, e, f, 2)",
        "a + d + f + lambda_max(-a, -b, -c, -d, -e, -f)",
        _diagonal(3, 2),
    ),
    ("sigma_max(a, b, c, d, 2)", "({} + {})/2".format(*HALVES), _operator),
    ("normNuc(a, b, c, d, 2)", "max({}, {})".format(*HALVES), _nuclear),
]
KEYS = ["solution", "strict_complementarity", "isolated_calmness", "lipschitz_stability"]
KEYS += ["scd_regularity", "sosc", "ssosc"]


def _audits(random, spellings, draw):
    x, slope, value = draw(random)
    names, n = NAMES[: len(x)], len(x)
    B = random.integers(-1, 2, (random.choice([1, n - 1, n + 2]), n))
    Q = B.T @ B - np.diag(random.random(n) < 0.1)
    is_constraint = random.random() < 0.4
    force = random.choice([0, 1, 1]) if is_constraint else 1
    shift = Q @ x + force * slope + (random.random() < 0.1) * np.eye(n)[0]
    products = (f"({Q[i, j]})*{s}*{t}/2" for i, s in enumerate(names) for j, t in enumerate(names))
    smooth = " + ".join([*products, _linear(-shift)])
    for q in spellings:
        parts = {"minimize": f"{smooth} + {q}"}
        if is_constraint:
            parts = {"minimize": smooth, "constraints": [f"{q} <= {value}"]}
        problem = verify.CompositeEquation(names, **parts)
        yield verify.audit(problem, x.tolist(), radius=0, time_limit=None)


def compared(typed, other, draw, seeds):
    """How often each verdict was reached by both spellings. They must never differ."""
    counts = Counter()
    for seed in seeds:
        ours, theirs = _audits(np.random.default_rng(seed), (typed, other), draw)
        for key in KEYS:
            statuses = {ours.checks[key].status, theirs.checks[key].status}
            assert statuses != {"holds", "fails"}, (seed, key)
            counts[key, statuses.pop() if len(statuses) == 1 else "one"] += 1
        is_proved = theirs.evidence.get("unique") != "numerical"
        assert not is_proved or {ours.unique, theirs.unique} != {True, False}, seed
    return counts


@pytest.mark.parametrize(("typed", "other", "draw"), SPELLINGS, ids=[s[0] for s in SPELLINGS])
def test_the_verdicts_are_those_of_another_spelling(typed, other, draw):
    counts = compared(typed, other, draw, range(12))
    assert counts["lipschitz_stability", "holds"] and counts["solution", "holds"] > 3


def test_eigenvalues_are_exact_where_they_are_rational_and_else_enclosed():
    high, two, also_two, low = eigenvalues(
        [[fmpq(a) for a in row] for row in ([2, 0, 0, 0], [0, 2, 0, 0], [0, 0, 2, 1], [0, 0, 1, 1])]
    )
    assert two == also_two == fmpq(2)
    for found, side in ((high, 1), (low, -1)):
        assert found.overlaps((3 + side * arb(5).sqrt()) / 2) and 0 < found.rad() < 1e-13
