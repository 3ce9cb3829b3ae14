"""The oracles for kinks and pairs on worked cases, and the strategies that feed them."""

from dataclasses import replace

import pytest
from hypothesis import given, settings

from verify.claims import branches, run
from verify.claims.oracles.branches import Branches
from verify.claims.oracles.pieces import Pieces, orientations
from verify.testing.branched import Form, Kink, PlantedPiecewise, PlantedProgram
from verify.testing.drawing_branches import kinked_programs, mpecs, piecewise_equations
from verify.testing.linear import column, zeros


def form(*slope, products=(), constant=0):
    return Form(column(slope), tuple(products), constant)


def absolute(*slope, products=()):
    return Kink("abs", (form(*slope, products=products),))


def equation(kinks, *F, bounds=None):
    return PlantedPiecewise(zeros(len(F)), tuple(kinks), F, bounds or {})


def mpec(objective, *inequalities):
    n = objective.slope.nrows()
    pair = form(1, 0, *[0] * (n - 2)), form(0, 1, *[0] * (n - 2))
    return PlantedProgram(zeros(n), (), objective, inequalities, pairs={"pair": pair})


# This is (|x| − |y|, |x + y| − |x − y|), which goes twice around the origin as z² does.
WINDING = equation(
    [absolute(1, 0), absolute(0, 1), absolute(1, 1), absolute(1, -1)],
    form(0, 0, 1, -1, 0, 0),
    form(0, 0, 0, 0, 1, -1),
)
CUSP = [absolute(1), absolute(1, products=[(0, 0, 1)])]


@pytest.mark.parametrize(
    ("planted", "regular", "calm", "stable"),
    [
        (equation([absolute(1)], form(2, 1)), True, True, True),
        (equation([absolute(1)], form(0, 1)), True, True, False),
        (equation([absolute(1)], form(1, 1)), False, False, False),
        (equation([absolute(1)], form(1, 1), bounds={0: 1}), True, True, True),
        (equation([absolute(1)], form(1, 1), bounds={0: -1}), False, False, False),
        (equation([absolute(1)], form(1, 1, constant=-1), bounds={0: -1}), True, True, True),
        (equation([absolute(1), absolute(2)], form(2, 2, -1)), True, True, True),
        (equation([absolute(1), absolute(1, -2)], form(2, 0, 1)), True, True, False),
        (equation(CUSP, form(2, 1, -1)), None, True, None),
        (WINDING, True, True, False),
    ],
)
def test_pieces_of_worked_equations(planted, regular, calm, stable):
    assert Pieces(planted).verdicts() == {
        "solution": True,
        "scd_regularity": regular,
        "isolated_calmness": calm,
        "lipschitz_stability": stable,
    }


def test_the_winding_map_has_one_orientation():
    assert orientations(Pieces(WINDING).reached) == {1}


@pytest.mark.parametrize(
    ("planted", "stationarity", "solution", "licq", "mfcq", "sosc"),
    [
        (mpec(form(1, 2)), "S", True, True, True, True),
        (mpec(form(0, 0, products=[(0, 0, 1), (1, 1, 1), (0, 1, -4)])), "S", *[True] * 4),
        (mpec(form(0, 1, products=[(0, 0, -1)])), "S", True, True, True, False),
        (mpec(form(-2, 0)), "M", False, True, True, None),
        (mpec(form(-1, -1)), "C", False, True, True, None),
        (mpec(form(-2, 2)), "W", False, True, True, None),
        (mpec(form(1, 1, 1)), None, False, True, True, None),
        (mpec(form(1, 1, -1), form(4, 0, -1), form(0, 4, -1)), "M", True, False, True, True),
        (mpec(form(1, 1), form(1, 1)), "S", True, False, False, True),
    ],
)
def test_branches_of_worked_mpecs(planted, stationarity, solution, licq, mfcq, sosc):
    truth = Branches(planted)
    assert (truth.stationarity, truth.is_b_stationary, truth.sosc) == (stationarity, solution, sosc)
    assert (truth.is_independent, truth.tightened.meets_mfcq()) == (licq, mfcq)


@pytest.mark.parametrize(("bend", "sosc"), [(1, True), (2, False)])
def test_a_curved_kink_adds_its_curvature(bend, sosc):
    """On the kink y = x² of 2|y − x²| + 2x² − bend·y, the objective is (2 − bend)x²."""
    kink = absolute(0, 1, products=[(0, 0, -1)])
    objective = form(0, -bend, 2, products=[(0, 0, 2)])
    assert Branches(PlantedProgram(zeros(2), (kink,), objective)).sosc is sosc


@settings(max_examples=10)
@given(
    piecewise_equations(independent=True),
    mpecs(independent=True),
    kinked_programs(independent=True),
)
def test_independent_problems_are_independent(piecewise, with_pairs, kinked):
    assert Pieces(piecewise).is_independent
    assert Branches(with_pairs).is_independent and Branches(kinked).is_independent


@pytest.mark.parametrize("id", [claim.id for claim in branches.CLAIMS])
def test_an_audit_that_never_decides_is_noticed(monkeypatch, id):
    audit = branches.audit

    def undecided(*arguments, **keywords):
        result = audit(*arguments, **keywords)
        result.checks["solution"] = replace(result.checks["solution"], status="undecided")
        return result

    monkeypatch.setattr("verify.claims.search._SHRINK_ATTEMPTS", 0)
    monkeypatch.setattr(branches, "audit", undecided)
    [counterexample] = run(1, only=[id]).claims[0].counterexamples
    assert "by its definition solution" in counterexample.explanation
