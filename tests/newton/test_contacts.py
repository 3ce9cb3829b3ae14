import numpy as np
import pytest
from scipy.sparse import csr_array

from verify.newton.contacts import solve_contacts


def planted(seed, dimension, freedoms, contacts=9):
    """A problem with a known solution, whose contacts are open, stick and slip in turn."""
    rng = np.random.default_rng(seed)
    H = rng.normal(size=(freedoms, contacts * dimension))
    mu = rng.choice([0, 0.3, 0.8], contacts)
    direction = rng.normal(size=(contacts, dimension - 1))
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    is_open, sticks = np.arange(contacts) % 3 == 0, np.arange(contacts) % 3 == 1
    normal = rng.uniform(0.5, 1, contacts) * ~is_open
    r = np.c_[normal, direction * (mu * normal * np.where(sticks, 0.5, 1))[:, None]].ravel()
    u = np.c_[is_open, -direction * ~sticks[:, None]].ravel()
    return csr_array(H.T @ H), u - H.T @ H @ r, mu, r


def solve(W, b, mu, start=None, tolerance=1e-12, limit=100):
    b, mu = np.array(b, float), np.array(mu, float)
    start = 0 * b if start is None else np.array(start, float)
    return solve_contacts(csr_array(W), b, mu, len(b) // len(mu), start, tolerance, limit)


@pytest.mark.parametrize(
    ("b", "mu", "r"),
    [
        ([1, 5], 0.5, [0, 0]),
        ([-2, 0.5], 0.5, [2, -0.5]),
        ([-2, 3, 4], 0.5, [2, -0.6, -0.8]),
        ([-2, 3, 4], 0, [2, 0, 0]),
        ([-2, 0, 0], 0, [2, 0, 0]),
        ([0, 0, 0], 0.5, [0, 0, 0]),
    ],
)
@pytest.mark.parametrize("start", [0, 3])
def test_one_contact(b, mu, r, start):
    run = solve(np.eye(len(b)), b, [mu], np.full(len(b), start))
    assert run.converged
    assert run.r == pytest.approx(r, abs=1e-10)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("freedoms", [6, 40])
@pytest.mark.parametrize("seed", range(3))
def test_a_solution_from_zero_obeys_coulombs_law(seed, dimension, freedoms):
    W, b, mu, _ = planted(seed, dimension, freedoms)
    run = solve(W, b, mu, tolerance=1e-11)
    assert run.converged
    r, u = run.r.reshape(-1, dimension), (W @ run.r + b).reshape(-1, dimension)
    slip = np.linalg.norm(u[:, 1:], axis=1)
    assert min(u[:, 0]) > -1e-8
    assert min(mu * r[:, 0] - np.linalg.norm(r[:, 1:], axis=1)) > -1e-8
    assert min(r[:, 0]) > -1e-8
    assert (r * u).sum(axis=1) + mu * r[:, 0] * slip == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("freedoms", [4, 40])
def test_polishing_stops_at_rounding_level_near_the_start(dimension, freedoms):
    W, b, mu, r = planted(0, dimension, freedoms)
    run = solve(W, b, mu, r.round(8), tolerance=0)
    assert run.residuals[-1] < 1e-14
    assert len(run.residuals) < 8
    assert run.r == pytest.approx(r, abs=1e-6)


def test_units_do_not_matter():
    W, b, mu, _ = planted(1, 3, 40)
    plain, scaled = solve(W, b, mu, limit=4), solve(W * 1e-12, b * 1e-5, mu, limit=4)
    assert scaled.residuals == pytest.approx(plain.residuals)
    assert scaled.r == pytest.approx(plain.r * 1e7, abs=1e-3)
    assert not plain.converged
    assert len(plain.residuals) == 5
    assert "limit" in plain.reason


def test_a_wide_gap_does_not_hide_another_contact():
    assert solve(np.eye(4), [1e15, 0, -1, 0], [0.5, 0.5]).r == pytest.approx([0, 0, 1, 0])


@pytest.mark.parametrize("W", [np.zeros((2, 2)), -np.eye(2), [[1.0, 2], [2, 4]]])
def test_a_problem_without_a_solution_does_not_converge(W):
    run = solve(W, [-1, 0], [1], limit=40)
    assert not run.converged
    assert np.isfinite(run.r).all()
