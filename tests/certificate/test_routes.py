"""`check` never refutes the audit, whichever way a verdict was reached and wherever it stopped."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings

import verify
from tests.certificate.instances import certified, doubts, general, standing
from verify.auditing.entry import Options, assemble
from verify.auditing.ledger import Ledger
from verify.auditing.procedure import entries
from verify.errors import Cause, Undecided

P = verify.PolyhedralEquation
CIRCLE = "x^2 + y^2 == 1"
ROUTES = {
    "exact": P(
        ["x", "y"], minimize="x^2 + y", constraints=["y >= 0", "x + y >= 0"], point=[1e-9, 0]
    ),
    "interval": P(["x", "y"], minimize="exp(x) + y", constraints=[CIRCLE], point=[-0.513, -0.858]),
    "numerical": P(["x"], ["(x - cos(x))^3"], point=[0.7390851332151607]),
    "rounded data": P(
        ["x", "y"],
        minimize="x^2 + y^2",
        constraints=["x + 3*y == 1", "0.3333333333333333*x + y == 0.3333333333333334"],
        point=[0.1, 0.3],
    ),
    "no solution": P(["x", "y"], minimize="x", constraints=[CIRCLE, CIRCLE], point=[3, 4]),
    "no point": P(["x"], minimize="x", constraints=["x >= 2", "3*x <= 1"]),
    "underflow": P(["x"], minimize="1e400*x^2", point=["1e-400"]),
    "overflow": P(["x"], minimize="1e-400*(x - 1e390)^2", point=["1e390"]),
}


def assert_no_stage_is_refuted(problem):
    options, late = Options(), Undecided("time ran out", Cause.TIME)
    stream = list(entries(problem, problem.point, options.radius, options.executor))
    for count in range(1, len(stream) + 1):
        result = assemble(None, options, Ledger(stream[:count]), late)
        if result.x or result.checks["solution"].witness:
            certificate = json.loads(json.dumps(verify.certify(problem, result)))
            for proofs in (certificate["proofs"], {}):
                found = doubts(certificate | {"proofs": proofs} | ({} if proofs else UNPROVED))
                assert [f for f in found.values() if f.standing == "refuted"] == []


# What `certify` leaves out when it has no time for its proofs.
UNPROVED = {"multipliers_exact": None}


@pytest.mark.parametrize("route", ROUTES)
def test_no_stage_of_an_audit_is_refuted(route):
    assert_no_stage_is_refuted(ROUTES[route])


@settings(max_examples=15)
@given(general(is_moved=True))
def test_no_enclosed_solution_is_refuted(problem):
    assert verify.check(certified(problem)).status != "rejected"


def test_mixed_evidence_confirms_the_proved_part():
    certificate = certified(ROUTES["interval"])
    for key in ("nondegeneracy", "ssosc"):
        certificate["checks"][key]["evidence"] = "numerical"
    found = doubts(certificate)
    assert found.keys() == {"nondegeneracy", "face_regularity", "ssosc"}
    assert {finding.standing for finding in found.values()} == {"not_rechecked"}


def test_a_large_enclosure_with_few_digits_is_accepted():
    certificate = certified(verify.load(Path(__file__).parent / "files" / "obstacle.toml.gz"))
    assert certificate["checks"]["sosc"]["evidence"] in ("exact", "interval")
    assert doubts(certificate) == {}


def test_a_sparse_saddle_is_told_from_a_minimum():
    n, names = 60, [f"x{k}" for k in range(60)]
    chain = {f"c{k}": f"x{k + 1} - sin(x{k})/2 == 1/3" for k in range(0, n - 1, 2)}
    cost = " + ".join(f"cosh(x{k} - 1)" for k in range(1, n))
    certificate = certified(
        P(names, minimize=f"{cost} - 9*x0^2", constraints=chain, point=[0] * n), radius=2
    )
    assert (certificate["optimum"], doubts(certificate)) == ("no", {})
    certificate["checks"]["ssosc"] |= {"status": "holds", "witness": None}
    certificate["modulus"] = {"lower": 0, "upper": certificate["modulus"]["lower"] * 0.99}
    assert {k: f.standing for k, f in doubts(certificate).items()} == {
        "ssosc": "refuted",
        "modulus": "refuted",
    }


@pytest.fixture(scope="module")
def redundant():
    """A row twice, and two variables that only count by their sum."""
    constraints = {"a": "exp(x) + u + v == 3", "b": "2*exp(x) + 2*u + 2*v == 6"}
    problem = P(
        ["x", "u", "v"],
        minimize="x^2 + sin(x) - (u + v)/5",
        constraints=constraints,
        start=[0, 1, 1],
    )
    return json.dumps(certified(problem))


def test_redundant_rows_and_lines_of_an_enclosure_are_confirmed(redundant):
    certificate = json.loads(redundant)
    assert certificate["checks"]["nondegeneracy"]["evidence"] == "interval"
    assert certificate["undetermined"] == ["u", "v"]
    numerical = {k for k, c in certificate["checks"].items() if c["evidence"] == "numerical"}
    assert doubts(certificate).keys() == numerical <= {"scd_regularity", "lipschitz_stability"}
    for key, value in ("undetermined", ["u"]), ("unique", True), ("dependencies", []):
        assert standing(certificate | {key: value}, key) == "refuted"


@pytest.mark.parametrize("change", ["1e-90", "1e-90*x^2", "1e-90*u"])
def test_a_row_that_is_only_nearly_redundant_proves_nothing(redundant, change):
    certificate = json.loads(redundant)
    certificate["problem"]["constraints"][1]["body"] += f" + {change}"
    assert standing(certificate, "solution") != "confirmed"


def test_a_witness_for_another_multiplier_is_not_refuted():
    """With the multipliers (0, 1, 0), A = 0. With a weight on c, Au is not normal to K."""
    constraints = {"a": "z - x*y <= 0", "b": "z <= 0", "c": "z + 5*x*y <= 0"}
    problem = P(["x", "y", "z"], [0, 0, -1], constraints=constraints, point=[0, 0, 0])
    certificate = certified(problem)
    witness = {"kind": "linearised_solution", "direction": {"x": "1"}}
    verdict = {"status": "fails", "evidence": "exact", "witness": witness}
    certificate["checks"]["isolated_calmness"] |= verdict
    certificate["proofs"]["row_multipliers"] = {f"constraints[{k}].upper": "1/3" for k in range(3)}
    assert standing(certificate, "isolated_calmness") == "not_rechecked"
