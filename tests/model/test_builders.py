from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import sparse

import verify
from verify.formats.toml_file import dumps
from verify.model.lifting import standard_form
from verify.model.system import Evaluation
from verify.scalars.number import to_float

INF = float("inf")
QP = """variables = ["x1", "x2"]
minimize = "x1^2 + 1/20*x1*x2 + x1 - 1/2*x2"

[constraints]
G1 = "x1 + 3/10*x2 <= 1"
# G2 has no bounds: x2
A1 = "x1 - x2 == 0"
"bounds(x2)" = "0 <= x2 <= 7/10"
"""
CONTAINERS = [
    list,
    np.array,
    lambda data: np.array(data, np.float32),
    lambda data: sparse.csc_matrix(np.atleast_2d(data)),
    lambda data: sparse.coo_array(np.array(data)),
    lambda data: sparse.csr_matrix(np.atleast_2d(data)).todense(),
    sympy.Matrix,
]


@pytest.mark.parametrize("container", CONTAINERS)
def test_qp_reads_every_container_alike(container):
    data = [[2, 0.1], [0, 0]], [1, -0.5], [[1, 0.3], [0, 1]], [1, INF], [[1, -1]], [0]
    assert dumps(verify.qp(*map(container, (*data, [-INF, 0], [INF, 0.7])))) == QP


@given(st.floats(allow_nan=False, allow_infinity=False))
@example(5e-324)
@example(2.2250738585072014e-308)
@example(-1.7976931348623157e308)
def test_a_float_is_its_shortest_decimal(number):
    expected = fmpq(*Fraction(repr(number)).as_integer_ratio())
    assert verify.lcp(np.array([[number]]), [0]).F[0].linear.get(0, 0) == expected


def test_a_mixed_list_is_not_rounded():
    cost = verify.qp(None, [2**70 + 1, 0.1, Fraction(1, 3), "2/7"]).objective.linear
    assert cost == {0: 2**70 + 1, 1: fmpq(1, 10), 2: fmpq(1, 3), 3: fmpq(2, 7)}


@given(st.lists(st.integers(-2, 2), min_size=9, max_size=9))
def test_p_counts_by_its_symmetric_part(entries):
    P = np.reshape(entries, (3, 3))
    halves = {i: {j: fmpq(int(s), 2) for j, s in enumerate(r) if s} for i, r in enumerate(P + P.T)}
    for given_P in (P, P.tolist(), sparse.csr_array(P)):
        assert {i: r for i, r in halves.items() if r} == verify.qp(given_P, [0] * 3).objective.Q


def test_the_callers_matrix_is_left_alone():
    M = sparse.csr_array(([0.0, 1.0, 2.0], [0, 1, 1], [0, 3, 3]), shape=(2, 2))
    assert verify.lcp(M, [0, 0]).F[0].linear == {1: 3}
    assert M.nnz == 3


def test_data_may_be_irrational_or_have_parameters():
    root = sympy.sqrt(2)
    problem = verify.qp([[root, "a"], [0, 0]], ["a", 0], [1, root], "a", parameters={"a": 1})
    at = Evaluation(standard_form(problem.with_parameters({"a": 4})), [fmpq(1), fmpq(2)])
    found = [to_float(value) for value in (at.objective, at.g(0))]
    assert found == pytest.approx([2**0.5 / 2 + 4 + 4, 1 + 2 * 2**0.5 - 4])


def test_lcp_is_an_mcp_with_lower_bounds_of_zero():
    u, v = sympy.symbols("u v")
    lcp = verify.lcp([[1, 2], [0, 3]], [-1, 0], names=[u, v], point=np.array([[1.0], [0.0]]))
    mcp = verify.mcp(sympy.Matrix([u + 2 * v - 1, 3 * v]), [u, v], 0, point={u: 1, v: 0})
    assert dumps(lcp) == dumps(mcp)
    assert 'F = ["u + 2*v - 1", "3*v"]' in dumps(lcp) and '"bounds(v)" = "v >= 0"' in dumps(lcp)


def test_nlp():
    x, y, a = sympy.symbols("x y a")
    rows = [x + y <= a, "x == y"]
    problem = verify.nlp(
        x * y, [x, y], rows, lower={y: 0}, upper=[None, a], maximize=True, parameters={a: 2}
    )
    assert dumps(problem) == (
        'variables = ["x", "y"]\nmaximize = "x*y"\n\n[parameters]\na = 2\n\n[constraints]\n'
        'c1 = "x + y <= a"\nc2 = "x - y == 0"\n"bounds(y)" = "0 <= y <= a"\n'
    )
    assert verify.nlp(x**2 + abs(x), [x], x >= 1).form == "composite"


