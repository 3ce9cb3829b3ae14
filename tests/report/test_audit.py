"""What an audit's report says."""

import re
from dataclasses import replace
from fractions import Fraction

import pytest

import verify
from tests import cases
from tests.report.samples import audited, changed, words
from verify.auditing.result import CHECKS, BadFile, Check, Result
from verify.errors import Cause
from verify.report import FORMATS, render


def answer(result, question):
    return words(result).split(question)[1].split(".")[0].strip()


@pytest.mark.parametrize("case", cases.NAMES)
def test_answers_follow_the_verdicts(case):
    result = audited(case)
    text, status = words(result), {key: check.status for key, check in result.checks.items()}
    assert answer(result, "Is it a solution?").startswith("Yes") == (status["solution"] == "holds")
    assert ("not a minimum" in text or "not a maximum" in text) == (result.optimum == "no")
    assert ("Is it stable? Yes" in text) == (status["strong_regularity"] == "holds")
    assert ("Is it stable? No." in text) == (status["lipschitz_stability"] == "fails")
    assert bool(re.search(r"unique\? (Yes|Numerically, yes)", text)) == (result.unique is True)
    assert ("fast? Yes" in text) == (result.status == "holds")
    assert "Modulus:" in text
    above = text.partition("Checks")[0].replace(case, "")
    assert not re.search(r"ZᵀAZ|\bfaces?\b", above)
    assert not [key for key in CHECKS if key != "solution" and key in above]
    if any(status[key] == "fails" for key in CHECKS):
        assert "What to do:" in above or "Remark." in above


def test_regular_but_not_optimal_is_said_at_the_top():
    assert "regular, but not a minimum" in words(audited("edge_maximiser")).split("Solution")[0]


def test_a_maximum_is_called_one():
    for objective, expected in (("-x^2", "Yes. It is a strict local"), ("x^2", "but not a")):
        problem = verify.PolyhedralEquation(["x"], maximize=objective)
        assert f"{expected} maximum" in words(verify.audit(problem, [0], time_limit=None))


def test_no_multiplier_does_not_rule_out_an_optimum():
    assert "could still be an optimum" in words(audited("hs013"))


def test_degenerate_but_stable():
    result = audited("three_planes_at_a_corner")
    assert answer(result, "Is it stable?") == answer(result, "fast?") == "In x, yes"


def test_numerical_evidence_is_never_called_proof():
    result = audited("edge_maximiser")
    checks = {key: replace(check, evidence="numerical") for key, check in result.checks.items()}
    text = words(replace(result, checks=checks))
    assert "Proved" not in text
    assert "Is it a solution? Numerically, yes" in text
    assert "Is it a minimum? Numerically, no" in text


def test_an_answer_takes_the_weakest_evidence():
    result = changed(audited("kojima_shindo"), nondegeneracy=("holds", "So.", "numerical"))
    assert answer(result, "fast?") == "Numerically, yes"


@pytest.mark.parametrize("format", FORMATS)
def test_an_audit_that_ran_out_of_time_at_once(format):
    late = Check("undecided", "The time limit of 1 s was reached.", cause=Cause.TIME)
    text = words(Result(None, dict.fromkeys(CHECKS, late), ("solution",)), format=format)
    assert "Undecided." in text
    assert "Yes" not in text
    assert text.count("Allow more time") == 1


def test_one_flat_direction_gets_one_piece_of_advice():
    problem = verify.PolyhedralEquation(["x", "y"], minimize="x^2")
    text = words(verify.audit(problem, [0, 0], time_limit=None))
    assert text.count("What to do") == 1
    assert "1 degree of freedom. Other solutions differ in 'y'." in text


@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [
        (0.4999999999, 0.5000000001, "0.5."),
        (1.23456, 7.00001, "between 1.234 and 7.001."),
        (2.0, None, "at least 2."),
        (0.0, 3.0, "at most 3."),
        (0.0, 0.0, "0."),
        (None, None, "unknown."),
    ],
)
def test_the_modulus_is_rounded_outward(lower, upper, expected):
    result = replace(audited("kojima_shindo"), modulus={"lower": lower, "upper": upper})
    assert f"Modulus: {expected}" in words(result)


def test_a_large_model_is_abridged_and_says_so():
    x = {f"v{k}": float(k) for k in range(10_000)}
    result = replace(audited("kojima_shindo"), x=x, x_exact=None, active=list(x), faces=2**500)
    text = words(result)
    assert "The first 5 of 10,000 rows" in text
    assert "Active: 10,000 constraints." in text
    assert len(text) < 4000


