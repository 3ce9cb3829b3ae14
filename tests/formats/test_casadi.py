import numpy as np
import pytest

import verify
from tests.formats.model_files import floats, jet, ranges
from verify.errors import InputError

ca = pytest.importorskip("casadi")
QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
BOUNDS = {"lbx": 0, "ubx": [np.inf, 0.5], "lbg": -ca.inf, "ubg": np.array([1.0]), "p": 2, "x0": 0.1}


@pytest.fixture(params=["SX", "MX"])
def symbol(request):
    return getattr(ca, request.param).sym


@pytest.fixture
def nlp(symbol):
    x, a = symbol("x", 2), symbol("a")
    return {"x": x, "p": a, "f": ca.sumsqr(x - a), "g": ca.dot(x, x)}


def test_ipopts_result_is_a_stationary_point_of_the_problem(nlp):
    result = ca.nlpsol("solver", "ipopt", nlp, QUIET)(**BOUNDS)
    for problem in (
        verify.from_casadi(nlp, result, **BOUNDS),
        verify.from_casadi(nlp, result, BOUNDS),
        verify.from_casadi(nlp, BOUNDS, result),
    ):
        x = floats(problem.point)
        assert x == pytest.approx([0.75**0.5, 0.5], abs=1e-6)
        assert ranges(problem) == {
            "g_0": (None, 1),
            "bounds(x_0)": (0, None),
            "bounds(x_1)": (0, 0.5),
        }
        multipliers = [*result["lam_g"].nonzeros(), *result["lam_x"].nonzeros()]
        pull = sum(y * jet(row.body, x)[1] for y, row in zip(multipliers, problem.constraints))
        assert jet(problem.objective, x)[1] == pytest.approx(-pull)


def test_without_a_result_x0_is_the_start_and_parameters_have_names(nlp):
    problem = verify.from_casadi(nlp, BOUNDS)
    assert (problem.point, floats(problem.start)) == (None, [0.1, 0.1])
    assert jet(problem.with_parameters({"a": 3}).objective, [0, 0])[0] == 18
    assert problem.constraints[0].body.Q == {0: {0: 2}, 1: {1: 2}}


def test_derivatives_agree_with_casadis(symbol):
    z = symbol("z", 2)
    x, y = z[0], z[1]
    unary = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh log1p expm1 log10"
    binary = "atan2 hypot fmin fmax copysign power"
    g = [getattr(ca, name)(x) * y for name in unary.split()]
    g += [getattr(ca, name)(x, y) for name in binary.split()]
    g += [ca.acosh(x + 2), ca.fabs(y), ca.sign(y) * x, 1 / x - 2 * y, x**2.5, ca.norm_2(z)]
    tests = [x < y, x <= 0.4, x == y, x != y, ca.logic_and(x > 0, y > 0), ca.logic_or(x < 0, y < 0)]
    g += [ca.if_else(test, x * y, ca.sin(y)) for test in tests]
    problem = verify.from_casadi({"x": z, "f": x, "g": ca.vertcat(*g)}, ubg=0)
    for expression, row in zip(g, problem.constraints, strict=True):
        theirs = ca.Function("f", [z], [expression, *ca.hessian(expression, z)[::-1]])
        for point in ([0.3, -0.7], [0.6, 0.8]):
            for own, expected in zip(jet(row.body, point), theirs(point)):
                assert np.ravel(own) == pytest.approx(expected.full().ravel())


def test_matrices_repeated_names_and_structural_zeros(symbol):
    A, u, v = symbol("A", 2, 2), symbol("u"), symbol("u")
    g = ca.vertcat(type(u)(1, 1), A[0, 1] - v)
    problem = verify.from_casadi({"x": ca.vertcat(ca.vec(A), u, v), "f": u, "g": g}, ubg=[1, 2])
    assert len(set(problem.variables)) == 6
    assert [row.body.linear for row in problem.constraints] == [{}, {2: 1, 5: -1}]


