"""The prox, its ∂_B and the critical cone at any point, against solvers and derivatives."""

from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
import sympy
from hypothesis import given, settings

import verify
from polyhedra import Cone
from verify import CompositeEquation, InputError
from verify.calculus.table import jacobian_table
from verify.convex.assembly import q_of
from verify.scalars.number import ONE, to_float
from verify.testing import strategies

NAMES = ["a", "b", "c", "d"]
SVEC = "psd([[a, b/sqrt(2)], [b/sqrt(2), c]])"
WHOLE = "psd([[a, (b + c)/2], [(b + c)/2, d - 1]])"
# Each is q, the constraints, and a point on a kink of the prox.
FUNCTIONS = {
    "ball": (0, ["norm(a - 1, b, c) <= 5"], [4, 4, 0, 1]),
    "round": (0, ["2*a^2 + 2*b^2 - 4*b <= 6"], [2, 1, 0, 0]),
    "diamond": (0, ["abs(a) + abs(b) + 2*abs(c) <= 1"], [2, 1, 0, 0]),
    "cone": ("abs(d)", ["norm(b, c) <= a"], [5, 3, 4, 1]),
    "friction": (0, ["2*norm(b, c + 1) <= a - d + 1"], [0, 0, -1, 1]),
    "svec": (0, [SVEC], [0, 0, 0, 1]),
    "matrix": (0, [WHOLE], [1, 2, 0, 2]),
    "sparse": ("5*norm(a, b, c) + abs(a) + abs(b) + abs(c)", [], [4, -5, 1, 0]),
    "nested": ("norm(a, b, c) + norm(a, b)", ["c >= 0"], [1, 0, 2, 0]),
    "turned": ("norm(a + b, a - b - 1) + huber(2*c + d, 1)", [], [0, 0, 3, 0]),
}
SKEW = np.array([[3, 1, 0, 0], [0, 3, 1, 0], [1, 0, 2, 1], [0, -1, 0, 2]])


def equation(name, F=(0, 0, 0, 0)):
    q, constraints, _ = FUNCTIONS[name]
    return CompositeEquation(NAMES, F, q, constraints=constraints)


def affine(M, c):
    return [" + ".join(f"{a}*{x}" for a, x in zip(row, NAMES)) + f" - {b}" for row, b in zip(M, c)]


def floats(rows):
    return np.array([[to_float(row.get(j, 0)) for j in range(4)] for row in rows])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_prox_is_the_minimiser_and_has_its_derivative(name):
    problem, z = equation(name), np.random.default_rng(1).integers(-40, 40, 4) / 8
    found = verify.prox(problem, z, gamma=2)
    solved = verify.solve(equation(name, affine(2 * np.eye(4), 2 * z)))
    assert found.point == pytest.approx(list(solved.x.values()), abs=1e-6)
    moved = [verify.prox(problem, z + 1e-7 * e, gamma=2).point for e in np.eye(4)]
    [element] = found.jacobians
    B = np.array(element.matrix, float)
    assert (np.array(moved) - found.point) / 1e-7 == pytest.approx(B, abs=1e-5)
    assert element.dimension == np.linalg.matrix_rank(B, 1e-9)
    assert found.jacobians.contains(B + 1e-11)
    assert not found.jacobians.contains(B + 1e-7)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_on_a_kink_the_subspaces_are_the_ranges_of_the_jacobians(name):
    q, z = q_of(equation(name)), [ONE * a for a in FUNCTIONS[name][2]]
    d = q.prox(z)
    subspaces = list(q.subspaces(d, [a - b for a, b in zip(z, d)]))
    mapped = [np.linalg.solve(floats(L.Y) + floats(L.X), floats(L.Y)) for L in subspaces]
    elements = [floats(each.B) for each in q.prox_jacobians(z)]
    assert len(elements) == len(mapped) > 1
    assert all(any(np.allclose(B, other) for other in mapped) for B in elements)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_both_algorithms_take_the_step_of_an_element(name):
    c, x = np.array([1, 9, -7, 2]), np.array([1, 0.5, -0.5, 0.25])
    problem = equation(name, affine(SKEW, c))
    at = verify.prox(problem, x - (SKEW @ x - c) / 2, gamma=2)
    V = np.array(next(at.jacobians).matrix, float) @ (np.eye(4) - SKEW / 2) - np.eye(4)
    found = verify.jacobians(problem, x, gamma=2)
    assert np.array(next(found).matrix, float) == pytest.approx(V)
    assert found.contains(V) and not found.contains(V.T)
    for method in (4, 6):
        solved = verify.solve(problem, x, method=method, gamma=2, max_iterations=1)
        assert solved.run.steps[1].x == pytest.approx(x - np.linalg.solve(V, at.point - x))
        assert solved.notes == []


@pytest.mark.parametrize(("name", "z"), [("friction", [0, 0, -1, 1]), ("matrix", [0, 1, -1, 1])])
def test_a_continuum_holds_the_limits_of_derivatives_and_not_their_means(name, z):
    problem, rng = equation(name), np.random.default_rng(0)
    near = (next(verify.prox(problem, z + rng.normal(size=4) / 8).jacobians) for _ in range(30))
    B, C = (
        np.array(each.matrix, float) for each in islice((e for e in near if e.dimension == 3), 2)
    )
    at = verify.prox(problem, z).jacobians
    assert "continuum" in at.notes[0]
    assert at.contains(B) and at.contains(C) and not at.contains((B + C) / 2)
    for c in (np.array([0, 0, 0, 0]), np.array([1, 2, 0, 3])):
        # From x = z + c, the forward step lands on the vertex.
        found = verify.jacobians(equation(name, affine(SKEW, SKEW @ (z + c) - c)), z + c, gamma=1)
        forward = np.eye(4) - SKEW
        assert found.contains(B @ forward - np.eye(4))
        assert not found.contains((B + C) / 2 @ forward - np.eye(4))