@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("shape", [(12, 5, 1.0), (30, 120, 0.01)], ids=["dense", "sparse"])
def test_scikit_learns_lasso_solves_ours(fit_intercept, shape):
    linear_model = pytest.importorskip("sklearn.linear_model")
    (m, p, density), random, alpha = shape, np.random.default_rng(1), 0.02
    X = random.normal(size=(m, p)) * (random.random((m, p)) < density)
    y = random.normal(size=m) + 1
    fit = linear_model.Lasso(alpha, fit_intercept=fit_intercept, tol=1e-14, max_iter=10**5)
    w = fit.fit(X, y).coef_
    problem = verify.lasso(sparse.csr_array(X), y, alpha, fit_intercept=fit_intercept)
    assert [term.weight.value for term in problem.terms] == [fmpq(1, 50)] * p
    point = [*w, *[fit.intercept_] * fit_intercept]
    system = standard_form(problem)
    at = Evaluation(system, [fmpq(*float(v).as_integer_ratio()) for v in [*point, *abs(w)]])
    slope = np.array([to_float(at.F.get(j, 0)) for j in range(len(point))])
    assert w.any() and max(abs(slope)) <= alpha + 1e-9
    assert slope[:p][w != 0] == pytest.approx(-alpha * np.sign(w[w != 0]))
    assert slope[p:] == pytest.approx([0] * fit_intercept, abs=1e-9)
    loss = np.mean((y - fit.predict(X)) ** 2) / 2 + alpha * sum(abs(w))
    assert to_float(at.objective) == pytest.approx(loss)


I = np.eye(2)
MISTAKES = {
    "P: expected a square matrix, not 2×3": lambda: verify.qp(np.ones((2, 3)), [0, 0]),
    "P[1, 0]: nan": lambda: verify.qp([[1.0, 0.0], [np.nan, 1.0]], [0, 0]),
    "P[0, 1]: None is not a number": lambda: verify.qp([[1, None], [0, 1]], [0, 0]),
    "P: the rows have different lengths": lambda: verify.qp([[1, 2], [3]], [0, 0]),
    "P: expected real numbers": lambda: verify.qp(I * 1j, [0, 0]),
    "P: the array has masked": lambda: verify.qp(np.ma.masked_equal(I, 0), [0, 0]),
    "q: expected 2 entries, not 3": lambda: verify.qp(I, [0, 0, 0]),
    "q: expected a vector": lambda: verify.qp(I, I),
    "give both G and h": lambda: verify.qp(I, [0, 0], G=I),
    "A: 3 columns for 2 variables": lambda: verify.qp(I, [0, 0], A=[1, 1, 1], b=[1]),
    "b[0]: inf": lambda: verify.qp(I, [0, 0], A=[1, 1], b=[INF]),
    "lb[1]: inf": lambda: verify.qp(I, [0, 0], lb=[-INF, INF]),
    "lb: expected 2 entries, not 1": lambda: verify.qp(I, [0, 0], lb=[0]),
    "'bounds(x1)' exceeds": lambda: verify.qp(I, [0, 0], lb=1, ub=0),
    "names: 1 names for 2": lambda: verify.lcp(I, [0, 0], names=["a"]),
    "M: expected a matrix": lambda: verify.lcp(None, [0]),
    "alpha: it must not be negative": lambda: verify.lasso(I, [1, 2], -1),
    "plain rational": lambda: verify.lasso(I, [1, "pi"], 1),
    "lower: unknown variable 'X'": lambda: verify.mcp(["x"], ["x"], {"X": 0}),
    "F: 2 entries for 1": lambda: verify.mcp(["x", "x"], ["x"], 0),
    "used twice": lambda: verify.nlp("x", ["x"], {"bounds(x)": "x <= 1"}, lower=0),
    "constraints.c1: 'True'": lambda: verify.nlp("x", ["x"], [True]),
    "parameters: expected a dict": lambda: verify.nlp("x", ["x"], parameters=[1]),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_names_the_argument(message):
    with pytest.raises(verify.InputError) as caught:
        MISTAKES[message]()
    assert message in str(caught.value)
