"""The checker confirms what the audit proves, and names what it cannot recheck."""

import json

import pytest
from hypothesis import given, settings

import verify
from tests import cases
from tests.certificate.instances import PROBLEMS, case, certified, doubts, general, standing
from verify.certificate import schema
from verify.expression import graph
from verify.model.constraints import Constraint
from verify.model.function import split
from verify.scalars import symbolic
from verify.scalars.elementary import FUNCTIONS

CONIC_AND_GENERAL = sorted(cases.FOLDER.glob("*/*.toml"))


def orthant(F, **parts):
    names = [f"x{k}" for k in range(len(F))]
    bounds = {f"c{k}": f"x{k} >= 0" for k in range(len(F))}
    return verify.PolyhedralEquation(
        names, F, constraints=bounds, **{"point": [0] * len(F)} | parts
    )


@pytest.mark.parametrize("name", cases.NAMES)
def test_every_case_is_accepted(name):
    assert doubts(case(name)) == {}


@settings(max_examples=100)
@given(PROBLEMS | general())
def test_the_certificate_of_an_audit_is_accepted(problem):
    assert doubts(certified(problem, radius=0)) == {}


@pytest.mark.parametrize("file", CONIC_AND_GENERAL, ids=lambda file: file.stem)
def test_cones_and_general_terms_are_accepted(file):
    assert doubts(certified(verify.load(file))) == {}


def test_a_norm_away_from_zero_is_not_active_at_a_point_that_fails():
    problem = verify.CompositeEquation(["x", "y"], [0, 0], "5*norm(x - 1, y)", point=[0, 0])
    assert doubts(certified(problem)) == {}


def test_every_field_of_an_audit_is_rechecked_or_left_out():
    result = verify.audit(cases.path("hs032")).to_dict()
    stated = {key for key, value in case("hs032").items() if value is not None}
    subjects = {finding.subject for finding in verify.check(case("hs032")).findings}
    assert list(schema.CHECKS) == list(result["checks"])
    assert stated - subjects == {
        "kind",
        "format",
        "problem",
        "required",
        "checks",
        "proofs",
        "evidence",
    }
    left_out = {"file", "form", "name", "distance", "notes", "warnings", "diagnosis"}
    # A certificate states the problem with its integers already held.
    left_out |= {"fixed"}
    # It states one branch of an MPEC, and friction as a plain equation.
    left_out |= {"stationarity", "biactive", "contacts"}
    # These advise the modeller, and a certificate claims none of them.
    left_out |= {"degrees_of_freedom", "nearly_dependent", "poorly_determined", "badly_scaled"}
    left_out |= {"unattained", "shortfall"}
    assert result.keys() - case("hs032").keys() <= left_out


@pytest.mark.parametrize(
    "term",
    [f"{name}(x*y/9 + {2 if name in ('acosh', 'log') else 0})" for name in sorted(FUNCTIONS)]
    + ["(x*y)^(3/2)", "x^y/4", "1/(x + y)", "sin(abs(x - 3*y))", "sin(max(x*y, 0, -x))"]
    + ["sin(norm(x, x*y))", "sin(huber(x*y, 5))", "sin(huber(x*y, 1/9))"],
)
def test_derivatives_agree_with_the_audits(term):
    """The solution tests the gradient, and the modulus the Hessian."""
    objective = f"2*(x - 1)^2 + 3*(y - 1)^2 + {term}"
    certificate = certified(verify.PolyhedralEquation(["x", "y"], minimize=objective, start=[1, 1]))
    assert certificate["modulus"] and doubts(certificate) == {}


@pytest.mark.parametrize("text", ["x/x - 1", "sqrt(x)^2", "x + 0*log(x)"])
def test_nothing_undefined_is_simplified_away(text):
    certificate = certified(verify.PolyhedralEquation(["x"], ["x"], point=[0]))
    certificate["problem"]["F"] = [text]
    assert "not differentiable" in doubts(certificate)["solution"].reason


def test_names_need_not_be_identifiers():
    names = ["x[1,2]", "pi", "x1", "<script>_&%|", "t1", "λ"]
    x = [*map(graph.var, range(6))]
    rate = graph.parameter("rate[1]", graph.PI)
    bound = Constraint("a <b>", split(x[0] + x[3]), graph.num(0))
    F = [rate * entry for entry in x]
    certificate = certified(verify.PolyhedralEquation(names, F, constraints=[bound], point=[0] * 6))
    assert certificate["problem"]["variables"] == names
    assert certificate["problem"]["symbols"] == ["x1_", "x2", "x1", "x4", "t1", "λ"]
    assert certificate["faces"] == 2 and doubts(certificate) == {}


