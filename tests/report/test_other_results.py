"""Reports of everything but audits."""

import math
from dataclasses import replace

import pytest

import verify
from tests import cases
from tests.report.samples import Page, words
from tests.report.test_formats import compiled, from_markdown, needs_latex
from verify.calculus.table import jacobian_table
from verify.certificate.outcome import Finding, Recheck
from verify.claims.results import ClaimResult, ClaimsReport, Counterexample, Identity
from verify.report import render
from verify.sensitivities.result import Sensitivity

EXAMPLE = Counterexample("wrong.toml", 'variables = ["x"]\n\n[point]\nx = 0 # <b>\n', "det = 0")
CLAIM = ClaimResult(
    "theorem-9.1",
    "‖x̄‖ is small.",
    ("By hand.", "By ∂_B prox."),
    "exact on each instance",
    10,
    {"regular": 7, "singular": 3},
    {1: 4, 2: 6},
    {8: 10},
    {"curved q": 5},
    log10_errors=[[-1.0, -2.0, -4.0], [-3.0, -math.inf]],
)
VARIANT = replace(CLAIM, id="wrong", counterexamples=[EXAMPLE])
IDENTITY = Identity("bordered", "det = r.", [[2, 1]], True)
REPORT = ClaimsReport(17, {"sympy": "1.14"}, [CLAIM], [VARIANT], [IDENTITY])
RECHECK = Recheck(
    [
        Finding("solution", "holds", "confirmed"),
        Finding("sosc", "holds", "not_rechecked", "Its evidence is numerical."),
    ]
)


def load(case):
    return cases.load(case)


def moving():
    problem = verify.PolyhedralEquation(
        ["x"], F=["(p - 2)*x"], constraints={"floor": "x >= 0"}, parameters={"p": 1}
    )
    return jacobian_table(problem, [0], symbolic="p")


def test_a_solve_lists_its_iterations_on_request():
    result = verify.solve(load("kojima_shindo"), [1, 1, 1, 1])
    assert "Did it converge? Yes." in words(result)
    assert "Active face" not in words(result)
    rows = render([result], "markdown", trace=True).split("Active face")[1].splitlines()[2:]
    assert len(rows) == result.iterations + 1
    assert f"{result.residuals[1]:.2e} | {result.trace[1].step:.2e}" in rows[1]


def test_a_solve_that_did_not_converge():
    result = verify.solve(load("kojima_shindo"), [1, 1, 1, 1], max_iterations=1)
    assert "Did it converge? No." in words(result)
    assert "not a solution" in words(result)
    diverged = replace(result, residuals=[1e300, math.inf, math.nan])
    assert "svg" in Page(render([diverged], "html")).tags


def test_sensitivities():
    text = words(verify.sensitivity(load("kink_in_parameter"), "b"))
    assert "differentiable? No." in text
    assert "x 0.5 0.6666666667 2/3 0.5 1/2" in text
    assert "No derivative is guaranteed. Unstable." in words(Sensitivity("p", "fails", "Unstable."))


def test_a_kink_is_not_lost_in_a_long_table():
    left = {f"v{k}": 1.0 for k in range(100)}
    assert "v99 1 -5" in words(Sensitivity("p", "holds", "", left, left | {"v99": -5.0}, False))


def test_a_variable_that_moves_is_not_lost_in_a_long_table():
    slopes = {f"v{k}": 0.0 for k in range(100)} | {"v99": 7.0}
    assert "v99 7" in words(Sensitivity("p", "holds", "", slopes, slopes, True))


def test_jacobians():
    assert "det V = 2/(γ*(γ + 1))" in words(jacobian_table(load("group_lasso_threshold")))
    assert "The list stops after 1 face" in words(jacobian_table(load("kojima_shindo"), limit=1))
    assert "The determinant vanishes for p = 2" in words(moving())
    assert "The faces listed are those for all p" in words(moving())
    assert words(moving()).count("is a solution for") == 1


def test_a_recheck_names_what_it_did_not_check():
    assert "Incomplete. Confirmed: 1 statement. Not rechecked: sosc." in words(RECHECK)
    refuted = Recheck([Finding("faces", "3", "refuted", "There are 2.")])
    assert "Rejected. Confirmed: 0 statements. Refuted: faces." in words(refuted)


@pytest.mark.parametrize(("format", "read"), [("html", Page), ("markdown", from_markdown)])
def test_the_claims_report_is_complete(format, read):
    page = read(render([REPORT], format))
    for part in (
        *(CLAIM.statement, *CLAIM.sides, CLAIM.evidence, EXAMPLE.problem, IDENTITY.statement),
        *("regular 7 (70%)", "6 with 2 variables", "10 with 8 faces", "Seed: 17", "sympy 1.14"),
    ):
        assert part in page.text
    assert page.tags.count("svg") == (format == "html")


def test_the_claims_text_is_short_unless_something_is_wrong():
    assert len(render([REPORT], "text").splitlines()) < 20
    text = words(replace(REPORT, claims=[VARIANT], wrong_variants=[CLAIM]))
    assert "No. Refuted: wrong." in text
    assert "No. Not refuted: theorem-9.1." in text
    assert "[point]" in text


@needs_latex
def test_latex_compiles(tmp_path):
    results = [
        REPORT,
        RECHECK,
        moving(),
        jacobian_table(load("group_lasso_threshold")),
        jacobian_table(
            verify.PolyhedralEquation([f"x{k}" for k in range(40)], F=["0"] * 40), [0] * 40
        ),
        verify.solve(load("kojima_shindo"), [1, 1, 1, 1]),
        verify.sensitivity(load("kink_in_parameter"), "b"),
    ]
    assert "Output written" in compiled(render(results, "latex", trace=True), tmp_path)


def test_a_sensitivity_gives_its_warnings_and_its_verdict_once():
    reason = "No derivative is guaranteed, as the solution is not stable."
    text = words(Sensitivity("p", "fails", reason, warnings=["Near a kink."]))
    assert "Warning. Near a kink." in text and text.count("No derivative") == 1


def test_results_display_themselves():
    problem = load("kink_in_parameter")
    recheck = verify.check(verify.certify(problem, verify.audit(problem)))
    for result in (verify.solve(problem), verify.sensitivity(problem, "b"), recheck):
        assert f"{result}\n" == render([result], "text")
        assert "table" in Page(result._repr_html_()).tags
