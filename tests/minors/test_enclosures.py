"""The radii of the floating-point recursion, against exact rationals."""

import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from flint import arb, fmpq

from verify.minors.enclosures import Enclosures, enclose

FLOOR = 2.0**-300


@pytest.mark.parametrize("exponents", [1, 60, 1000])
def test_an_elimination_step_encloses_every_exact_result(exponents):
    rng, arithmetic, checked = random.Random(0), Enclosures(signed=False), 0

    def enclosure():
        mid = rng.uniform(-1, 1) * 2.0 ** rng.randint(-exponents, exponents)
        return np.array([[mid], [FLOOR + abs(mid) * rng.choice([0, 0, 0, 1e-16, 0.4])]])

    def ends(x):
        return [Fraction(x[0, 0]) + side * Fraction(x[1, 0]) for side in (-1, 1)]

    for _ in range(500):
        a, b, c, d = (enclosure() for _ in range(4))
        with np.errstate(all="ignore"):
            if arithmetic.unsure(a):
                continue
            if rng.random() < 0.5:  # Cancel all but the rounding errors.
                d = np.array([c[0] / a[0] * b[0], [FLOOR]])
            result = arithmetic.eliminate(a, b, c, d)
            if not np.isfinite(result).all():
                assert arithmetic.unsure(result)
                continue
        low, high = ends(result)
        # The result is monotone in each operand, so its extremes are at the corners.
        for A, B, C, D in product(*map(ends, (a, b, c, d))):
            assert low <= D - C * B / A <= high
        checked += 1
    assert checked > 200


@pytest.mark.parametrize("power", [-5000, -400, 0, 400, 5000])
def test_entries_far_outside_the_range_of_floats_are_enclosed(power):
    third = fmpq(1, 3) * fmpq(2) ** power
    balls = [[arb(third), arb(third / 2**9000)], [arb(0), arb(third) * arb(1, 0.25)]]
    mid, radius = enclose(balls)
    assert abs(Fraction(mid[0, 0]) - Fraction(2, 3)) <= radius[0, 0] < 1e-15
    assert mid[0, 1] == 0 < radius[0, 1]
    assert 0.25 <= radius[1, 1] / mid[1, 1] < 0.26


def test_a_ball_without_bounds_is_unsure():
    layers = enclose([[arb("inf"), arb("nan")], [arb(0, 1), arb(1)]])
    assert Enclosures(signed=False).unsure(layers).tolist() == [[True, True], [True, False]]
