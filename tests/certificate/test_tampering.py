"""One change to a certificate. Whatever the checker still confirms, a fresh audit must find too."""

import re

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import verify
from tests.certificate.instances import (
    PROBLEMS,
    case,
    certified,
    doubts,
    places,
    problem_of,
    standing,
)

COEFFICIENT = re.compile(r"(?<![\w^])\d+")
STEPS = st.sampled_from([1, -1, 2])


def confirmed(certificate):
    return {f.subject for f in verify.check(certificate).findings if f.standing == "confirmed"}


def assert_only_truths_are_confirmed(certificate):
    try:
        fresh = verify.audit(problem_of(certificate), radius=0, time_limit=None).to_dict()
    except verify.InputError:
        assume(False)
    subjects = confirmed(certificate)
    # Without the witness of its point, the certificate is completed by a search.
    subjects |= confirmed(certificate | {"proofs": {}})
    for key, check in fresh["checks"].items():
        if key in subjects and check["status"] != "undecided":
            assert certificate["checks"][key]["status"] == check["status"], key
    for key in subjects & {"faces", "optimum", "objective", "x"}:
        assert fresh[key] is None or certificate[key] == pytest.approx(fresh[key]), key
    for key in subjects & {"active", "weakly_active"}:
        # The rows of a term are named after its text, which the change may have touched.
        assert fresh[key] is None or len(certificate[key]) == len(fresh[key]), key
    if "modulus" in subjects and fresh["modulus"]:
        assert certificate["modulus"] == pytest.approx(fresh["modulus"], rel=1e-7)


@settings(max_examples=50)
@given(PROBLEMS, st.data())
def test_a_changed_verdict_is_refuted(problem, data):
    certificate = certified(problem, radius=0)
    checks = certificate["checks"]
    key = data.draw(st.sampled_from([k for k in checks if checks[k]["status"] != "undecided"]))
    others = sorted({"holds", "fails", "not_applicable"} - {checks[key]["status"]})
    status = data.draw(st.sampled_from(others))
    direction = {name: str(data.draw(STEPS)) for name in problem.variables}
    forged = [check["witness"] for check in checks.values() if check["witness"]] + [
        {"kind": "descent", "direction": direction},
        {"kind": "linearised_solution", "direction": direction},
        {"kind": "curvature", "direction": direction, "curvature": "0"},
        {"kind": "weakly_active", "constraints": certificate["active"] or []},
        {
            "kind": "dependency",
            "coefficients": dict.fromkeys(certificate["multipliers"] or (), "1"),
        },
        {"kind": "singular_face", "face": {"tight": [], "released": []}, "direction": direction},
    ]
    for witness in forged if status == "fails" else [None]:
        evidence = None if status == "not_applicable" else "exact"
        checks[key] |= {"status": status, "evidence": evidence, "witness": witness}
        for proofs in (certificate["proofs"], {}):
            found = standing(certificate | {"proofs": proofs}, key)
            is_open = any(check["status"] == "undecided" for check in checks.values())
            assert found == "refuted" or (is_open and found == "not_rechecked")


@settings(max_examples=50)
@given(PROBLEMS, st.data())
def test_a_changed_coefficient_leaves_only_truths(problem, data):
    certificate = certified(problem, radius=0)
    stated = certificate["problem"]
    names = (id(stated["variables"]), id(stated["symbols"]))
    texts = [(part, key) for part, key in places(stated) if id(part) not in names]
    part, key = data.draw(st.sampled_from(texts))
    if numbers := list(COEFFICIENT.finditer(part[key])):
        old = data.draw(st.sampled_from(numbers))
        new = int(old[0]) + data.draw(STEPS)
        part[key] = f"{part[key][: old.start()]}({new}){part[key][old.end() :]}"
    else:
        part[key] += f" + {data.draw(STEPS)}"
    try:
        verify.check(certificate)
    except verify.InputError:
        assume(False)
    assert_only_truths_are_confirmed(certificate)


