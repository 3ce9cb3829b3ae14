import pytest

import verify


def assert_solved_at_one(problem):
    result = verify.audit(problem, [1], time_limit=None)
    assert (result.status, result.checks["solution"].evidence) == ("holds", "exact")
    assert verify.solve(problem).x == {"x": pytest.approx(1)}
    assert verify.sensitivity(problem, "p", [1], time_limit=None).right == {"x": 0}
    assert [face.determinant for face in verify.jacobians(problem, [1])] == [-2]


def test_casadi_guards_a_division_by_a_parameter():
    ca = pytest.importorskip("casadi")
    x, p = ca.SX.sym("x"), ca.SX.sym("p")
    nlp = {"x": x, "p": p, "f": (x - 1) ** 2 + ca.if_else(p >= 1, x / p, 0)}
    assert_solved_at_one(verify.from_casadi(nlp, p=0))


def guarded(term):
    pe = pytest.importorskip("pyomo.environ")
    m = pe.ConcreteModel()
    m.x, m.p = pe.Var(initialize=1), pe.Param(initialize=0, mutable=True)
    m.cost = pe.Objective(expr=(m.x - 1) ** 2 + term(pe, m.x, m.p))
    return verify.from_pyomo(m)


@pytest.mark.parametrize(
    "term",
    [
        lambda pe, x, p: pe.Expr_if(p >= 1, x / p, 0),
        lambda pe, x, p: x * pe.Expr_if(p >= 1, 1 / p, 0),
        lambda pe, x, p: pe.Expr_if(x >= 2, pe.log(p), 0),
        lambda pe, x, p: pe.Expr_if(p >= 1, x ** (1 / p), 0),
    ],
)
def test_pyomo_guards_a_constant_without_a_value(term):
    assert_solved_at_one(guarded(term))


def test_a_branch_that_is_taken_must_have_a_value():
    with pytest.raises(verify.InputError, match="division by zero"):
        verify.audit(guarded(lambda pe, x, p: pe.Expr_if(p <= 1, x / p, 0)), time_limit=None)