@pytest.mark.parametrize("format", FORMATS)
def test_several_results_end_with_a_summary(format):
    results = [audited("kojima_shindo"), BadFile("bad.toml", "no variables"), audited("hs013")]
    whole, summary = (words(*results, format=format, summary_only=only) for only in (False, True))
    for text in (whole, summary):
        assert "3 problems: 1 passed, 1 failed and 1 not audited." in text.split("Summary")[-1]
        assert "no variables" in text
    assert whole.count("Is it a solution?") == 2
    assert "Is it a solution?" not in summary


def test_report_method_and_bad_requests():
    result = audited("kojima_shindo")
    assert result.report("markdown").startswith("# Audit of")
    assert str(result) + "\n" == result.report()
    with pytest.raises(verify.InputError, match="unknown format 'pdf'"):
        result.report("pdf")
    with pytest.raises(verify.InputError, match="no report for a dict"):
        render([result.to_dict()], "text")


@pytest.mark.parametrize(
    ("objective", "expected"),
    [("x^2 + y^2", "Yes"), ("(x - y)^2", "No"), ("x^2 + y^3", "Numerically, yes")],
)
def test_the_answer_on_uniqueness(objective, expected):
    result = verify.audit(verify.nlp(objective, ["x", "y"]), [0, 0], time_limit=None)
    assert answer(result, "Is it locally unique?") == expected
    assert ("differ in 'x' and 'y'" in words(result)) == (expected == "No")


def test_a_degenerate_vertex_gets_one_line_and_no_alarm():
    result = audited("three_planes_at_a_corner")
    top = words(result).split("Checks")[0]
    assert "Findings" not in top
    remark = top.split("Remark. More constraints are active")[1]
    assert all(name in remark for name in result.checks["nondegeneracy"].witness["coefficients"])


def test_advice_where_there_is_no_solution():
    result = audited("billups_not_a_solution")
    assert "verify.solve(problem, point)" in words(result)
    assert "'ge-verify solve'" in words(result, is_for_command=True)
    doubt = Check("undecided", "'time limit' is far away.", cause=Cause.FAR_SOLUTION)
    text = words(replace(result, checks=dict.fromkeys(CHECKS, doubt)))
    assert "tighter tolerance" in text and "Allow more time" not in text


def model(name):
    return verify.audit(cases.FOLDER.parent / "fixtures/models" / f"{name}.toml", time_limit=None)


def test_projection_methods_need_a_convex_set():
    result = model("newton_nonconvex")
    assert result.checks["scd_regularity"].status == "holds"
    assert answer(result, "fast?") == "Not guaranteed"


def test_a_distance_that_underflows_is_not_zero():
    result = model("distance_underflow")
    assert result.distance > 0
    assert "exactly" not in result.checks["solution"].reason
    assert "less than 1e-300 from the given point" in words(result)


@pytest.mark.parametrize("exponent", [400, 310, 290, -290, -310, -400])
def test_a_modulus_beyond_floats_is_still_bracketed(exponent):
    result = verify.audit(verify.nlp(f"1e{exponent}*x^2", ["x"]), [0], time_limit=None)
    lower, upper = (result.to_dict()["modulus"][end] for end in ("lower", "upper"))
    truth = Fraction(10) ** -exponent / 2
    assert lower <= truth and (upper is None or truth <= upper)
    assert "Modulus: 0." not in words(result)


def test_a_value_beyond_floats_is_shown():
    problem = verify.PolyhedralEquation(["x"], F=["x - 1e-400"])
    assert "x 1e-400" in words(verify.audit(problem, ["1e-400"], time_limit=None))


def test_a_proved_solution_with_a_numerical_figure():
    result = replace(audited("edge_maximiser"), evidence={"optimum": "numerical"})
    assert answer(result, "Is it a solution?") == "Yes"
    assert answer(result, "Is it a minimum?") == "Numerically, no"


def test_findings_come_first_and_a_harmless_degeneracy_last():
    rows = {"a": "x + y + z == 0", "b": "2*x + 2*y + 2*z == 0", "weak": "w >= 0"}
    problem = verify.PolyhedralEquation(list("xyzw"), minimize="w^2", constraints=rows)
    text = words(verify.audit(problem, [0] * 4, time_limit=None))
    parts = ["2 degrees of freedom.", "Dependent constraints.", "Answers", "Remark. Weakly active"]
    places = [text.index(part) for part in ["Findings", *parts, "Checks", "Variable Value"]]
    assert places == sorted(places)


def test_html_has_every_row_and_pictures_the_fault():
    variables = [f"v{k}" for k in range(60)]
    rows = {f"link{k}": f"v{k} == v{k + 1}" for k in range(59)} | {"loop": "v30 == v32"}
    problem = verify.PolyhedralEquation(variables, minimize="v0^2", constraints=rows)
    html = verify.audit(problem, [0] * 60, time_limit=None).report("html")
    assert all(f"<td>{name}</td>" in html for name in [*variables, *rows])
    assert re.findall(r'<text class="gv-row"[^>]*>(\w+)<', html) == ["link30", "link31", "loop"]
    overview, close_up = re.findall(r'<path class="gv-row" d="([^"]*)"', html)
    assert overview.count("M") == close_up.count("M") == 6


