"""Rates of runs whose rates are known."""

import math

import numpy as np
import pytest

import verify
from verify import CompositeEquation, InputError

PROBLEM = CompositeEquation(["x"], ["x^3 + x - 4"], "abs(x)")
[ROOT] = [root.real for root in np.roots([1, 0, 1, -3]) if not root.imag]


def iterated(step, count, x=3.0):
    return [[x], *([x := step(x, x**3 + x - 3)] for _ in range(count))]


def with_errors(errors):
    return [[ROOT + error] for error in errors]


RUNS = {
    "newton": ("superlinear", iterated(lambda x, f: x - f / (3 * x * x + 1), 6)),
    "newton, long after": ("superlinear", iterated(lambda x, f: x - f / (3 * x * x + 1), 40)),
    "single": ("superlinear", np.float32(iterated(lambda x, f: x - f / (3 * x * x + 1), 12))),
    "one step": ("superlinear", with_errors([1, 0])),
    "too fast to see": ("superlinear", with_errors([1, 1e-5, 1e-10, 0])),
    "factorial": ("superlinear", with_errors(1 / math.factorial(k) for k in range(1, 25))),
    "damped at first": ("superlinear", with_errors([*0.8 ** np.arange(20), 1e-3, 1e-6, 1e-12])),
    "chord": ("linear", iterated(lambda x, f: x - f / 28, 300)),
    "a matrix 0.1% off": ("linear", iterated(lambda x, f: x - f / (3 * x * x + 1) / 1.001, 15)),
    "zigzag": ("linear", with_errors(np.cumprod([0.5, 0.05] * 6))),
    "slow": ("linear", with_errors(0.99 ** np.arange(50))),
    "sublinear": ("none", with_errors(1 / np.arange(1, 200))),
    "stuck": ("none", with_errors([1, 0.1, *[1e-3] * 6])),
    "cycle": ("none", with_errors([1, -0.5] * 5)),
    "diverging": ("none", with_errors(2.0 ** np.arange(8))),
}


@pytest.mark.parametrize("name", RUNS)
def test_rates(name):
    rate, iterates = RUNS[name]
    found = verify.convergence(PROBLEM, iterates)
    assert found.errors == pytest.approx([abs(float(x) - ROOT) for [x] in iterates], abs=2e-7)
    assert (found.rate, found.promised) == (rate, "superlinear")
    assert found.as_promised == (rate == "superlinear")


def test_a_run_in_many_digits_is_measured_in_them():
    problem = CompositeEquation(["x"], ["exp(x) + x - 5"], "abs(x)")
    found = verify.convergence(problem, verify.solve(problem, [1.2], method=6, digits=60))
    assert (found.rate, found.evidence) == ("superlinear", "interval")
    assert any(1e-45 < error < 1e-20 for error in found.errors)
    assert "Superlinear" in found.report()


def test_an_irregular_solution_is_named():
    problem = CompositeEquation(["x", "y"], ["x^2", "y"], "abs(y)")
    found = verify.convergence(problem, verify.solve(problem, [1, 1], method=6))
    assert (found.rate, found.promised, found.as_promised) == ("linear", None, None)
    assert "scd_regularity fails" in found.reason and "singular" in found.reason


@pytest.mark.parametrize(
    ("iterates", "message"),
    [([[1]], "at least two"), ([[3], [2]], "needs three"), ([[1], [1, 2]], r"iterates\[1\]")],
)
def test_bad_iterates(iterates, message):
    with pytest.raises(InputError, match=message):
        verify.convergence(PROBLEM, iterates)
