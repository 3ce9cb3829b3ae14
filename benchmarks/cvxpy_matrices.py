"""Time the audits of three matrix models against Clarabel's solves, in CPU seconds.

python benchmarks/cvxpy_matrices.py [order]
"""

import sys
import time

import cvxpy as cp
import numpy as np

import verify


def completion(order: int) -> cp.Problem:
    """A matrix of rank two, of which half the entries are seen with noise."""
    random = np.random.default_rng(0)
    truth = random.normal(size=(order, 2)) @ random.normal(size=(2, order))
    seen = random.random(truth.shape) < 0.5
    data = (truth + 0.1 * random.normal(size=truth.shape)).round(3)
    X = cp.Variable(truth.shape, name="X")
    return cp.Problem(cp.Minimize(cp.sum_squares(X[seen] - data[seen]) / 2 + cp.normNuc(X)))


def exact_completion(order: int) -> cp.Problem:
    """A matrix of rank two, of which two thirds of the entries must be matched."""
    random = np.random.default_rng(0)
    truth = random.integers(-4, 5, size=(order, 2)) @ random.integers(-4, 5, size=(2, order))
    seen = random.random(truth.shape) < 2 / 3
    X = cp.Variable(truth.shape, name="X")
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[seen] == truth[seen]])


def graphical_lasso(order: int) -> cp.Problem:
    random = np.random.default_rng(0)
    precision = np.eye(order) + 0.4 * (np.eye(order, k=1) + np.eye(order, k=-1))
    samples = random.multivariate_normal(np.zeros(order), np.linalg.inv(precision), 10 * order)
    X = cp.Variable((order, order), name="X", PSD=True)
    fit = cp.trace(np.cov(samples.T).round(4) @ X) - cp.log_det(X)
    return cp.Problem(cp.Minimize(fit + 0.1 * cp.sum(cp.abs(X))))


def main(order: int) -> None:
    for build in (completion, exact_completion, graphical_lasso):
        problem, start = build(order), time.process_time()
        problem.solve(cp.CLARABEL)
        solve, start = time.process_time() - start, time.process_time()
        check = verify.audit(problem, time_limit=None).checks["lipschitz_stability"]
        print(
            f"{build.__name__}: solve {solve:.2f}, allowance {10 * solve + 2:.1f}, "
            f"audit {time.process_time() - start:.1f}, stability {check.status} ({check.evidence})",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
