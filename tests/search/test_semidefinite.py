"""Semidefinite programs that are degenerate, badly scaled, or have many solutions."""

import numpy as np
import pytest
from flint import fmpq
from scipy import sparse as sp

import verify
from verify.convex import clarabel_programs
from verify.convex.large_semidefinite import LargeSemidefinite
from verify.convex.second_order import SecondOrder
from verify.convex.semidefinite import HALF_LINE, Semidefinite
from verify.newton import semidefinite_path

CORE = ("solution", "nondegeneracy", "unique_multiplier", "strict_complementarity")
CORE += ("isolated_calmness", "strong_regularity")


def cut_bound(order, edges):
    rows = [[f"x{i}" if i == j else "0" for j in range(order)] for i in range(order)]
    for i, j, weight in edges:
        rows[i][j] = rows[j][i] = str(weight)
    names = [f"x{i}" for i in range(order)]
    return verify.PolyhedralEquation(
        names, minimize=" + ".join(names), constraints={"Y": verify.psd(rows)}
    )


def theta(order, edges):
    """Lovász's bound on the number of independent nodes."""
    rows = [["t - 1" if i == j else "-1" for j in range(order)] for i in range(order)]
    for i, j in edges:
        rows[i][j] = rows[j][i] = f"x{i}_{j} - 1"
    names = ["t", *(f"x{i}_{j}" for i, j in edges)]
    return verify.PolyhedralEquation(names, minimize="t", constraints={"Y": verify.psd(rows)})


def random_edges(order, share, seed):
    is_edge = np.triu(np.random.default_rng(seed).random((order, order)) < share, 1)
    return np.argwhere(is_edge).tolist()


def near_solution(problem):
    return [value + 1e-8 for value in verify.solve(problem).x.values()]


def failing(result):
    assert all(result.checks[key].status in ("holds", "fails") for key in CORE)
    return {key for key in CORE if result.checks[key].status == "fails"}


def assert_proved(problem, result):
    assert all(result.checks[key].evidence != "numerical" for key in CORE)
    assert verify.check(verify.certify(problem, result)).status == "accepted"


@pytest.fixture
def kernel_charts(monkeypatch):
    monkeypatch.setattr("verify.convex.large_semidefinite.LARGE_ORDER", 4)


def test_a_block_diagonal_matrix_is_proved_degenerate(kernel_charts):
    edges = [(i, j, 2 + i + j * j % 5) for i, j in random_edges(7, 0.8, 0)]
    problem = cut_bound(9, edges)
    result = verify.audit(problem, near_solution(problem), time_limit=None)
    assert failing(result) == {"nondegeneracy", "unique_multiplier", "strong_regularity"}
    assert result.checks["solution"].evidence == "interval"
    assert_proved(problem, result)


def test_a_rational_kernel_gives_one_of_many_solutions_exactly(kernel_charts):
    problem = theta(14, random_edges(14, 0.25, 1))
    result = verify.audit(problem, near_solution(problem), time_limit=None)
    assert "rational kernels" in [a.strategy for a in result.details.attempts if not a.gave_up]
    assert "isolated_calmness" in failing(result)
    assert result.objective == round(result.objective)
    assert_proved(problem, result)


def test_a_relation_between_two_blocks_is_normal_to_the_cone(kernel_charts):
    """The kernel has the vectors (1, −1, 1, 0, 0, 0) and (0, 0, 0, 1, −1, −1)."""
    problem = cut_bound(6, [(0, 1, 1), (1, 2, 2), (3, 4, 1), (3, 5, 3)])
    result = verify.audit(problem, [1, 3, 2, 4, 1, 3], time_limit=None)
    weights = result.checks["nondegeneracy"].witness["coefficients"]
    found = np.array([[int(weights[f"Y ({i}, {j})"]) for j in (4, 5, 6)] for i in (1, 2, 3)])
    assert len(weights) == 9
    assert (found * found[0, 0] == np.outer([1, -1, 1], [1, -1, -1])).all()
    assert_proved(problem, result)


def test_the_exact_multiplier_of_a_kernel_is_the_one_in_floats():
    cone, V = LargeSemidefinite(5, [True] * 15), np.array([[1, 2], [-3, 0], [2, 5], [1, 0], [0, 1]])
    S, W = np.array([[2, -1], [-1, 3]]), [*map(fmpq, V[:3].ravel().tolist())]
    found = cone.whole_multiplier((0, 1, 2), W, [fmpq(2), fmpq(-1), fmpq(3)])
    assert [found.get(k, 0) for k in range(15)] == (V @ S @ V.T)[np.triu_indices(5)].tolist()


def test_a_degenerate_solution_keeps_its_strict_complementarity():
    problem = theta(25, random_edges(25, 0.15, 9))
    result = verify.audit(problem, near_solution(problem), time_limit=None)
    assert failing(result) >= {"nondegeneracy", "unique_multiplier"}
    assert result.checks["strict_complementarity"].status == "holds"


def planted(scale):
    """An equation, an inequality and a matrix, whose eigenvalues are 0, 0, scale and 1 at 0."""
    rng, cone = np.random.default_rng(0), Semidefinite(4)
    Q, cells = np.linalg.qr(rng.standard_normal((4, 4)))[0], np.triu_indices(4)
    Y, S = ((Q * values @ Q.T)[cells] for values in ([0, 0, scale, 1], [1, 2, 0, 0]))
    J = rng.standard_normal((12, 5))
    q = np.concatenate([[3, 0], S * cone.weights]) @ J
    return q, sp.csr_array(J), np.concatenate([[0, 1], Y]), [HALF_LINE, cone]


@pytest.mark.parametrize("curvature", [0, 1])
@pytest.mark.parametrize("work", [0, 1e8])
def test_the_path_ends_where_clarabel_does_and_tells_the_ranks(curvature, work, monkeypatch):
    monkeypatch.setattr(semidefinite_path, "_MAX_ACCURATE_WORK", work)
    program = curvature * sp.eye_array(5), *planted(1e-3)
    found, wanted = semidefinite_path.minimise(*program, 1), clarabel_programs.minimise(*program)
    assert found.ranks == [1, 2]
    assert found.x == pytest.approx(0, abs=1e-5)
    assert found.multipliers == pytest.approx(wanted.multipliers, abs=1e-3)
    assert found.s[1] == pytest.approx(wanted.s[1], abs=1e-3)


def test_the_path_declines_what_it_cannot_solve():
    P, J = sp.csr_array((1, 1)), sp.csr_array([[1.0], [0], [-1]])
    for c, cone in (([-1, 0, -1], Semidefinite(2)), ([2, 0, 0], SecondOrder(3))):
        assert semidefinite_path.minimise(P, np.ones(1), J, np.array(c, float), [cone], 1) is None
