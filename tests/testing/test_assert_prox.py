"""`assert_prox` passes textbook code, and catches mistakes planted in it."""

import re

import numpy as np
import pytest

from verify import CompositeEquation, InputError
from verify.testing import assert_prox

norm, I = np.linalg.norm, np.eye(3)


def problem(q=0, *constraints):
    return CompositeEquation(["a", "b", "c"], [0, 0, 0], q, constraints=constraints)


def soft(z, w=1.5):
    return np.sign(z) * np.maximum(abs(z) - w, 0)


def d_soft(z, w=1.5):
    return np.diag(abs(z) > w) * 1.0


def shrink(z, w=2):
    return z * (1 - w / norm(z)) if norm(z) > w else 0 * z


def d_shrink(z, w=2):
    r = norm(z)
    return (1 - w / r) * I + w * np.outer(z, z) / r**3 if r > w else 0 * I


def cone(z):
    t, r = z[0], norm(z[1:])
    return z if r <= t else 0 * z if r <= -t else (t + r) / 2 * np.r_[1, z[1:] / r]


def d_cone(z, side=1):
    t, r = z[0], norm(z[1:])
    if r <= abs(t):
        return I * (t >= 0)
    w = z[1:] / r
    turn = np.pad(np.eye(2) - np.outer(w, w), (1, 0))
    return (np.outer(np.r_[1, w], np.r_[1, w]) + (1 + side * t / r) * turn) / 2


def simplex(z):
    shifts = (np.cumsum(np.sort(z)[::-1]) - 1) / [1, 2, 3]
    return np.maximum(z - shifts.max(), 0)


def d_simplex(z):
    free = simplex(z) > 1e-12
    return np.diag(free) - np.outer(free, free) / free.sum()


def matrix(z):
    return np.array([[z[0], z[1] / 2**0.5], [z[1] / 2**0.5, z[2]]])


def spectral(z, h=None):
    values, Q = np.linalg.eigh(matrix(z))
    plus = np.maximum(values, 0)
    middle = np.diag(plus)
    if h is not None:
        mixed = plus[1] / (values[1] - values[0]) if values[0] <= 0 < values[1] else values[0] > 0
        middle = [[values[0] > 0, mixed], [mixed, values[1] > 0]] * (Q.T @ matrix(h) @ Q)
    X = Q @ middle @ Q.T
    return np.array([X[0, 0], X[0, 1] * 2**0.5, X[1, 1]])


LASSO = problem("1.5*(abs(a) + abs(b) + abs(c))")
GROUP = problem("2*norm(a, b, c)")
SPARSE = problem("2*norm(a, b, c) + 1.5*(abs(a) + abs(b) + abs(c))")
CONE = problem(0, "norm(b, c) <= a")
SIMPLEX = problem(0, "a + b + c == 1", "a >= 0", "b >= 0", "c >= 0")
HUBER = problem("huber(a, 0.7) + huber(b, 0.7) + huber(c, 0.7)")
PSD = problem(0, "psd([[a, b/sqrt(2)], [b/sqrt(2), c]])")
BALL = problem(0, "a^2 + b^2 + c^2 <= 4")
CORRECT = {
    "lasso": (LASSO, soft, d_soft),
    "the other side of the lasso's kink": (LASSO, soft, lambda z: np.diag(abs(z) >= 1.5)),
    "group": (GROUP, shrink, d_shrink),
    "sparse": (SPARSE, lambda z: shrink(soft(z)), lambda z: d_shrink(soft(z)) @ d_soft(z)),
    "cone": (CONE, cone, d_cone),
    "simplex": (SIMPLEX, simplex, d_simplex),
    "huber": (HUBER, lambda z: z - np.clip(z / 2, -0.7, 0.7), lambda z: (I + d_soft(z, 1.4)) / 2),
    "psd": (PSD, spectral, lambda z: [spectral(z, h) for h in I]),
    "ball": (BALL, lambda z: z - shrink(z), lambda z: I - d_shrink(z)),
}
WRONG = {
    "a forgotten weight": (LASSO, lambda z: soft(z, 1), None),
    "a hard threshold": (LASSO, lambda z: z * (abs(z) > 1.5), None),
    "a threshold slightly off": (LASSO, soft, lambda z: d_soft(z, 1.501)),
    "a lost rank-one term": (GROUP, shrink, lambda z: I * norm(shrink(z)) / max(norm(z), 1)),
    "the steps in the wrong order": (SPARSE, lambda z: soft(shrink(z)), None),
    "a wrong sign": (CONE, cone, lambda z: d_cone(z, -1)),
    "no polar cone": (CONE, lambda z: cone(z) if z[0] >= 0 else cone(-z), None),
    "clipping in place of projecting": (
        SIMPLEX,
        lambda z: np.maximum(z - (sum(z) - 1) / 3, 0),
        None,
    ),
    "huber's own kink": (HUBER, lambda z: np.where(abs(z) <= 0.7, z / 2, soft(z, 0.7)), None),
    "no mixed block": (PSD, spectral, lambda z: np.diag(spectral(z) != 0)),
    "a division by zero": (GROUP, lambda z: z * np.maximum(norm(z) - 2, 0) / norm(z), None),
    "a diagonal for a matrix": (LASSO, soft, lambda z: abs(z) > 1.5),
}
WRONG_ON_KINKS = {
    "the mean of two sides": (LASSO, soft, lambda z: np.diag(np.heaviside(abs(z) - 1.5, 0.5))),
    "a case left out": (LASSO, lambda z: np.where(abs(z) == 1.5, z, soft(z)), None),
    "the identity on a threshold": (GROUP, shrink, lambda z: I if norm(z) == 2 else d_shrink(z)),
    "half at the vertex": (CONE, cone, lambda z: d_cone(z) if z.any() else I / 2),
    "zero on the boundary": (CONE, cone, lambda z: d_cone(z) * (norm(z[1:]) != z[0])),
    "zero on the sphere": (
        BALL,
        lambda z: z - shrink(z),
        lambda z: (I - d_shrink(z)) * (norm(z) != 2),
    ),
}


@pytest.mark.parametrize("name", CORRECT)
def test_correct_code_passes(name):
    assert_prox(*CORRECT[name], examples=60)


@pytest.mark.parametrize("name", [*WRONG, *WRONG_ON_KINKS])
def test_a_mistake_is_caught_at_a_small_point(name):
    with pytest.raises(AssertionError) as caught:
        assert_prox(*(WRONG | WRONG_ON_KINKS)[name])
    z = re.match(r"At z = \[(.*?)\]", str(caught.value))[1].split(",")
    assert max(abs(float(entry)) for entry in z) <= 5
    assert name in WRONG or "on a kink" in str(caught.value)


def test_bad_input():
    with pytest.raises(InputError, match="functions of z"):
        assert_prox(LASSO, np.zeros(3))
    with pytest.raises(InputError, match="no closed form"):
        assert_prox(problem("norm(a, 2*b)"), soft)
