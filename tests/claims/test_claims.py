"""The paper's claims hold, and the wrong variants do not."""

import pytest

from verify.claims import branches, run
from verify.claims.campaign import MAIN_CLAIMS
from verify.claims.catalogue import CLAIMS, VARIANTS
from verify.claims.identities import both_sides, prove_identities
from verify.formats.toml_file import loads
from verify.report import render


@pytest.mark.parametrize("id", [id for id in CLAIMS if id not in MAIN_CLAIMS])
def test_claim(id):
    [claim] = run(examples=15, only=[id]).claims
    assert not claim.counterexamples, claim.counterexamples[0].problem
    assert claim.examples == sum(claim.outcomes.values()) == sum(claim.faces.values()) == 15


@pytest.mark.parametrize("id", MAIN_CLAIMS)
@pytest.mark.parametrize(("seed", "examples"), [(0, 36), (12345, 5)])
def test_main_claim_meets_both_outcomes(id, seed, examples):
    [claim] = run(main_examples=examples, seed=seed, only=[id]).claims
    assert not claim.counterexamples, claim.counterexamples[0].problem
    assert claim.examples == examples
    assert min(claim.outcomes["regular"], claim.outcomes["singular"]) >= 0.3 * examples


@pytest.mark.parametrize("id", VARIANTS)
def test_wrong_variant_is_refuted_by_a_small_problem_file(monkeypatch, id):
    if VARIANTS[id] in branches.VARIANTS:
        # These are drawn small, and shrinking them would take most of the time.
        monkeypatch.setattr("verify.claims.search._SHRINK_ATTEMPTS", 0)
    [variant] = run(only=[id]).wrong_variants
    [counterexample] = variant.counterexamples
    assert counterexample.file_name == f"{id}.toml"
    problem = loads(counterexample.problem)
    assert problem.point and len(problem.variables) <= (
        3 if variant.families.get("with a cone") else 2
    )


def test_the_report_splits_the_outcomes_of_cones():
    report = run(6, only=["corollary-5.2"])
    assert report.claims[0].families["with a cone"] == {"regular": 1, "singular": 1}
    text = render([report], "markdown")
    assert "Of those, with a cone:** regular 1 (50%); singular 1 (50%)" in text


def test_there_is_one_claim_for_each_numbered_result():
    assert sum(id[-1].isdigit() for id in CLAIMS) == 19
    assert len(VARIANTS) >= 12


def test_the_determinant_identities_are_proved():
    assert [identity.proved for identity in prove_identities()] == [True] * 3
    assert all(len(left) > 1 for left, _ in both_sides(3, 2).values())
