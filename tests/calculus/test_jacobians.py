"""T_S and T_uγ against the recorded cases, closed forms and actual derivatives."""

import json
import pickle
from itertools import islice

import pytest
import sympy
from sympy import Matrix, Rational, sqrt

import verify
from tests import cases
from verify import CompositeEquation, InputError, PolyhedralEquation
from verify.calculus.approximation import approximation_step
from verify.calculus.derivatives import Site
from verify.calculus.exact import determinant, scalar
from verify.calculus.table import jacobian_table
from verify.convex.assembly import q_of
from verify.expression.sympy_numbers import to_sympy

GAMMA = sympy.Symbol("gamma", positive=True)


@pytest.mark.parametrize("name", [name for name, e in cases.EXPECTED.items() if e.get("faces")])
def test_determinants_give_the_recorded_verdicts(name):
    table, expected = jacobian_table(cases.load(name)), cases.EXPECTED[name]
    signs = {sympy.sign(face.determinant.subs(GAMMA, 3)) for face in table.faces}
    assert table.is_solution and table.complete
    assert len(table.faces) == expected["faces"]
    assert (0 not in signs) == (expected["checks"]["scd_regularity"] == "holds")
    assert (signs in ({1}, {-1})) == (expected["checks"]["lipschitz_stability"] == "holds")
    is_folded = any("folded" in note for note in table.notes)
    assert is_folded == (expected["checks"].get("nondegeneracy") == "fails")
    for face in table.faces:
        assert sympy.simplify(face.matrix.det() - face.determinant) == 0
    assert pickle.loads(pickle.dumps(table)).to_dict() == json.loads(json.dumps(table.to_dict()))


def test_an_irrational_point_is_exact():
    faces = {face.tight: face.determinant for face in verify.jacobians(cases.load("kojima_shindo"))}
    assert faces == {("x2_nonneg",): -24 * sqrt(6), ("x2_nonneg", "x3_nonneg"): 6 * sqrt(6)}


@pytest.mark.parametrize("point", [["0.1", "0.05", "0.02", "1.1"], ["-0.1", "0.3", "0", "0.9"]])
def test_away_from_the_solution_T_S_is_the_derivative_of_S(point):
    problem, h = cases.load("pyramid_curved"), Rational(1, 10**12)
    x = Matrix([Rational(entry) for entry in point])
    found, step = verify.jacobians(problem, x), approximation_step(problem, x)
    [face] = found
    moved = [approximation_step(problem, x + h * sympy.eye(4).col(i)).u for i in range(4)]
    slopes = Matrix.hstack(*((u - step.u) / h for u in moved))
    assert max(abs(slopes - face.matrix)) < 1e-9
    assert face.tight and not found.is_solution
    site = Site.of(problem, x)
    assert (step.u + site.F + site.dG.T * step.multiplier).is_zero_matrix


COMPOSITE = [
    *(name for name, e in cases.EXPECTED.items() if e.get("form") == "composite"),
    CompositeEquation(["x", "y"], ["x*y - 2", "x - 2"], "sqrt(2)*norm(x, y)", point=[1, 1]),
    CompositeEquation(["x", "y"], ["x - 1", "y - 1"], "sqrt(2)*norm(x, y)", point=[0, 0]),
    CompositeEquation(["x", "y"], ["y - 1", "3*x"], "max(x, y, -sqrt(2)*x)", point=[0, 0]),
    CompositeEquation(["x", "y"], ["y - 3", "x - 2"], "3*huber(x - 1, 1)", point=[2, 0]),
]


@pytest.mark.parametrize("problem", COMPOSITE)
def test_the_formula_in_gamma_matches_the_prox_at_a_value(problem):
    problem = cases.load(problem) if isinstance(problem, str) else problem
    site, gamma = Site.of(problem), Rational(5, 3)
    z, I = [scalar(entry) for entry in site.x - site.F / gamma], sympy.eye(site.n)
    elements = {e.tight: e.B for e in q_of(problem).prox_jacobians(z, scalar(gamma))}
    found = verify.jacobians(problem)
    assert found.gamma == GAMMA
    for face in found:
        rows = elements.pop(face.tight)
        B = Matrix([[to_sympy(row.get(j, 0)) for j in range(site.n)] for row in rows])
        difference = face.matrix.subs(GAMMA, gamma) - (B * (I - site.dF / gamma) - I)
        assert all(scalar(entry) == 0 for entry in difference)
    assert not elements


def test_away_from_a_solution_gamma_is_a_number():
    problem = CompositeEquation(["x"], ["3*x - 3"], "abs(x)")
    found = verify.jacobians(problem, [2])
    assert [face.matrix[0] for face in found] == [-3, -1]
    assert "γ = 1" in found.notes[0]
    assert [face.matrix[0] for face in verify.jacobians(problem, [2], gamma="1/2")] == [-6]


@pytest.mark.parametrize("is_composite", [False, True])
def test_two_to_the_forty_faces_start_at_once(is_composite):
    names = [f"x{i}" for i in range(40)]
    F = [f"{x} + ({' + '.join(names)})" for x in names]
    kind = CompositeEquation if is_composite else PolyhedralEquation
    problem = kind(names, F, constraints=[f"{x} >= 0" for x in names], point=[0] * 40)
    first, second = islice(verify.jacobians(problem), 2)
    assert (first.dimension, second.dimension) == (40, 39)
    assert first.determinant == (41 / GAMMA**40 if is_composite else 41)
    assert not jacobian_table(problem, limit=1).complete


def test_a_determinant_that_is_zero_only_by_an_identity():
    root = sympy.CRootOf(sympy.Symbol("t") ** 3 - sympy.Symbol("t") - 1, 0)
    assert determinant(Matrix([[root**2, 1], [root + 1, root]]) / GAMMA) == 0
    assert (
        determinant(Matrix([[sympy.sin(1), 1 - sympy.cos(1)], [1 + sympy.cos(1), sympy.sin(1)]]))
        == 0
    )
    assert determinant(Matrix([[0, GAMMA, 0], [0, 0, 1], [sqrt(2), 1, 0]])) == sqrt(2) * GAMMA


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("tangent_circles", {}, "nondegeneracy fails.*'small', 'large'"),
        ("hs013", {}, "'cusp' is not affine"),
        ("billups", {"gamma": 1}, "only composite"),
        ("lasso_tie", {"gamma": 0}, "gamma: it must be positive"),
        ("kink_in_parameter", {"symbolic": "c"}, "unknown parameter 'c'"),
        (PolyhedralEquation(["x"], ["x"]), {}, "no point"),
        (PolyhedralEquation(["x"], ["x/x"], point=[0]), {}, "not differentiable"),
        (PolyhedralEquation(["x"], [1], constraints=["x^2 >= 1"], point=[0]), {}, "infeasible"),
    ],
)
def test_refusals_come_at_the_call(problem, options, message):
    with pytest.raises(InputError, match=message):
        verify.jacobians(cases.load(problem) if isinstance(problem, str) else problem, **options)


@pytest.mark.parametrize("gamma", [1, "1/2"])
def test_a_gamma_too_small_for_a_prox_is_refused(gamma):
    problem = verify.nlp("max(-x^2/2, -1) + x^2 + abs(y)", ["x", "y"], point=[0, 0])
    with pytest.raises(InputError, match="too small"):
        next(verify.jacobians(problem, gamma=gamma)).matrix  # noqa: B018
    assert next(verify.jacobians(problem, gamma=3)).matrix[0, 0] == Rational(-1, 2)
