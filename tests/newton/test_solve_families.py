"""The default solver on seeded random families, checked without any of its code."""

import numpy as np
import pytest
from scipy import sparse as sp

import verify


def integers(random, *shape):
    return random.integers(-5, 6, shape)


def solved(problem):
    result = verify.solve(problem)
    assert result.converged, result.reason
    return np.array(list(result.x.values()))


def planted(random, M):
    """A right side with a solution, a third of whose pairs are both zero."""
    kind, size = random.integers(0, 3, len(M)), random.integers(1, 9, len(M))
    return M, (kind == 1) * size - M @ ((kind == 0) * size)


def semidefinite(random):
    B = integers(random, 12, 4)
    return planted(random, B @ B.T)


def singular(random):
    return planted(random, integers(random, 8, 4) @ integers(random, 4, 8))


def game(A, B):
    return np.block([[np.zeros((len(A), len(A))), A], [B, np.zeros((len(B), len(B)))]])


def bimatrix(random):
    return game(random.integers(1, 20, (4, 5)), random.integers(1, 20, (5, 4))), -np.ones(9)


def zero_sum(random):
    A = random.integers(1, 6, (6, 6))
    return game(-A, A.T), np.repeat([1, -1], 6)


def friction(random):
    """Three contacts, each with a normal force, two tangential ones and a sliding speed."""
    normal, tangent = integers(random, 3, 5), integers(random, 3, 5)
    normal[:, 0] = 1
    J, E = (
        np.vstack([normal, tangent, -tangent]),
        np.vstack([np.zeros((3, 3)), np.eye(3), np.eye(3)]),
    )
    cone = np.hstack([np.eye(3) / 2, -E[3:].T])
    return np.block([[J @ J.T, E], [cone, np.zeros((3, 3))]]), np.r_[
        J @ integers(random, 5), 0, 0, 0
    ]


@pytest.mark.parametrize("spread", [0, 14])
@pytest.mark.parametrize("family", [semidefinite, singular, bimatrix, zero_sum, friction])
def test_lcps(family, spread):
    for random in map(np.random.default_rng, range(3)):
        M, q = family(random)
        rows, columns = 2.0 ** random.integers(-spread, spread + 1, (2, len(q)))
        x = columns * solved(verify.lcp(rows[:, None] * M * columns, rows * q))
        assert abs(np.minimum(x, M @ x + q)).max() < 1e-8


def test_unbounded_solution_sets_do_not_draw_the_solver_far_out():
    for random in map(np.random.default_rng, range(60)):
        M, q = semidefinite(random)
        x = solved(verify.lcp(M, q))
        assert x.max() < 2000
        assert abs(np.minimum(x, M @ x + q)).max() < 1e-9


def test_a_solution_that_is_far_out_is_still_found():
    assert solved(verify.lcp(np.eye(2), [-1e8, -1])) == pytest.approx([1e8, 1])


def test_a_large_sparse_obstacle_problem():
    M = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(2000, 2000)).tocsr()
    q = np.sin(np.arange(2000) / 200).round(3)
    x = solved(verify.lcp(M, q))
    assert abs(np.minimum(x, M @ x + q)).max() < 1e-9
    assert 0 < (x > 0).sum() < 2000


def test_a_wide_lasso_agrees_with_scikit_learn():
    linear_model = pytest.importorskip("sklearn.linear_model")
    random = np.random.default_rng(0)
    X = integers(random, 200, 1000)
    y = X[:, :10] @ integers(random, 10) + integers(random, 200)
    theirs = linear_model.Lasso(0.5, fit_intercept=False, tol=1e-13, max_iter=10**5).fit(X, y).coef_
    ours = solved(verify.lasso(X, y, 0.5))
    assert ours == pytest.approx(theirs, abs=1e-9)
    assert list(ours != 0) == list(theirs != 0)


def combination(row):
    return " + ".join(f"({a})*x{i}" for i, a in enumerate(row))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("loss", "slope"),
    [("({})^2/2", lambda t: t), ("log(1 + exp({}))", lambda t: 1 / (1 + np.exp(-t)))],
)
def test_group_lassos(seed, loss, slope):
    random = np.random.default_rng(seed)
    X, y = integers(random, 5, 9), integers(random, 5)
    terms = [loss.format(f"{combination(row)} - ({b})") for row, b in zip(X, y)]
    terms += [f"3*norm(x{i}, x{i + 1}, x{i + 2})" for i in (0, 3, 6)]
    x = solved(verify.CompositeEquation([f"x{i}" for i in range(9)], minimize=" + ".join(terms)))
    z = (x - X.T @ slope(X @ x - y)).reshape(3, 3)
    prox = z * np.maximum(0, 1 - 3 / np.linalg.norm(z, axis=1, keepdims=True))
    assert x == pytest.approx(prox.ravel(), abs=1e-9)


def test_a_huber_fit_ignores_the_size_of_an_outlier():
    fit = " + ".join(f"(x - {y} - r{i})^2 + huber(r{i}, 1)" for i, y in enumerate([1, 2, 3, 1000]))
    x = solved(verify.CompositeEquation(["x", "r0", "r1", "r2", "r3"], minimize=fit))
    # Each datum pulls with 2(x − y)/3, clipped to ±1.
    assert x[0] == pytest.approx(2.5)


def test_a_long_row_in_a_large_nonlinear_program():
    names = [f"x{i}" for i in range(400)]
    entropy = " + ".join(f"{x}*log({x}) + {i % 7}*{x}" for i, x in enumerate(names))
    x = solved(verify.nlp(entropy, names, [" + ".join(names) + " == 1"], lower=0))
    weights = np.exp(-(np.arange(400) % 7))
    assert x == pytest.approx(weights / weights.sum(), rel=1e-10)
