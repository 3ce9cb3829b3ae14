"""The numerical pass, which answers before any proof and stands where there is none."""

import numpy as np
import pytest
from flint import ctx
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from scipy import sparse as sp

import verify
from verify.auditing.entry import Options, assemble
from verify.auditing.ledger import Ledger
from verify.auditing.procedure import entries
from verify.errors import Cause, Undecided
from verify.linear.guesses.ranks import kernel, measured, rows_of
from verify.numerical.analysis import NumericalAnalysis
from verify.parallel.executor import Executor
from verify.search.located import as_solution
from verify.search.polishing import Search
from verify.testing import strategies


def verdict(result, key):
    return result.checks[key].status, result.checks[key].evidence


@pytest.fixture
def without_proofs(monkeypatch):
    monkeypatch.setattr(Search, "_proved", lambda search: iter(()))
    monkeypatch.setattr(Search, "_quickly_exact", lambda search: None)
    monkeypatch.setattr("verify.search.nearby.as_solution", lambda *arguments: None)
    monkeypatch.setattr("verify.search.nearby.vertex_if_linear", lambda *arguments: None)
    monkeypatch.setattr("verify.search.polishing.as_solution", lambda *arguments: None)


def test_numerical_verdicts_agree_with_exact_ones(without_proofs):
    decided = []

    @seed(0)
    @settings(
        max_examples=60,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(
        strategies.polyhedral_equations() | strategies.polyhedral_equations(nondegenerate=False),
        st.randoms(use_true_random=False),
    )
    def compare(planted, rng):
        x = [float(value) + 1e-13 * rng.uniform(-1, 1) for value in planted.x.entries()]
        found = verify.audit(planted.problem, x, time_limit=None)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("verify.search.nearby.as_solution", as_solution)
            truth = verify.audit(planted.problem, time_limit=None)
        assert truth.checks["solution"].evidence == "exact"
        for key, check in found.checks.items():
            if check.evidence == "numerical" and truth.checks[key].evidence:
                decided.append(check.status)
                assert check.status == truth.checks[key].status, key

    compare()
    assert decided.count("holds") > 200 and decided.count("fails") > 50


def test_a_proof_that_is_cut_short_costs_only_its_label():
    problem = verify.PolyhedralEquation(["x"], minimize="exp(x) + x^2", point=[-0.351734])
    with ctx.workprec(ctx.prec):
        stream = list(entries(problem, problem.point, 1e-2, Executor()))
    late = Undecided("the time limit was reached", Cause.TIME)
    results = [assemble(None, Options(), Ledger(stream[:k]), late) for k in range(len(stream) + 1)]
    labels = [result.checks["strong_regularity"].evidence for result in results]
    assert list(dict.fromkeys(labels)) == [None, "numerical", "interval"]
    proving = next(k for k, r in enumerate(results) if r.checks["solution"].evidence == "interval")
    assert all(c.status == "holds" for result in results[proving:] for c in result.checks.values())
    strict = assemble(None, Options(proved=True), Ledger(stream[:proving]), late)
    assert strict.checks["sosc"].cause is Cause.ONLY_NUMERICAL
    assert strict.optimum is None


def test_an_interior_point_on_a_degenerate_face_is_resolved(without_proofs):
    """Half of the bounds are weakly active, and every row is given twice."""
    n = 300
    push = np.arange(n) % 2
    G = sp.vstack([-sp.eye_array(n), -2 * sp.eye_array(n)])
    problem = verify.qp(sp.eye_array(n), push, G, np.zeros(2 * n))
    result = verify.audit(problem, np.where(push, 1e-9, 3e-5), time_limit=None)
    assert verdict(result, "unique_multiplier") == ("fails", "numerical")
    assert verdict(result, "ssosc") == ("holds", "numerical")
    assert len(result.weakly_active) == n
    assert len(result.dependencies) == n
    assert {len(relation) for relation in result.dependencies} == {2}


def test_a_double_root_whose_residual_rounds_to_zero_is_singular():
    F = ["4*x^2 - 8*x*y + 4*y^2 - 16*x + 16*y + 16", "y - cos(y)"]
    problem = verify.PolyhedralEquation(["x", "y"], F)
    result = verify.audit(problem, [2.739085133215161, 0.7390851332151607], time_limit=None)
    assert result.checks["scd_regularity"].status == "fails"


def test_ramps_that_meet_the_demand_only_before_rounding():
    rows = {
        "balance": "coal + gas == -20",
        "ramp_coal": "coal >= -11.666666666666666",
        "ramp_gas": "gas >= -8.3333333333333339",
    }
    problem = verify.nlp("20*coal + 30*gas", ["coal", "gas"], rows)
    result = verify.audit(problem, [-11.666666666666666, -8.333333333333334], time_limit=None)
    assert verdict(result, "solution") == ("holds", "numerical")
    assert verdict(result, "unique_multiplier") == ("fails", "numerical")
    assert "'balance', 'ramp_coal' and 'ramp_gas' agree only to within rounding" in result.notes[0]


@pytest.mark.parametrize("x2", [-4.015685718961039e-09, 0])
def test_a_point_just_outside_a_domain_is_moved_inside(x2):
    problem = verify.PolyhedralEquation(
        ["x1", "x2"],
        maximize="x1 + b*x2 - 0.01*(x1*log(x1) + x2*log(x2))",
        constraints={"one": "x1 + x2 == 1"},
        parameters={"b": 0.5},
        point=[1 - x2, x2],
    )
    result = verify.audit(problem, time_limit=None)
    assert result.x["x2"] == pytest.approx(1.9287e-22, rel=1e-4, abs=0)
    assert result.checks["strong_regularity"].status == "holds"
    slope = verify.sensitivity(problem, "b", time_limit=None).right["x2"]
    assert slope == pytest.approx(1.9287e-20, rel=1e-4, abs=0)


def test_a_solution_beyond_the_radius_is_no_false_alarm():
    problem = verify.PolyhedralEquation(["x", "y"], minimize="x^2 + 1e-9*(y - 1)^2")
    check = verify.audit(problem, [1e-9, 0], time_limit=None).checks["solution"]
    assert (check.status, check.cause) == ("undecided", Cause.FAR_SOLUTION)
    assert "1.0e+00 away" in check.reason


@pytest.mark.parametrize("scale", [0, 6])
def test_the_kernel_has_the_planted_dimension_however_it_is_scaled(scale):
    rng = np.random.default_rng(scale)
    base = sp.random_array((120, 80), density=0.03, rng=rng) + sp.eye_array(120, 80)
    mixing = sp.random_array((80, 15), density=0.04, rng=rng)
    M = sp.hstack([base, base @ mixing]).toarray()
    M *= 10.0 ** rng.uniform(-scale, scale, (120, 1)) * 10.0 ** rng.uniform(-scale, scale, 95)
    basis = kernel(measured(rows_of(sp.csr_array(M)), 95)).basis
    assert len(basis) == 15
    for vector in basis:
        columns, weights = M[:, list(vector)], np.array(list(vector.values()))
        assert (abs(columns @ weights) <= 1e-8 * abs(columns) @ abs(weights)).all()


def test_a_rounding_error_is_never_the_reason_given_against_a_point():
    """The rows are dependent only to within rounding, so no descent direction is exact."""
    rows = ["x + y/3 == 1/10", "x + 0.3333333333333333*y == 1/10"]
    problem = verify.PolyhedralEquation(["x", "y"], minimize="exp(y)", constraints=rows)
    check = verify.audit(problem, [-0.9, 3], time_limit=None).checks["solution"]
    assert check.status == "undecided"
    assert "feasible to within a solver's tolerance" in check.reason


@pytest.mark.parametrize("step", ["require_one_A", "margin"])
def test_a_doubt_in_the_numerical_pass_does_not_keep_the_proof_from_coming(monkeypatch, step):
    def doubtful(*arguments):
        raise Undecided("neither clearly zero nor clearly nonzero")

    monkeypatch.setattr(NumericalAnalysis, step, doubtful)
    problem = verify.PolyhedralEquation(["x"], ["x^3 - 8"])
    result = verify.audit(problem, [2.000001], time_limit=None)
    assert verdict(result, "strong_regularity") == ("holds", "exact")
    assert not result.warnings
