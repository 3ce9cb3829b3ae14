"""Time the audit of fits and of a semidefinite program, and its recheck, beside the solve.

    python benchmarks/large_models.py [--samples 1] [NAME ...]

`--samples` multiplies the number of samples in each fit. Each model runs in a process of its own,
so that its memory can be measured. The ratios are (time + 1 s)/(solve + 1 s).
"""

import argparse
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import casadi
import cvxpy as cp
import numpy as np

import verify

Solve = Callable[[], Any]


def by_cvxpy(model: cp.Problem, **options: Any) -> Solve:
    def solve() -> cp.Problem:
        model.solve(**options)
        return model

    return solve


def sparse_signal(random: np.random.Generator, samples: int, features: int) -> tuple[Any, Any]:
    """Random features, and a noisy response to the first eight."""
    X = random.normal(size=(samples, features))
    return X, X[:, :8] @ random.uniform(0.5, 1.5, 8) + random.normal(size=samples)


def lasso(random: np.random.Generator, factor: int) -> Solve:
    X, y = sparse_signal(random, 200 * factor, 1000)
    w = cp.Variable(1000, name="w")
    loss = cp.sum_squares(X @ w - y) + 60 * factor**0.5 * cp.norm1(w)
    return by_cvxpy(cp.Problem(cp.Minimize(loss)), solver="CLARABEL")


def logistic(random: np.random.Generator, factor: int) -> Solve:
    X, y = sparse_signal(random, 2000 * factor, 100)
    w = cp.Variable(100, name="w")
    loss = cp.sum(cp.logistic(-(np.sign(y)[:, None] * X) @ w)) + 40 * factor * cp.norm1(w)
    return by_cvxpy(cp.Problem(cp.Minimize(loss)), solver="CLARABEL")


def max_cut(random: np.random.Generator, factor: int) -> Solve:
    """The semidefinite relaxation, on a complete graph with 100 nodes."""
    weights = np.triu(random.integers(-99, 100, (100, 100)), 1) / 100
    X = cp.Variable((100, 100), symmetric=True, name="X")
    model = cp.Problem(cp.Minimize(cp.sum(cp.multiply(weights, X))), [X >> 0, cp.diag(X) == 1])
    return by_cvxpy(model, solver="SCS", eps=1e-9)


def curve_fit(random: np.random.Generator, factor: int) -> Solve:
    """The height, damping and frequency of an oscillation, from 10,000 samples."""
    t = np.linspace(0, 6, 10_000 * factor)
    y = 2 * np.exp(-t / 3) * np.cos(4 * t) + random.normal(scale=0.05, size=len(t))
    model = casadi.Opti()
    p = model.variable(3)
    model.minimize(casadi.sumsqr(p[0] * casadi.exp(-p[1] * t) * casadi.cos(p[2] * t) - y))
    model.set_initial(p, [1.5, 0.2, 3.9])
    model.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    return model.solve


MODELS = {model.__name__: model for model in (lasso, logistic, max_cut, curve_fit)}


def measure(name: str, factor: int) -> str:
    solve = MODELS[name](np.random.default_rng(0), factor)
    start = time.perf_counter()
    model, solved = solve(), time.perf_counter()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result, audited = verify.audit(model, time_limit=None), time.perf_counter()
    megabytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) >> 10
    outcome, checked = verify.check(verify.certify(model, result)), time.perf_counter()
    unit = solved - start + 1
    return (
        f"{name}: solve {solved - start:.1f} s; audit {audited - solved:.1f} s, ratio "
        f"{(audited - solved + 1) / unit:.1f}, {megabytes} MB more, "
        f"{result.checks['scd_regularity'].evidence}; certify and check {checked - audited:.1f} s, "
        f"ratio {(checked - audited + 1) / unit:.1f}, {outcome.status}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(MODELS))
    parser.add_argument("--samples", type=int, default=1)
    options = parser.parse_args()
    for name in options.names:
        with ProcessPoolExecutor(1) as process:
            print(process.submit(measure, name, options.samples).result(), flush=True)