def test_shared_deep_and_branching_expressions_stay_short():
    x = shared = deep = graph.var(0)
    for _ in range(60):
        shared = graph.call("sin", shared) + shared
    for _ in range(1500):
        deep = graph.call("sin", deep)
    choice = graph.call("if", x + 1, x, graph.call("log", x))
    certificate = certified(verify.PolyhedralEquation(["x"], [shared + deep + choice], point=[0]))
    assert len(json.dumps(certificate)) < 20_000
    assert certificate["modulus"] and doubts(certificate) == {}


@pytest.mark.parametrize(
    "problem",
    [
        orthant(["1e-1000*x0 + 1e-999*x1", "x1 - 1/7^1500"], point=[0, "1/7^1500"]),
        verify.PolyhedralEquation(["x"], ["x^3 - x - 1"], point=["CRootOf(x^3 - x - 1, 0)"]),
        verify.PolyhedralEquation(["x"], ["log(x) - 1"], point=["exp(1)"]),
        verify.PolyhedralEquation(
            ["x"], minimize="exp(x)", constraints={"c": "x^3 - x >= 1"}, point=[1.3247]
        ),
        verify.PolyhedralEquation(
            ["x"], ["x"], constraints={"c": "a <= x <= 2*a - 1"}, parameters={"a": 1}, point=[1]
        ),
        verify.CompositeEquation(["x", "y"], ["x - 2", "y - 2"], "norm(x, y)"),
        verify.CompositeEquation(["x", "y"], q="huber(y, 1)", maximize="2*y - y^2/2 - abs(x)"),
    ],
)
def test_long_and_irrational_numbers_stay_exact(problem):
    certificate = certified(problem)
    assert certificate["checks"]["solution"]["evidence"] == "exact"
    assert doubts(certificate) == {}


@pytest.fixture(scope="module")
def enclosed():
    """A saddle on a curve, so that a witness is rounded too."""
    problem = verify.PolyhedralEquation(
        ["x", "y", "z"],
        minimize="exp(x) - 2*x^2 - 2*y^2 + sin(y) + z",
        constraints={"floor": "z + cos(x*y) >= 0", "far": "x <= 9"},
        point=[0.36, 0.25, -0.996],
    )
    return json.dumps(certified(problem, radius=0.1))


def test_an_enclosed_solution_is_rechecked(enclosed):
    certificate = json.loads(enclosed)
    sosc = certificate["checks"]["sosc"]
    assert (sosc["status"], sosc["evidence"]) == ("fails", "interval")
    assert doubts(certificate) == {}
    sosc |= {"status": "holds", "witness": None}
    assert standing(certificate, "sosc") == "refuted"


def test_a_box_without_a_solution_is_refuted(enclosed):
    certificate = json.loads(enclosed)
    certificate["centre"]["y"] = certificate["centre"]["y"][:40]
    assert standing(certificate, "solution") == "refuted"


def test_interval_evidence_cannot_pass_for_exact(enclosed):
    certificate = json.loads(enclosed)
    certificate["checks"]["ssosc"]["evidence"] = "exact"
    assert list(doubts(certificate)) == ["ssosc"]


@pytest.mark.parametrize(("F", "x"), [("x0^2 + 1e-150", "1e-80"), ("-x0 - 1e-150", "0")])
def test_a_tiny_residual_does_not_prove_existence(F, x):
    certificate = certified(verify.PolyhedralEquation(["x0"], ["x0 - cos(x0)"]))
    certificate["problem"]["F"], certificate["centre"] = [F], {"x0": x}
    if x == "0":
        certificate["problem"]["constraints"] = certified(orthant(["x0"]))["problem"]["constraints"]
    assert standing(certificate, "solution") == "not_rechecked"


def test_a_weak_row_beside_an_enclosure_needs_an_identity():
    F = ["x0 - cos(x0)", "x1 + cos(x0) - x0"]
    certificate = certified(orthant(F, point=[0.739, 0]))
    assert certificate["checks"]["solution"]["evidence"] == "interval"
    assert doubts(certificate) == {}
    certificate["problem"]["F"][1] = "x1 + 2*cos(x0/2)^2 - 1 - x0"
    assert doubts(certificate).keys() >= {"strict_complementarity"}
    assert verify.check(certificate).status == "incomplete"


