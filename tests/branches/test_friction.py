from fractions import Fraction

import numpy as np
import pytest

import verify


def audit(problem, point=None):
    return verify.audit(problem, point, time_limit=None)


def sliding(mu):
    """r = (1, −μ) gives uₙ = 0 and uₜ = 1. The determinant is Wₙₙ − μWₙₜ, and W is definite."""
    W = np.array([[3, 2], [2, 5]], object)
    r = np.array([1, -mu], object)
    return audit(verify.friction(W, np.array([0, 1]) - W @ r, mu, dimension=2), r)


def test_painleves_threshold_is_found_exactly():
    threshold, tiny = Fraction(3, 2), Fraction(1, 10**30)
    for mu, status in (
        (threshold - tiny, "holds"),
        (threshold, "fails"),
        (threshold + tiny, "holds"),
    ):
        result = sliding(mu)
        check = result.checks["strong_regularity"]
        assert (result.contacts, check.status, check.evidence) == (["slip"], status, "exact")


@pytest.mark.parametrize(
    ("b", "state", "regular"),
    [
        ([1, 0, 0], "open", "holds"),
        ([-1, 0, 0], "stick", "holds"),
        ([-1, 1, 1], "slip", "holds"),
        ([-1, 0.3, 0.4], "about to slip", "holds"),
        ([0, 1, 0], "grazing", "holds"),
        ([0, 0, 0], "touching", "undecided"),
    ],
)
def test_each_state_in_space(b, state, regular):
    result = audit(verify.friction(np.eye(3), b, 0.5))
    assert (result.contacts, result.checks["strong_regularity"].status) == ([state], regular)
    assert result.evidence["contacts"] == result.checks["solution"].evidence == "exact"


@pytest.mark.parametrize(("mu", "stable"), [(1, "holds"), (2, "fails")])
def test_a_touching_contact_in_the_plane_is_stable_only_below_the_threshold(mu, stable):
    result = audit(verify.friction([[3, 2], [2, 5]], [0, 0], mu, dimension=2), [0, 0])
    assert (result.contacts, result.checks["strong_regularity"].status) == (["touching"], stable)


def test_a_solvers_point_is_proved_on_a_drawn_problem():
    rng = np.random.default_rng(3)
    root = rng.normal(size=(18, 18))
    problem = verify.friction(root @ root.T / 18 + np.eye(18), rng.normal(size=18), 0.4)
    solved = verify.solve(problem)
    result = audit(problem, [float(f"{value:.7e}") for value in solved.x.values()])
    assert (result.status, result.checks["strong_regularity"].evidence) == ("holds", "interval")
    assert {"open", "slip"} <= set(result.contacts)


def test_redundant_contacts_are_named_and_the_velocities_are_determined():
    W = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    result = audit(verify.friction(np.kron(W, np.eye(2)), [-2, 0, -2, 0, -1, 0], 0.5, dimension=2))
    assert result.details.free_reactions == ["contact[0]", "contact[1]"]
    assert "the velocities are determined" in " ".join(str(result).split())


def test_at_the_threshold_the_velocity_is_not_determined_either():
    assert sliding(Fraction(3, 2)).details.free_velocities == ["contact[0]"]


def test_wrong_reactions_name_their_contact():
    result = audit(verify.friction(np.eye(4), [-1, 0, -1, 0], 0.5, dimension=2), [1, 0, 3, 0])
    assert (result.status, result.details.contacts_at_fault) == ("fails", ["contact[1]"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(4), np.zeros(4), 0.5), "not a multiple"),
        ((np.eye(3), np.zeros(2), 0.5), "b: expected 3"),
        ((np.eye(3), np.zeros(3), -1), "negative"),
        ((np.eye(3), np.zeros(3), [1, 2]), "mu: expected 1"),
        ((np.eye(4), np.zeros(4), 1, 4), "2 or 3"),
    ],
)
def test_bad_data_are_refused(arguments, message):
    with pytest.raises(verify.InputError, match=message):
        verify.friction(*arguments)


def test_a_coefficient_that_is_zero_now_still_moves_the_reaction():
    problem = verify.friction(np.eye(2), [-1, 1], "m", dimension=2, parameters={"m": 0})
    assert verify.sensitivity(problem, "m", [1, 0], time_limit=None).right["r[0,t]"] == -1


def test_contacts_of_very_different_sizes_keep_their_states():
    W = np.diag([1e5] * 3 + [1e-5] * 3)
    assert audit(verify.friction(W, [-1, 1, 1] * 2, 0.5)).contacts == ["slip", "slip"]