@pytest.mark.parametrize(
    "problem",
    [
        "fragile_false_alarm",
        {"F": ["1e-7*x", "1e3*y"]},
        {"F": ["x", "y"], "constraints": ["x + 1e-7*y == 0", "x + 2e-7*y == 0"]},
    ],
)
def test_units_raise_no_warning(problem):
    if isinstance(problem, dict):
        result = verify.audit(verify.PolyhedralEquation(["x", "y"], **problem), [0, 0])
    else:
        result = model(problem)
    assert (result.status, result.warnings) == ("holds", [])


def test_a_conflict_is_named_and_pictured_without_any_point():
    result = model("dependent_inconsistent")
    assert "Infeasible. 'dyn_a', 'dyn_b', 'goal_a' and 'goal_b' cannot hold" in words(result)
    assert result.report("html").count('<text class="gv-row"') == 4


@pytest.mark.parametrize("point", [None, [3, 0]])
def test_a_local_conflict_is_not_called_infeasibility(point):
    rows = {"disc": "x^2 + y^2 <= 1", "far": "x >= 2"}
    problem = verify.PolyhedralEquation(["x", "y"], minimize="y^2", constraints=rows)
    text = words(verify.audit(problem, point, time_limit=None))
    assert "Infeasible nearby. Numerically, 'disc' and 'far' cannot hold together near" in text
    assert "model is infeasible" not in text


def test_a_ray_is_named():
    problem = verify.PolyhedralEquation(["x", "y"], minimize="y^2 - x", constraints=["x >= 0"])
    assert "Unbounded. A feasible move in 'x' " in words(verify.audit(problem, time_limit=None))


def test_the_multiplier_of_a_cone_is_shown():
    rows = {"ball": "norm(x, y) <= 5"}
    problem = verify.PolyhedralEquation(["x", "y"], minimize="3*x + 4*y", constraints=rows)
    text = words(verify.audit(problem, [-3, -4], time_limit=None))
    assert "Cone Entry Multiplier ball 0 5 ball 1 3 ball 2 4" in text


def test_a_system_of_equations_is_not_called_a_minimum():
    problem = verify.PolyhedralEquation(["x"], minimize="0", constraints=["x == 1"])
    text = words(verify.audit(problem, [1], time_limit=None))
    assert "minimum" not in text
    assert "A small shift in the constraints moves it at most in proportion" in text


def test_long_dependent_sets_begin_with_what_tells_them_apart():
    xs = [f"x{i}" for i in range(12)]
    rows = {f"fix_{x}": f"{x} == 1" for x in xs}
    rows |= {"total": f"{' + '.join(xs)} == 12", "tilted": f"x0 + {' + '.join(xs)} == 13"}
    result = verify.audit(verify.PolyhedralEquation(xs, minimize="x0", constraints=rows), [1] * 12)
    shared = dict.fromkeys(list(rows)[:12], "1")
    sets = [shared | {"total": "-1"}, shared | {"tilted": "-1"}]
    report = words(replace(result, dependencies=sets))
    assert "- 'total' and 'fix_x0…11' (12) - 'tilted' and 'fix_x0…11' (12)" in report


@pytest.mark.parametrize(("goal", "is_opposite"), [("minimize", True), ("maximize", False)])
def test_multipliers_say_when_prices_have_the_other_sign(goal, is_opposite):
    problem = verify.PolyhedralEquation(["x"], constraints={"c": "x == 1"}, **{goal: "2*x"})
    result = verify.audit(problem, [1])
    price = verify.prices(problem, [1]).prices["c"]["lower"]
    assert (result.multipliers["c"] == -price) == is_opposite
    assert ("opposite sign" in words(result)) == is_opposite


def test_a_model_without_a_cost_shows_no_multipliers():
    problem = verify.PolyhedralEquation(["x"], minimize="0", constraints=["x == 0", "2*x >= 0"])
    assert "Constraint Multiplier" not in words(verify.audit(problem, [0]))


def test_a_long_dependent_set_shows_the_balance_that_was_added_last():
    xs = [f"x{i}" for i in range(12)]
    rows = {f"part[{x}]": f"{x} == 1" for x in xs} | {"total": f"{' + '.join(xs)} == 12"}
    result = verify.audit(verify.PolyhedralEquation(xs, minimize="x0", constraints=rows), [1] * 12)
    assert "'total' follows from 'part[x0…x11]' (12). What to do: Remove 'total'." in words(result)


def test_a_model_without_an_objective_shows_no_modulus():
    result = verify.audit(verify.nlp("0", ["x"], ["x/1000 == 1", "x >= 0"]), [1000])
    assert result.status == "holds" and "Modulus" not in words(result)
