"""What an audit's report says."""

import re
from dataclasses import replace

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
    assert ("fast? Yes" in text) == (result.status == "holds")
    assert "Modulus:" in text
    advice = text.partition("What to do")[2]
    leads = re.findall(r"([a-z_, ]+) (?:fails?|is undecided|are undecided)\.", advice)
    advised = [word for lead in leads for word in re.findall(r"\w+", lead) if word in CHECKS]
    assert sorted(advised) == sorted(k for k in CHECKS if status[k] in ("fails", "undecided"))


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
    advice = str(verify.audit(problem, [0, 0], time_limit=None)).split("What to do")[1]
    assert "\n\n" not in advice
    assert "'y'" in advice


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
    assert "The first 12 of 10,000 rows" in text
    assert "9,989 more" in text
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
    [("x^2 + y^2", "Yes"), ("(x - y)^2", "No"), ("x^2 + y^4", "Not guaranteed")],
)
def test_uniqueness_is_denied_only_for_affine_data(objective, expected):
    result = verify.audit(verify.nlp(objective, ["x", "y"]), [0, 0], time_limit=None)
    assert answer(result, "Is it locally unique?") == expected
    assert ("which differ in 'x' and 'y'" in words(result)) == (expected == "No")


def test_a_required_failure_is_at_the_top():
    result = audited("three_planes_at_a_corner")
    top = words(result).split("Solution")[0].split("Does it pass the audit? No.")[1]
    assert all(name in top for name in result.checks["nondegeneracy"].witness["coefficients"])
    assert "Does it pass" not in words(audited("kojima_shindo"))


def test_advice_where_there_is_no_solution():
    result = audited("billups_not_a_solution")
    assert "[start] in place of [point]" in words(result)
    doubt = Check("undecided", "'time limit' is far away.", cause=Cause.FAR_SOLUTION)
    text = words(replace(result, checks=dict.fromkeys(CHECKS, doubt)))
    assert "tighter tolerance" in text and "Allow more time" not in text
