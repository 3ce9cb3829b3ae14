"""NumPy functions are traced rightly, or refused."""
# ruff: noqa: E501

import math
import random

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import verify
from tests.formats.model_files import jet, ranges

A, POINT = np.array([[1.0, 2, 0], [0.5, -1, 3]]), np.array([0.3, -0.7, 1.1])
FUNCTIONS = """
x @ x + x.dot(A.T @ A @ x); np.sum((A @ x - 1) ** 2); sum(v * v for v in x); np.prod(x) / x[2]
np.exp(x).sum() - np.log(x[2]); np.mean(np.sin(x) * np.cosh(x[::-1])); 2 ** x[0] + x[2] ** x[0]
np.linalg.norm(x); np.linalg.norm(A @ x, 1); np.linalg.norm(x, np.inf); abs(x[1]) + np.abs(x).max()
np.maximum(x, 0.5).sum(); np.min(x); np.clip(x, 0, 1) @ x; np.where(x > 0, x**2, -x).sum()
np.where((x > 0) & (x < 1), x, 0).sum(); ((x > 0) * x).sum(); np.logaddexp(0, A @ x).sum()
np.log1p(np.exp(-x)).sum(); special.expit(x).sum(); np.diff(x) @ np.cumsum(x)[1:]; np.var(x)
np.exp(np.array([x[0], x[1] * x[2]])).sum(); np.sqrt(np.asarray(x) ** 2 + 1).sum(); np.outer(x, x).trace()
np.concatenate([x, [1.0]]) @ np.hstack([2, x]); np.polyval(x, 0.5); np.arctan2(x[0], x[1]); np.hypot(*x[:2])
(pd.Series([1.0, 2, 4]) * x[0]).sum(); np.exp(x[0] * pd.Series([1.0, 2])).sum(); np.float64(2) * x[0]
np.einsum('i,i', x, x); np.sum(np.outer(x, x) * A[0], axis=0)[1]; np.tanh(x.reshape(3, 1).T @ x)[0]
x.clip(0, [1, np.inf, 1]) @ x; np.sum(x, dtype=float); x[0] * np.any(x > 1); optimize.rosen(x); np.max(np.outer(x, x)); np.power(x[2], 1.5); np.square(x).mean(); np.std(x)
"""


@pytest.mark.parametrize("text", FUNCTIONS.strip().replace("\n", "; ").split("; "))
def test_a_trace_has_the_functions_value_and_slopes(text):
    def function(x):
        return eval(
            text, {"np": np, "pd": pd, "optimize": optimize, "special": special, "A": A, "x": x}
        )

    problem = verify.from_scipy(function, POINT)
    parts = [problem.objective, *(problem.scope.function(term.node()) for term in problem.terms)]
    value, gradient = (sum(jet(part, POINT)[k] for part in parts) for k in (0, 1))
    assert value == pytest.approx(function(POINT))
    assert gradient == pytest.approx(optimize.approx_fprime(POINT, function), abs=1e-3)


def test_arrays_may_be_filled_and_changed_in_place():
    def function(x):
        r = np.zeros_like(x)
        r[0] = x[0] - 1
        r[1:] += x[1:]
        x *= 2
        return r @ r + x[0]

    assert verify.audit(verify.from_scipy(function, [0, 0, 0]), time_limit=None).status == "holds"


def test_a_clip_in_place_is_traced():
    def function(x):
        np.clip(x, 0, None, out=x)
        return x[0]

    assert verify.audit(verify.from_scipy(function, [-1.0]), time_limit=None).objective == 0


def swallowing(x):
    try:
        return x[0] if x[0] > 5 else x[0] ** 2
    except Exception:
        return x[0] ** 2


def filling(x):
    r = np.zeros(3)
    r[0] = x[0]
    return r


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x: x[0] if x[0] > 0 else -x[0], r"line \d+ of test_scipy.py: it branches"),
        (lambda x: max(x[0], 0), "branches"),
        (lambda x: 1 if x[0] == 7 else x[0], "branches"),
        (lambda x: np.sort(x)[0], "branches"),
        (lambda x: x[np.argmax(x)], "branches"),
        (lambda x: np.sum(x[x > 0]), "cannot be traced"),
        (swallowing, "branches"),
        (lambda x: math.exp(x[0]), "the math module"),
        (filling, "np.zeros_like"),
        (lambda x: np.floor(x).sum(), "'floor'"),
        (lambda x: np.linalg.det(np.outer(x, x)), "works on floats but not on symbols"),
        (lambda x: x[0] + random.random(), "may be random"),
        (lambda x: x[0] ** (2 if isinstance(x[0], float) else 4), "test the type"),
        (lambda x: (x @ x, 2 * x), "value and a gradient"),
        (lambda x: None, "real numbers"),
    ],
)
def test_what_cannot_be_traced_is_refused(function, cause):
    with pytest.raises(verify.InputError, match=cause):
        verify.from_scipy(function, POINT)


def test_the_arguments_of_minimize():
    arguments = {
        "args": (2,),
        "bounds": [(0, None), (None, 5)],
        "constraints": [
            {"type": "ineq", "fun": lambda x, top: top - x[0] - x[1], "args": (2,)},
            optimize.NonlinearConstraint(lambda x: x**2, -np.inf, [9, 16]),
        ],
    }

    def cost(x, centre):
        return np.sum((x - centre) ** 2)

    solved = optimize.minimize(cost, [0, 0], **arguments)
    problem = verify.from_scipy(cost, solved, names=["a", "b"], **arguments)
    assert ranges(problem) == {
        "constraints[0]": (0, None),
        "constraints[1][0]": (None, 9),
        "constraints[1][1]": (None, 16),
        "bounds(a)": (0, None),
        "bounds(b)": (None, 5),
    }
    assert verify.audit(problem, time_limit=None).x_exact == {"a": "1", "b": "1"}


def test_residuals_are_those_of_least_squares():
    t, y, bounds = np.arange(4.0), np.array([2, 1.1, 0.4, 0.3]), ([0, 0.7], [9, 9])

    def residuals(p):
        return p[0] * np.exp(-p[1] * t) - y

    solved = optimize.least_squares(residuals, [1, 1], bounds=bounds)
    result = verify.audit(verify.from_scipy(residuals, solved, bounds=bounds), time_limit=None)
    assert (result.status, result.active) == ("holds", ["bounds(x[1])"])
    assert result.objective == pytest.approx(solved.cost)
    with pytest.raises(verify.InputError, match="could be two pairs"):
        verify.from_scipy(residuals, [0.5, 2.5], bounds=([0, 1], [2, 3]))
    with pytest.raises(verify.InputError, match="robust loss"):
        verify.from_scipy(residuals, optimize.least_squares(residuals, [1, 1], loss="cauchy"))