def test_a_singular_forward_step_hides_the_continuum():
    found = verify.jacobians(equation("cone", NAMES), [1, 2, 3, 4], gamma=1)
    assert found.contains(-np.eye(4)) and not found.contains(np.diag([-0.5, -1, -1, -1]))


def test_three_zero_eigenvalues_get_no_guess():
    names = [f"x{i}{j}" for i in range(3) for j in range(3)]
    rows = [
        [f"(x{min(i, j)}{max(i, j)} + x{max(i, j)}{min(i, j)})/2" for j in range(3)]
        for i in range(3)
    ]
    problem = CompositeEquation(names, [0] * 9, constraints=[verify.psd(rows)])
    at = verify.prox(problem, [0] * 9).jacobians
    assert at.contains(np.eye(9)) and not at.contains(np.eye(9) / 2)
    [near] = verify.prox(problem, [1, 2, 0, 2, -1, 1, 0, 1, 3]).jacobians
    assert abs(near.determinant) < 1e-9
    with pytest.raises(InputError, match="three or more"):
        at.contains(near.matrix)


def test_exact_numbers_must_be_equal():
    found = verify.prox(CompositeEquation(["x"], [0], "huber(x, 1)"), [0], gamma="1/2")
    assert found.point_exact == [0]
    assert found.jacobians.contains([[Fraction(1, 3)]]) and found.jacobians.contains([[1 / 3]])
    assert not found.jacobians.contains(sympy.Matrix([["1/3 + 10**-30"]]))


def test_membership_does_not_list_the_faces():
    names = [f"x{i}" for i in range(40)]
    lasso = CompositeEquation(
        names, [f"2*{x} - 1" for x in names], "+".join(map("abs({})".format, names))
    )
    found = verify.jacobians(lasso, [0] * 40)
    assert found.contains(np.diag([-1, -2] * 20)) and not found.contains(np.diag([-1, -1.5] * 20))
    T_S = verify.jacobians(verify.lcp([[2]], [0]), [0])
    assert len(list(T_S)) == 2 and T_S.contains([[-2]]) and not T_S.contains([[-1.5]])


@pytest.mark.parametrize(
    ("q", "constraints", "message"),
    [
        (0, ["psd([[a, b], [b, c]])"], "not orthogonal.*b/sqrt"),
        ("norm(a, b) + abs(a - 1)", [], "shares variables"),
        ("norm(a, b) + norm(b, c)", [], "shares variables"),
        (0, ["norm(a, b) <= 1", "a >= 0"], "shares variables"),
        ("norm(a, 2*b)", [], "not orthogonal"),
        ("abs(a^2 - 1)", [], "not affine"),
        ("abs(c)", ["a^2 + 2*b^2 <= 1"], "not affine"),
    ],
)
def test_without_a_closed_form_the_result_says_so(q, constraints, message):
    problem = CompositeEquation(NAMES, affine(SKEW, [1, 2, 3, 4]), q, constraints=constraints)
    with pytest.raises(InputError, match=message):
        verify.prox(problem, [1, 2, 3, 4])
    solved = verify.solve(problem, [1, 1, 2, 1], method=6, max_iterations=1)
    assert "multipliers" in solved.to_dict()["notes"][0] and "primal-dual" in solved.report()


@pytest.mark.parametrize("V", [np.eye(3), [[1, 2]], [[float("nan")] * 4] * 4, [["x"] * 4] * 4])
def test_bad_matrices_are_refused(V):
    with pytest.raises(InputError, match="V"):
        verify.prox(equation("ball"), [0] * 4).jacobians.contains(V)


def test_a_prox_never_leaves_out_smooth_terms_of_q():
    with pytest.raises(InputError, match="smooth terms"):
        verify.prox(CompositeEquation(["x"], [0], "abs(x) + x^2"), [3])


def test_a_table_reports_itself():
    table = jacobian_table(CompositeEquation(["x"], ["3*x - 1"], "abs(x)"), [0])
    assert "det V" in table.report() and r"\begin{document}" in table.report("latex")


@settings(max_examples=15)
@given(strategies.composite_equations() | strategies.polyhedral_equations())
def test_the_critical_cone_has_the_planted_faces(planted):
    K = verify.critical_cone(planted.problem)
    dimensions = sorted(face.dimension for face in K.faces())
    kinks = sum(len(part.q.kinks()) for part in planted.parts)
    assert sorted(dimensions * 2**kinks) == sorted(planted.dimensions)
    if isinstance(planted, strategies.PlantedComposite):
        assert all(piece.dx.entries() in K for piece in planted.q.pieces())


def test_critical_cones_of_curved_functions():
    def K(q, F, point, *constraints):
        problem = CompositeEquation(["x", "y"], F, q, constraints=constraints)
        return verify.critical_cone(problem, point)

    assert K("5*norm(x, y)", ["x - 3", "y + 4"], [0, 0]) == Cone.from_generators([[3, -4]])
    assert K("norm(x, y)", ["x - 2", "y - 3"], None) == Cone(ambient=2)
    assert K(0, ["x - 1", "y - 1"], None, "x^2 + y^2 <= 1") == Cone(A_eq=[[1, 1]])
    with pytest.raises(InputError, match="irrational"):
        K(0, ["x - 1", "y - sqrt(2)"], None, "x^2 + y^2 <= 1")
    with pytest.raises(InputError, match="not a solution"):
        K("abs(x)", ["x", "y"], [1, 1])
    with pytest.raises(InputError, match="not polyhedral"):
        verify.critical_cone(equation("cone", NAMES), [0] * 4)
