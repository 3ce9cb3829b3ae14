"""Ten typical CVXPY models, audited at Clarabel's point.

    python benchmarks/cvxpy_models.py [SIZE [NAME ...]]

Each model is a function of a random generator and a size, and has a parameter named p.
"""

import sys
import time

import cvxpy as cp
import numpy as np

import verify


def _parameter(value):
    return cp.Parameter(name="p", nonneg=True, value=value)


def _samples(random, n):
    X = random.normal(size=(4 * n, n))
    return X, X @ (np.arange(n) % 2) + random.normal(size=4 * n), cp.Variable(n, name="w")


def portfolio(random, n):
    returns, w = random.normal(size=(3 * n, n)), cp.Variable(n, name="w", nonneg=True)
    gain = random.random(n) @ w - _parameter(0.5) * cp.quad_form(w, np.cov(returns.T))
    return cp.Problem(cp.Maximize(gain), [cp.sum(w) == 1])


def lasso(random, n):
    X, y, w = _samples(random, n)
    loss = cp.sum_squares(X @ w - y) / (2 * len(y))
    return cp.Problem(cp.Minimize(loss + _parameter(0.3) * cp.norm1(w)))


def svm(random, n):
    (X, y, w), b = _samples(random, n), cp.Variable(name="b")
    loss = cp.sum(cp.pos(1 - cp.multiply(np.sign(y), X @ w + b)))
    return cp.Problem(cp.Minimize(cp.sum_squares(w) / 2 + _parameter(0.7) * loss))


def logistic_regression(random, n):
    X, y, w = _samples(random, n)
    loss = cp.sum(cp.logistic(-cp.multiply(np.sign(y), X @ w)))
    return cp.Problem(cp.Minimize(loss + _parameter(1.5) * cp.norm1(w)))


def robust_fit(random, n):
    X, y, w = _samples(random, n)
    return cp.Problem(cp.Minimize(cp.sum(cp.huber(X @ w - y, _parameter(0.6)))))


def total_variation(random, n):
    image, U = np.tri(n) + random.normal(size=(n, n)) / 5, cp.Variable((n, n), name="U")
    return cp.Problem(cp.Minimize(cp.sum_squares(U - image) / 2 + _parameter(0.2) * cp.tv(U)))


def mpc(random, n):
    A, B = np.array([[1, 0.5], [0, 1]]), np.array([[0.125], [0.5]])
    x, u = cp.Variable((2, 2 * n + 1), name="x"), cp.Variable((1, 2 * n), name="u")
    cost, rows = 0, [x[:, 0] == cp.hstack([_parameter(3 + random.random()), 0])]
    for t in range(2 * n):
        cost += cp.quad_form(x[:, t + 1], np.diag([1, 0.1])) + cp.sum_squares(u[:, t])
        rows += [x[:, t + 1] == A @ x[:, t] + B @ u[:, t], cp.norm(u[:, t], "inf") <= 1]
    return cp.Problem(cp.Minimize(cost), rows)


def enclosing_ball(random, n):
    points, stretch = random.normal(size=(4 * n, 3)), _parameter(1.2)
    centre, radius = cp.Variable(3, name="centre"), cp.Variable(name="radius")
    rows = [cp.norm(centre - stretch * point) <= radius for point in points]
    return cp.Problem(cp.Minimize(radius), rows)


def max_cut(random, n):
    W, X = np.triu(random.random((n, n)), 1), cp.Variable((n, n), name="X", PSD=True)
    cut = cp.sum(cp.multiply(W, 1 - X)) / 2 + _parameter(0.1) * (1 - X[0, 1]) / 2
    return cp.Problem(cp.Maximize(cut), [cp.diag(X) == 1])


def nearest_correlation(random, n):
    C, X = random.uniform(-0.8, 0.8, (n, n)), cp.Variable((n, n), name="X", symmetric=True)
    distance = cp.norm(X - _parameter(0.9) * (C + C.T), "fro")
    return cp.Problem(cp.Minimize(distance), [X >> 0, cp.diag(X) == 1])


MODELS = (
    portfolio, lasso, svm, logistic_regression, robust_fit, total_variation, mpc, enclosing_ball,
    max_cut, nearest_correlation,
)  # fmt: skip


def solved(model, n):
    problem = model(np.random.default_rng(1), n)
    problem.solve(cp.CLARABEL)
    return problem


def slopes(problem, step, values):
    """The derivative in p of the entries' `values`, by central differences of re-solves."""
    p, ends = problem.param_dict["p"], []
    tight = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11)
    for value in (p.value + step, p.value - step):
        p.value = value
        problem.solve(cp.CLARABEL, **tight)
        ends.append(np.array(values(problem)))
    return (ends[0] - ends[1]) / (2 * step)


def _refined(problem):
    """Clarabel's own digits need a step so long that, in a large model, it crosses kinks."""
    return [*verify.audit(problem).x.values()]


def _row(model, n):
    problem, start = solved(model, n), time.perf_counter()
    result, seconds = verify.audit(problem), time.perf_counter() - start
    found, stable = result.checks["solution"], result.checks["lipschitz_stability"]
    gap = abs((result.objective or np.nan) - problem.value)
    undecided = [key for key, check in result.checks.items() if check.status == "undecided"]
    right = verify.sensitivity(problem, "p").right
    error = abs([*right.values()] - slopes(problem, 1e-6, _refined)).max() if right else np.nan
    return (
        f"solution {found.status} ({found.evidence}), stability {stable.status}, "
        f"{len(undecided)} undecided, objective off by {gap:.0e}, slopes by {error:.0e}, "
        f"{seconds:.1f} s"
    )


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 10
    for model in MODELS:
        if model.__name__ in (sys.argv[2:] or [model.__name__]):
            print(f"{model.__name__:20} {_row(model, size)}", flush=True)
