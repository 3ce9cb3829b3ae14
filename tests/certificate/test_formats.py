"""Format 1 keeps its meaning, and format 2 never accepts what it does not know."""

import json
from copy import deepcopy
from pathlib import Path

import pytest

import verify
from tests.certificate.instances import case, certified, doubts
from verify.convex.catalogue import DEFINITIONS, FUNCTIONS

FIXTURES = Path(__file__).parents[1] / "fixtures"
# Written by 1.0.0.
STORED = json.loads((FIXTURES / "certificates-1.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("file", ["certificate-1.json", "certificate-2.json"])
def test_the_sample_of_each_format_is_accepted(file):
    assert {finding.standing for finding in verify.check(FIXTURES / file).findings} == {"confirmed"}


@pytest.mark.parametrize("name", STORED)
def test_a_stored_certificate_is_accepted_until_a_verdict_is_turned(name):
    certificate = deepcopy(STORED[name])
    assert doubts(certificate) == {} and certificate == STORED[name]
    key = next((k for k, check in certificate["checks"].items() if check["witness"]), None)
    if key:
        certificate["checks"][key] |= {"status": "holds", "witness": None}
    else:
        certificate["faces"] += 1
    assert verify.check(certificate).status == "rejected"


@pytest.mark.parametrize("change", [{"unique": True}, {"checks": {}}, {"optimum": "global"}])
def test_format_1_is_closed(change):
    with pytest.raises(verify.InputError):
        verify.check(STORED["hs007"] | change)


def test_format_1_gave_affine_data_sixteen_digits_and_others_seventy():
    certificate = deepcopy(STORED["enclosed_saddle"])
    certificate["centre"] = {name: repr(value) for name, value in certificate["x"].items()}
    assert doubts(certificate)["solution"].standing == "refuted"
    certificate = deepcopy(STORED["huber_kink"])
    certificate |= {"x_exact": None, "centre": {"x": "0.3333333333333333"}, "x": {"x": 1 / 3}}
    certificate["problem"] = STORED["hs007"]["problem"] | {"variables": ["x"], "symbols": ["x"]}
    certificate["problem"] |= {"minimize": "3*x^2 - 2*x", "constraints": []}
    certificate["checks"]["solution"]["evidence"] = "interval"
    assert not doubts(certificate).keys() & {"solution", "x", "centre"}


HOLDS = {"status": "holds", "reason": "", "evidence": "exact", "witness": None}


@pytest.mark.parametrize(
    ("place", "value", "subjects"),
    [
        ("condition_number", 3.5, {"condition_number"}),
        ("optimum", "global", {"optimum"}),
        ("checks.tilt_stability", HOLDS, {"tilt_stability"}),
        ("checks.faces", HOLDS, {"checks.faces"}),
        ("checks.sosc.margin", 1, {"sosc"}),
        ("checks.sosc.evidence", "symbolic", {"sosc"}),
        ("checks.strict_complementarity.witness.kind", "rank", {"strict_complementarity"}),
        ("checks.strict_complementarity.witness.rank", 2, {"strict_complementarity"}),
        ("evidence.unique", "sampled", {"unique"}),
        ("proofs.factors", [[1, 2]], {"proofs.factors"}),
        ("problem.integers", ["x1"], None),
        ("problem.form", "bilevel", None),
        ("problem.functions", ["entropy"], None),
        ("problem.q", [{"name": "f", "kind": "entropy", "weight": "1", "args": ["x1"]}], None),
        ("problem.cones", [{"name": "c", "kind": "exponential", "args": ["x1"] * 3}], None),
    ],
)
def test_what_is_unknown_is_not_rechecked(place, value, subjects):
    certificate = part = case("hs032")
    *path, last = place.split(".")
    for key in path:
        part = part[key]
    part[last] = value
    outcome = verify.check(certificate)
    assert outcome.status == "incomplete"
    assert doubts(certificate).keys() == (subjects or {f.subject for f in outcome.findings})


def test_a_status_that_rests_on_an_unknown_check_is_not_rechecked():
    certificate = case("hs032") | {"required": ["tilt_stability"]}
    certificate["checks"]["tilt_stability"] = HOLDS
    assert doubts(certificate).keys() == {"status", "tilt_stability"}


def test_what_may_be_null_may_be_left_out():
    certificate = {key: value for key, value in case("hs032").items() if value is not None}
    del certificate["checks"]["sosc"], certificate["problem"]["cones"]
    assert doubts(certificate) == {}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("t", [-2, -1, 0, 1])
def test_every_convex_function_is_certified(name, t):
    function = DEFINITIONS[name]
    args = [f"x + {t}", "y"][: function.arity] + ["1"] * len(function.settings)
    problem = verify.CompositeEquation(
        ["x", "y"], minimize=f"x^2 + y^2 + 3*{name}({', '.join(args)})", start=[0, 0]
    )
    certificate = certified(problem)
    assert certificate["objective"] is not None and doubts(certificate) == {}
