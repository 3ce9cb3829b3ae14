"""The search and its report."""

import json
import pickle
from dataclasses import replace

import pytest
from flint import fmpq
from hypothesis import find

import verify
from verify.claims import run, subject
from verify.claims.cases import composite_cases
from verify.claims.catalogue import CLAIMS
from verify.claims.claim import Observation, Refutation, as_distance_shrinks, require
from verify.convex.huber import Huber
from verify.convex.separable import SeparableSum
from verify.formats.toml_file import loads
from verify.model.system import Evaluation
from verify.newton.algorithm_6 import Algorithm6
from verify.parallel.executor import Executor


def with_check(monkeypatch, check):
    monkeypatch.setitem(CLAIMS, "lemma-5.2", replace(CLAIMS["lemma-5.2"], check=check))


def test_the_report_depends_on_the_seed_but_not_on_the_workers():
    only = ["lemma-5.3", "lemma-5.4", "B-not-shared"]
    report = run(12, 3, only=only)
    assert report == run(12, 3, Executor(jobs=2), only) == pickle.loads(pickle.dumps(report))
    assert report.claims[1:] == run(12, 3, only=["lemma-5.4"]).claims
    assert report.claims != run(12, 4, only=only).claims
    assert report.as_expected


def test_the_report_is_plain_json():
    data = run(8, 5, only=["theorem-3.1"]).to_dict()
    assert json.loads(json.dumps(data)) == data
    assert (data["format"], data["seed"], data["wrong_variants"]) == (1, 5, [])
    assert "hypothesis" in data["versions"]
    [claim] = data["claims"]
    assert (claim["id"], claim["status"], claim["examples"]) == ("theorem-3.1", "passed", 8)
    errors = claim["log10_errors"][0]
    assert errors[2] / errors[1] == pytest.approx(2, abs=0.2)


def test_examples_are_distinct_problems_that_were_checked(monkeypatch):
    checked = set()

    def check(case):
        checked.add(case.text)
        return Observation(case.text)

    with_check(monkeypatch, check)
    monkeypatch.setattr("verify.claims.campaign._BATCH_SIZE", 20)
    calls = []
    [claim] = run(45, only="lemma-5.2", progress=lambda *call: calls.append(call)).claims
    assert claim.examples == len(claim.outcomes) == 45
    assert set(claim.outcomes) <= checked
    assert calls[0] == (20, 45, "lemma-5.2") and calls[-1][0] == 45


def test_a_false_claim_is_reported_with_a_shrunk_problem(monkeypatch, tmp_path):
    def check(case):
        require(case.planted.x.nrows() < 2, "too many variables")
        return Observation("small")

    with_check(monkeypatch, check)
    monkeypatch.chdir(tmp_path)
    report = run(50, only=["lemma-5.2"])
    [claim] = report.claims
    assert claim.status == "refuted" and not report.as_expected
    assert claim.counterexamples[0].explanation == "too many variables"
    assert len(loads(claim.counterexamples[0].problem).variables) == 2
    assert not list(tmp_path.iterdir())


def test_a_fault_of_the_code_is_not_called_a_refutation(monkeypatch):
    with_check(monkeypatch, lambda case: 1 / 0)
    with pytest.raises(RuntimeError, match="broke on") as caught:
        run(5, only=["lemma-5.2"])
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def drop_the_last(function):
    return lambda *arguments: iter(list(function(*arguments))[:-1] or function(*arguments))


def damp(function):
    return lambda *arguments: [entry * fmpq(999, 1000) for entry in function(*arguments)]


def drop_the_multipliers(function):
    return lambda evaluation, _: function(evaluation, {})


@pytest.mark.parametrize(
    ("id", "owner", "name", "spoil"),
    [
        ("proposition-4.3", subject, "elements", drop_the_last),
        ("proposition-4.3", Evaluation, "A", drop_the_multipliers),
        ("corollary-5.2", SeparableSum, "prox_jacobians", drop_the_last),
        ("proposition-5.2", Algorithm6, "direction", damp),
        ("theorem-5.1", Algorithm6, "direction", damp),
        ("corollary-5.1", Huber, "prox", damp),
    ],
)
def test_a_fault_in_the_library_is_noticed(monkeypatch, id, owner, name, spoil):
    monkeypatch.setattr("verify.claims.search._SHRINK_ATTEMPTS", 0)
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    assert run(40, only=[id]).claims[0].status == "refuted"


def test_only_small_distances_can_refute():
    as_distance_shrinks(lambda t: require(t < fmpq(1, 2**100), "too far"))
    with pytest.raises(Refutation):
        as_distance_shrinks(lambda t: require(t > fmpq(1, 2**100), "too near"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"examples": 0}, "positive integer"),
        ({"main_examples": 2.5}, "positive integer"),
        ({"seed": "x"}, "seed"),
        ({"only": []}, "no claim"),
        ({"only": ["lemma-21"]}, "lemma-2.1"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(verify.InputError, match=message):
        run(**arguments)


def test_a_huber_kink_is_not_counted_as_a_non_simplicial_cone():
    case = find(composite_cases(1, curved=True), lambda case: case.planted.faces == 2)
    assert case.features() == ["huber"]
