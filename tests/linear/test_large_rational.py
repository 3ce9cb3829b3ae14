"""The paths for large rational data, against FLINT's dense algebra and the hand-written simplex."""

import random

import pytest
from flint import fmpq, fmpq_mat

from verify.linear.budget import Budget, TooCostly
from verify.linear.exact import residues
from verify.linear.exact.elimination import CONSTANT
from verify.linear.exact.null_space import null_space
from verify.linear.exact.solving import solve
from verify.linear.guesses.digits import Factorised
from verify.linear.programs.feasibility import (
    largest_support,
    nonnegative_solution,
    widest_solution,
)
from verify.linear.programs.optimum import Program, feasible, minimise
from verify.linear.programs.tableau import pivot_to_largest_support, pivot_to_nonnegative
from verify.linear.sparse import combination, dense, dot, sparse, times
from verify.parallel.deadline import once_within

ONE, TINY = fmpq(1), fmpq(1, 10**25)


def random_rows(rng, height, width, entries, digits=1):
    def number():
        return fmpq(rng.choice([-1, 1]) * rng.randint(1, 10**digits), 10 ** (digits - 1))

    return [{j: number() for j in rng.sample(range(width), entries)} for _ in range(height)]


def satisfies(equations, values):
    return not times(equations, {**values, CONSTANT: ONE})


@pytest.mark.parametrize("digits", [1, 6, 30])
@pytest.mark.parametrize("right", [ONE, fmpq(0), fmpq(3) ** 900 / 7**500, TINY**20])
def test_digits_give_the_exact_solution(digits, right):
    rng = random.Random(digits)
    rows = [row | {i: ONE} for i, row in enumerate(random_rows(rng, 30, 30, 4, digits))]
    b = [right * rng.randint(-5, 5) for _ in rows]
    expected = fmpq_mat([dense(row, 30) for row in rows]).solve(fmpq_mat(30, 1, b))
    assert Factorised(rows).solve(b, Budget()) == expected.entries()


def swelling_rows(height, width):
    return random_rows(random.Random(0), height, width, 12, digits=12)


def test_equations_that_swell_are_solved_though_dependent_and_short_of_rank():
    rows = swelling_rows(110, 120)
    rows = [{**row, CONSTANT: ONE} for row in rows]
    rows.append(combination({0: ONE, 5: fmpq(2, 3)}, rows))
    found = solve(rows, dict.fromkeys(range(120), ONE))
    assert satisfies(rows, found)
    assert list(found.values()).count(1) == 10
    rows[-1][CONSTANT] += TINY
    assert solve(rows) is None
    with pytest.raises(TooCostly):
        solve(rows[:-1], budget=Budget(1e5))


def test_a_matrix_that_is_singular_to_floating_point_is_still_solved():
    rows = swelling_rows(79, 80)
    rows += [{**rows[0], 0: rows[0].get(0, 0) + TINY, CONSTANT: ONE}]
    assert satisfies(rows, solve(rows))


def test_a_rank_that_is_too_low_modulo_the_prime_invents_no_kernel():
    rows = swelling_rows(99, 100)
    assert len(null_space(rows, range(100))) == 1
    assert not times(rows, null_space(rows, range(100))[0])
    rows.append({**rows[0], 0: rows[0].get(0, 0) + fmpq(residues._PRIME)})
    assert len(residues.Residues(rows).solved) == 99
    assert len(null_space(rows, range(100))) == 0


def cone_with_hidden_zeros(seed):
    """Some columns are forced to zero by a sum of rows, unless a tiny coefficient frees them."""
    rng = random.Random(seed)
    rows = random_rows(rng, 11, 36, 28)
    forced = dict.fromkeys(rng.sample(range(32), 5), ONE)
    forced[rng.randrange(32)] = rng.choice([ONE, fmpq(1, 10**7), -fmpq(1, 10**7), TINY, -TINY])
    rows.append(combination({0: ONE, 1: ONE, 2: ONE}, [rows[0], rows[1], forced]))
    return rows, set(range(32))


@pytest.mark.parametrize("seed", range(10))
def test_largest_support_agrees_with_pivoting(seed):
    rows, signed = cone_with_hidden_zeros(seed)
    found = largest_support(rows, signed)
    assert satisfies(rows, found)
    assert all(found[j] >= 1 for j in signed & found.keys())
    assert signed & found.keys() == signed & pivot_to_largest_support(rows, signed).keys()


@pytest.mark.parametrize("margin", [ONE, TINY, fmpq(0), -TINY, -ONE])
def test_feasibility_is_decided_below_the_tolerance_of_floating_point(margin):
    rng = random.Random(1)
    inside = {j: fmpq(rng.randint(1, 9), 7) for j in range(5, 70)}
    rows = [{**row, CONSTANT: -dot(row, inside)} for row in random_rows(rng, 30, 70, 12)]
    total = {**dict.fromkeys(range(5), ONE), CONSTANT: -margin}
    rows.append(combination({0: ONE, 1: ONE}, [rows[0], total]))
    signed = set(range(70))
    for found in (
        nonnegative_solution(rows, signed),
        feasible(Program(rows, dict.fromkeys(signed, fmpq(0)))),
        pivot_to_nonnegative(rows, signed, {}),
    ):
        assert (found is None) == (margin < 0)
        assert found is None or (satisfies(rows, found) and min(found.values()) >= 0)


@pytest.mark.parametrize("cheapest", range(3))
def test_costs_that_differ_only_beyond_floating_point_are_told_apart(cheapest):
    cost = {j: ONE - TINY * (j == cheapest) for j in range(3)}
    row = {**dict.fromkeys(range(3), ONE), CONSTANT: -ONE}
    assert minimise(Program([row], dict.fromkeys(range(3), 0), {}, cost)).values == {cheapest: 1}


def test_the_widest_solution_moves_every_column_that_can_move():
    rng = random.Random(2)
    rows = [
        sparse({j: fmpq(rng.choice([-1, 1])) for j in rng.sample(range(60), 3)}) for _ in "r" * 40
    ]
    rows.append(combination({0: ONE, 1: ONE}, [rows[0], {59: ONE}]))
    space, nullity = fmpq_mat([dense(row, 60) for row in rows]).numer_denom()[0].nullspace()
    moving = {j for j in range(60) if any(space[j, k] for k in range(nullity))}
    found = widest_solution(rows, set(), 60)
    assert satisfies(rows, found)
    assert found.keys() == moving
    assert 59 not in moving


def test_highs_runs_in_a_fork_after_the_user_ran_it_with_several_threads():
    import highspy

    own = highspy.Highs()
    own.setOptionValue("output_flag", False)
    own.resetGlobalScheduler(True)
    own.setOptionValue("threads", 3)
    own.minimize(own.addVariable(lb=1))
    program = Program([{0: ONE, 1: ONE, CONSTANT: -ONE}], {0: 0, 1: 0}, {}, {0: ONE})
    try:
        assert once_within(30, lambda: sorted(minimise(program).values)) == [1]
    finally:
        own.resetGlobalScheduler(True)