def test_opti():
    opti = ca.Opti()
    x, a = opti.variable(2), opti.parameter()
    opti.minimize(ca.sumsqr(x))
    opti.subject_to(x[0] + x[1] >= a)
    opti.set_value(a, 2)
    opti.solver("ipopt", QUIET)
    value = opti.solve().value
    problem = verify.from_casadi(
        {"x": opti.x, "p": opti.p, "f": opti.f, "g": opti.g},
        {"x": value(opti.x)},
        lbg=value(opti.lbg),
        ubg=value(opti.ubg),
        p=value(opti.p),
    )
    assert floats(problem.point) == pytest.approx([1, 1])
    assert ranges(problem) == {"g_0": (2, None)}


def test_refusals_name_the_cause(nlp, symbol):
    x = nlp["x"]
    for changes, arguments, cause in [
        ({"f": ca.floor(x[0])}, {}, "'floor'"),
        ({"f": x}, {}, "scalar"),
        ({"f": symbol("stray")}, {}, "stray"),
        ({"x": 2 * x}, {}, "symbolic"),
        ({"h": x}, {}, "unknown key 'h'"),
        ({}, {"p": None}, "give their values"),
        ({}, {"lbx": [1, 2, 3]}, "lbx: expected 2 values, not 3"),
        ({}, {"lbx": 1}, r"bounds\(x_1\)"),
        ({}, {"ubg": "one"}, "ubg: expected a number"),
        ({}, {"lb": 0}, "unknown argument 'lb'"),
        ({}, {"result": {"x": [1]}}, "expected 2 values, not 1"),
    ]:
        with pytest.raises(InputError, match=cause):
            verify.from_casadi(nlp | changes, **(BOUNDS | arguments))


def test_a_table_has_no_formula():
    x = ca.MX.sym("x")
    table = ca.interpolant("table", "linear", [[0, 1, 2]], [0, 1, 4])
    with pytest.raises(InputError, match="without a formula"):
        verify.from_casadi({"x": x, "f": table(x)})


@pytest.mark.parametrize("empty", [[], np.array([]), ca.DM(), ca.DM(0, 1)], ids=range(4))
def test_an_empty_bound_is_no_bound(nlp, empty):
    problem = verify.from_casadi(nlp, lbx=empty, ubx=empty, lbg=empty, ubg=1, p=2, x0=empty)
    assert ranges(problem) == {"g_0": (None, 1)}


@pytest.mark.parametrize("inner", ["SX", "MX"])
@pytest.mark.parametrize("options", [{}, {"never_inline": True}])
def test_calls_and_logsumexp_are_smooth_where_the_entries_tie(symbol, inner, options):
    y, A = getattr(ca, inner).sym("y", 2), getattr(ca, inner).sym("A", 2, 2)
    parts = [ca.sin(y), ca.logsumexp(ca.vertcat(-y[0], A @ y, 0.5)), ca.vertsplit(y)[1] * A]
    helper = ca.Function("helper", [y, A], parts, options)
    z = symbol("z", 2)
    if inner == "MX" and isinstance(z, ca.SX) and not options:
        z = ca.MX.sym("z", 2)  # CasADi itself cannot inline this one in SX
    _, soft, scaled = helper(z, ca.horzcat(z, 2 * z))
    f = soft + scaled[0, 1] + ca.logsumexp(z)
    problem = verify.from_casadi({"x": z, "f": f})
    x = ca.MX.sym("x", 2)
    A = ca.horzcat(x, 2 * x)
    plain = ca.exp(ca.vertcat(-x[0], A @ x, 0.5))
    plain = ca.log(ca.sum1(plain)) + x[1] * A[0, 1] + ca.log(ca.sum1(ca.exp(x)))
    theirs = ca.Function("f", [x], [plain, *ca.hessian(plain, x)[::-1]])
    for point in ([0.3, -0.7], [0.5, 0.5]):
        for own, expected in zip(jet(problem.objective, point), theirs(point)):
            assert np.ravel(own) == pytest.approx(expected.full().ravel())
