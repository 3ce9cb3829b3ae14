"""Models with much data: dense fits, large matrices, and large linear programs."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse as sp

import verify
from verify.linear.guesses.condensing import condensed

VERDICTS = ("solution", "nondegeneracy", "strict_complementarity", "strong_regularity", "sosc")


def audit(problem, point=None):
    return verify.audit(problem, point, time_limit=None)


def assert_alike(result, reference):
    for key in VERDICTS:
        found, wanted = result.checks[key], reference.checks[key]
        assert (found.status, found.evidence == "numerical") == (wanted.status, False), key
    assert result.x == pytest.approx(reference.x, abs=1e-9)
    assert result.active == reference.active


@pytest.mark.parametrize("has_twin", [False, True])
def test_wide_arguments_as_unknowns_change_no_verdict(has_twin, monkeypatch):
    rng = np.random.default_rng(0)
    A, w = rng.integers(-3, 4, (30, 10)).astype(float), cp.Variable(10, name="w")
    A[:, 1] = A[:, 0] if has_twin else A[:, 1]
    y = rng.integers(0, 2, 30)
    loss = cp.sum(cp.logistic(A @ w) - cp.multiply(y, A @ w))
    (model := cp.Problem(cp.Minimize(loss), [w[2] >= 1])).solve(solver="CLARABEL")
    reference = audit(model)
    monkeypatch.setattr("verify.model.narrowing._WORTHWHILE", 0)
    result = audit(model)
    assert result.unique == reference.unique == (not has_twin)
    assert result.multipliers == pytest.approx(reference.multipliers)
    assert [c.status for c in result.checks.values()] == [
        c.status for c in reference.checks.values()
    ]


@pytest.mark.parametrize("has_twin", [False, True])
def test_a_lasso_needs_its_matrix_only_on_the_support(has_twin, monkeypatch):
    rng = np.random.default_rng(1)
    X = rng.integers(-5, 6, (12, 30))
    X[:, 1] = X[:, 0] if has_twin else X[:, 1]
    problem = verify.lasso(X, X[:, :3].sum(axis=1), 1)
    reference = audit(problem)
    monkeypatch.setattr("verify.kernel.regularity.linearisation._MANY_ENTRIES", 0)
    result = audit(problem)
    assert_alike(result, reference)
    assert result.undetermined == reference.undetermined == ["x1", "x2"] * has_twin


def cut_bound(order, is_doubled=False):
    """The dual of the relaxation of a maximum cut, whose matrix has a small kernel."""
    W = np.random.default_rng(2).integers(-9, 10, (order, order))
    y = cp.Variable(order, name="y")
    constraints = [cp.diag(y) - (W + W.T) >> 0 for _ in range(1 + is_doubled)]
    (model := cp.Problem(cp.Minimize(cp.sum(y)), constraints)).solve(solver="CLARABEL")
    return model


def test_the_chart_of_a_kernel_agrees_with_that_of_a_factor(monkeypatch):
    reference = audit(model := cut_bound(9))
    monkeypatch.setattr("verify.convex.large_semidefinite.LARGE_ORDER", 4)
    result = audit(model)
    assert_alike(result, reference)
    [S], [wanted] = result.cone_multipliers.values(), reference.cone_multipliers.values()
    assert np.array(S) == pytest.approx(np.array(wanted), abs=1e-8)
    assert np.diag(S) == pytest.approx(1)


def test_a_relation_in_the_chart_of_a_kernel_is_never_called_independence(monkeypatch):
    monkeypatch.setattr("verify.convex.large_semidefinite.LARGE_ORDER", 4)
    assert audit(cut_bound(6, is_doubled=True)).checks["nondegeneracy"].status != "holds"


def level_edge(slope):
    """A linear program with many variables, in which x1 gains only `slope` along a long edge."""
    return verify.qp(None, [-slope] + [1] * 29, lb=0, ub=100)


def test_a_vertex_that_is_optimal_to_tolerance_leads_to_the_exact_optimum():
    result = audit(level_edge(1e-10), [0] * 30)
    assert (result.checks["solution"].evidence, result.distance) == ("exact", 100)
    assert "not close to the given point in 'x1'" in result.warnings[0]
    assert audit(level_edge(1e-2), [0] * 30).checks["solution"].status == "fails"


def test_a_large_infeasible_program_goes_from_the_simplex_method_to_its_conflict(monkeypatch):
    monkeypatch.setattr("verify.auditing.unsolvable._MAX_BEFORE_SOLVING", 0)
    monkeypatch.setattr(
        "verify.newton.with_cones.run", lambda *a: pytest.fail("it was solved again")
    )
    result = audit(verify.qp(None, np.ones(600), G=[[1, 1] + [0] * 598], h=[-1], lb=0))
    assert (set(result.conflict), result.x) == ({"G1", "bounds(x1)", "bounds(x2)"}, None)


def wide_fit(penalty, has_twin=False):
    rng = np.random.default_rng(3)
    A, w = rng.integers(-5, 6, (6, 20)).astype(float), cp.Variable(20, name="w")
    A[:, 1] = A[:, 0] if has_twin else A[:, 1]
    p = cp.Parameter(name="p", nonneg=True, value=2)
    loss = cp.sum_squares(A @ w - A[:, :3].sum(axis=1)) / 2
    rows = {"l1": [], "budget": [cp.norm1(w) <= p], "ball": [cp.norm(w) <= p / 4]}[penalty]
    model = cp.Problem(cp.Minimize(loss if rows else loss + p * cp.norm1(w)), rows)
    model.solve(solver="CLARABEL")
    return model, p


@pytest.fixture
def keep_squares(monkeypatch):
    """Afterwards, a fit with 6 rows and 20 columns counts as too wide to expand."""

    def keep():
        monkeypatch.setattr("verify.model.function.MAX_EXPANSION", 1000)
        monkeypatch.setattr("verify.model.narrowing._WORTHWHILE", 0)

    return keep


@pytest.mark.parametrize(
    ("penalty", "has_twin"), [("l1", False), ("l1", True), ("budget", False), ("ball", False)]
)
def test_squares_that_stay_as_data_change_no_result(penalty, has_twin, keep_squares):
    model, p = wide_fit(penalty, has_twin)
    reference, slopes = audit(model), verify.sensitivity(model, p, time_limit=None)
    keep_squares()
    assert not verify.from_cvxpy(model).objective.Q
    result = audit(model)
    assert [c.status for c in result.checks.values()] == [
        c.status for c in reference.checks.values()
    ]
    assert result.checks["solution"].evidence == reference.checks["solution"].evidence
    assert result.objective == pytest.approx(reference.objective, rel=1e-12)
    assert result.undetermined == reference.undetermined
    assert verify.sensitivity(model, p, time_limit=None).right == pytest.approx(slopes.right)
    outcome = verify.check(verify.certify(model, result), time_limit=None)
    assert outcome.status == "accepted" and not any("search" in note for note in outcome.notes)


def test_an_enclosure_of_a_fit_without_a_linear_part_is_rechecked_from_its_box(monkeypatch):
    monkeypatch.setattr("verify.model.narrowing._WORTHWHILE", 0)
    A, w = np.random.default_rng(4).normal(size=(60, 14)).round(2), cp.Variable(14, name="w")
    (model := cp.Problem(cp.Minimize(cp.sum(cp.logistic(A @ w))))).solve(solver="CLARABEL")
    outcome = verify.check(verify.certify(model, audit(model)), time_limit=None)
    assert outcome.status == "accepted" and not any("search" in note for note in outcome.notes)


@pytest.mark.parametrize("how", ["N", "T"])
def test_condensed_factors_solve_as_dense_ones_do(how):
    rng = np.random.default_rng(5)
    blocks = [rng.normal(size=(k, k)) for k in rng.integers(1, 5, 40)] + [np.ones((2, 2))]
    M = sp.block_diag([*blocks, np.zeros((4, 4))]).toarray()
    M[-4:], M[:, -4:] = rng.normal(size=(4, len(M))), rng.normal(size=(len(M), 4))
    order, b = rng.permutation(len(M)), rng.normal(size=(len(M), 2))
    M = M[np.ix_(order, order)]
    expected = np.linalg.solve(M if how == "N" else M.T, b)
    assert condensed(sp.csc_array(M)).solve(b, how) == pytest.approx(expected, abs=1e-8)
