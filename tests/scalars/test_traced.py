"""Traced numbers against exact arithmetic at the rational points that their balls hold."""

import operator
import random

import pytest
from flint import arb, fmpq

from verify.errors import Undecided
from verify.scalars import elementary
from verify.scalars.number import ball, is_proved_zero, sign
from verify.scalars.traced import Atoms

OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv]


def test_a_formula_is_zero_only_if_it_is_so_all_over_the_balls():
    rng, zeros = random.Random(0), 0
    for _ in range(150):
        atoms = Atoms()
        # The unknowns share one ball, so only their formulas tell them apart.
        exact = [fmpq(7, 5) + fmpq(rng.randrange(10**9), 10**20) for _ in range(3)]
        pairs = [(atoms.traced(arb(1.4, 1e-10)), value) for value in exact]
        pairs.append((fmpq(2), fmpq(2)))
        for _ in range(25):
            (a, p), (b, q), operation = rng.choice(pairs), rng.choice(pairs), rng.choice(OPERATIONS)
            if operation is operator.truediv and not abs(ball(b)) > 1e-3:
                continue
            pairs.append((operation(a, b), operation(p, q)))
        for number, value in pairs:
            assert ball(number).overlaps(arb(value))
            assert is_proved_zero(number) == (value == 0)
            zeros += value == 0
    assert zeros > 100


def test_identities_through_functions_and_denominators():
    atoms = Atoms()
    x, y = (atoms.traced(arb(value, 1e-10)) for value in (0.3, 0.8))
    apply = elementary.apply
    assert apply("sin", x - y) + apply("sin", y - x) == 0
    assert apply("cos", x - y) - apply("cos", y - x) == 0
    assert sign(apply("exp", x - y) - apply("exp", y - x)) == -1
    assert sign(1 / (x + y) + 1 / (x - y) - 2 * x / (x * x - y * y)) == 0
    with pytest.raises(Undecided):
        sign(x + fmpq(1, 2) - y)


def test_unknowns_of_two_computations_are_not_confused():
    x, y = (Atoms().traced(arb(0.3, 1e-10)) for _ in range(2))
    assert not is_proved_zero(x - y)


def test_a_divisor_that_may_be_zero_does_not_cancel():
    x = Atoms().traced(arb(0, 1e-10))
    assert not is_proved_zero(x / x - 1)