@settings(max_examples=50)
@given(PROBLEMS, st.data())
def test_a_changed_coordinate_leaves_only_truths(problem, data):
    certificate = certified(problem, radius=0)
    name, step = data.draw(st.sampled_from(problem.variables)), data.draw(STEPS)
    certificate["x_exact"][name] += f" + {step}"
    assert standing(certificate, "x") == "refuted"
    certificate["x"][name] += step
    assert_only_truths_are_confirmed(certificate)


@settings(max_examples=40)
@given(PROBLEMS, st.data())
def test_a_changed_face_is_confirmed_only_with_its_true_sign(problem, data):
    certificate = certified(problem, radius=0)
    witness = certificate["checks"]["lipschitz_stability"]["witness"]
    assume(witness and certificate["weakly_active"])
    face = data.draw(st.sampled_from(witness.get("faces") or [witness["face"]]))
    name = data.draw(st.sampled_from(certificate["weakly_active"]))
    for key in ("tight", "released"):
        face[key] = sorted(set(face[key]) ^ {name})
    fresh = verify.audit(problem, radius=0, time_limit=None).details.face_signs
    is_true = (set(face["tight"]), face.get("sign", 0)) in [(set(f.tight), f.sign) for f in fresh]
    found = standing(certificate, "lipschitz_stability")
    # On another singular face, the direction may or may not still be a null direction.
    if not is_true or "sign" in face:
        assert found == ("confirmed" if is_true else "refuted")


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("costs_of_change", "faces", 3),
        ("pyramid_curved", "faces", 16),
        ("costs_of_change", "status", "fails"),
        ("costs_of_change", "active", ["cap2"]),
        ("costs_of_change", "weakly_active", ["cap2"]),
        ("costs_of_change", "multipliers", {"cap1": 0.0, "cap2": 1e-12}),
        ("costs_of_change", "multipliers_exact", {"cap1": "0", "cap2": "1"}),
        ("costs_of_change", "multipliers_exact", {"cap1": "0"}),
        ("costs_of_change", "modulus", {"lower": 1.000000001, "upper": None}),
        ("costs_of_change", "modulus", {"lower": None, "upper": 0.999999999}),
        ("costs_of_change", "objective", 0.0),
        ("costs_of_change", "optimum", "strict"),
        ("huber_kink", "modulus", {"lower": 0.0, "upper": None}),
        ("group_lasso_threshold", "objective", 50.00000001),
        ("group_lasso_threshold", "optimum", "weak"),
        ("edge_maximiser", "optimum", "strict"),
        ("flat_ray", "optimum", "no"),
        ("hs007", "x", {"x": 0.0, "y": 1.7320508075}),
    ],
)
def test_a_changed_figure_alone_is_refuted(name, key, value):
    found = doubts(case(name) | {key: value})
    assert {subject: f.standing for subject, f in found.items()} == {key: "refuted"}


def test_a_multiplier_of_smaller_support_is_refuted():
    """With it, both rows would pass for weakly active."""
    problem = verify.PolyhedralEquation(["x"], ["x"], constraints={"a": "x <= 0", "b": "x >= 0"})
    certificate = certified(problem, point=[0])
    certificate["proofs"] |= {"row_multipliers": {}, "critical_direction": {}}
    certificate["weakly_active"] = ["a", "b"]
    assert standing(certificate, "solution") == "confirmed"
    assert standing(certificate, "weakly_active") == "refuted"


def test_a_dependent_set_must_be_minimal():
    constraints = {"a": "x <= 0", "b": "2*x <= 0", "c": "3*x <= 0"}
    problem = verify.PolyhedralEquation(["x"], ["x"], constraints=constraints, point=[0])
    certificate = certified(problem)
    witness = certificate["checks"]["nondegeneracy"]["witness"]
    witness["coefficients"] = {"a": "1", "b": "1", "c": "-1"}
    assert "not minimal" in doubts(certificate)["nondegeneracy"].reason