def test_numerical_evidence_is_never_counted_as_checked():
    certificate = case("hs032")
    certificate["checks"]["sosc"]["evidence"] = "numerical"
    assert verify.check(certificate).status == "incomplete"
    assert list(doubts(certificate)) == ["sosc"]


def test_an_undecided_verdict_claims_nothing():
    certificate = case("hs032")
    certificate["checks"]["sosc"] |= {"status": "undecided", "evidence": None}
    assert (standing(certificate, "sosc"), doubts(certificate)) == ("no_claim", {})


def test_a_result_must_belong_to_the_problem():
    with pytest.raises(verify.InputError, match="not of this problem"):
        verify.certify(cases.path("hs032"), verify.audit(cases.path("hs007")))


def test_a_zero_among_transcendental_data_is_stated_as_zero():
    problem = verify.PolyhedralEquation(["x", "y"], ["3*x + y - pi", "x - y + pi"])
    certificate = certified(problem)
    assert (certificate["x"]["x"], certificate["x_exact"]["x"]) == (0, "0")
    assert doubts(certificate) == {}


def test_kinks_at_a_transcendental_point():
    t = "(y - log(2))"
    problem = verify.CompositeEquation(
        ["x", "y"],
        [f"3*x + {t} - 3", f"2*{t} - x"],
        f"3*huber(x + 1, 1) + abs({t}) + 3*max({t}, 0, 2*{t}) + abs(2*{t})",
        point=[0, "log(2)"],
    )
    assert doubts(certified(problem)) == {}


@pytest.mark.parametrize("point", [[0, 0], ["pi + 1", 0]])
def test_numbers_too_long_to_write_refute_nothing(point, monkeypatch):
    x = f"(x - ({point[0]}))"
    problem = verify.PolyhedralEquation(
        ["x", "y"],
        minimize=f"-({x} - pi*y)^2 + (pi + 1)*{x} + (pi + 1)^2*y",
        constraints=[f"{x} + (pi + 1)*y == 0"],
        point=point,
    )
    assert doubts(certified(problem)) == {}
    with monkeypatch.context() as patch:
        patch.setattr(symbolic, "MAX_SIZE", 2)
        certificate = certified(problem)
    assert certificate["multipliers_exact"] is None
    assert verify.check(certificate).status != "rejected"


def test_a_branch_that_is_not_taken_may_divide_by_zero():
    x, p = graph.var(0), graph.parameter("p", graph.num(0))
    F = graph.call("if", p - 1, x / p, x)
    assert doubts(certified(verify.PolyhedralEquation(["x"], [F], point=[0]))) == {}


def test_a_ball_that_only_touches_has_dependent_faces_but_one_multiplier():
    ball = ["abs(x) + abs(y) + abs(z) <= 1"]
    problem = verify.PolyhedralEquation(["x", "y", "z"], ["x - 1", "y", "z"], constraints=ball)
    certificate = certified(problem, point=[1, 0, 0])
    assert (certificate["faces"], doubts(certificate)) == (10, {})


def test_a_witness_may_leave_out_a_row_that_the_audit_could_not_place():
    problem = verify.CompositeEquation(
        ["x", "y", "z", "w", "v"],
        minimize="(z - v + w)^2/2 + (exp(1)*y)^2 + (z - v)^2/2 - exp(1)*y + w + exp(v) + v^2",
        constraints=["squared_hinge(-w) <= w - exp(1)*y"],
    )
    result = verify.audit(problem, [0, 0, -0.35173371124919584, 0, -0.35173371124919584])
    assert result.weakly_active is None
    assert result.checks["scd_regularity"].status == "fails"
    assert standing(verify.certify(problem, result), "scd_regularity") == "confirmed"


def test_thousands_of_faces_are_rechecked():
    triangular = orthant([f"x{k} + 5*x{k + 1}" for k in range(12)] + ["x12"])
    assert doubts(certified(triangular)) == {}


def test_an_objective_is_rechecked_where_its_enclosure_is_wider_than_the_box(monkeypatch):
    # A large model gets a box that is only as small as its proof needs.
    monkeypatch.setattr("verify.search.refinement._MAX_WORK_FOR_FULL_PRECISION", 0)
    problem = verify.nlp("exp(x) - 2*x + 1e10*(sin(x)^2 + cos(x)^2 - 1)", ["x"])
    result = verify.audit(problem, [0.6931471805599453], time_limit=None)
    certificate = verify.certify(problem, result)
    assert verify.check(certificate, time_limit=None).status == "accepted"
    certificate["objective"] *= 1 + 1e-9
    assert verify.check(certificate, time_limit=None).status == "rejected"
