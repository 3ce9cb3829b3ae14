# ruff: noqa: E501
import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse as sp

import verify
from tests.formats.model_files import floats, ranges
from verify import InputError
from verify.model.function import split
from verify.model.powers import Powers
from verify.model.writing import evaluate

IS_OLD = not hasattr(cp.Constraint, "set_label")
RANDOM = np.random.default_rng(0)
A, B, c = RANDOM.normal(size=(3, 3)), RANDOM.normal(size=(2, 3)), RANDOM.normal(size=3)
x = cp.Variable(3, name="x", value=np.array([0.7, -1.3, 0.4]))
X = cp.Variable((2, 3), name="X", value=RANDOM.normal(size=(2, 3)))
T = cp.Variable((2, 3, 2), name="T", value=RANDOM.normal(size=(2, 3, 2)))
S = cp.Variable((3, 3), name="S", symmetric=True, value=A + A.T)
D = cp.Variable((2, 2), name="D", diag=True, value=np.diag([2.0, 3.0]))
u = cp.Variable(3, name="u", value=np.array([0.5, 1.5, 2.5]))
s = cp.Variable(name="s", value=0.8)
p = cp.Parameter(3, name="p", value=c)
P = cp.Parameter((3, 3), name="P", PSD=True, value=np.eye(3) + 0.25)
g = cp.Parameter(name="g", nonneg=True, value=0.6)
idle = cp.Variable(value=0)  # keeps the rows that are constant
NAMES = globals() | vars(cp)
EXPRESSIONS = """
x[::-1] - 2 * u + s; X[1, 1:]; X[[0, 1], [2, 0]]; X[B > 0]; X.T; -X / 4; X / B; x / g; S; D
reshape(X, (3, 2), order='F'); reshape(X, 6, order='C'); vec(X, order='F'); X + x; X + B[:, :1]
hstack([x, u, s]); vstack([X, c]); bmat([[S], [X]]); concatenate([X, B], axis=1); diag(x); diag(S)
diag(x, 1); upper_tri(S); trace(A @ S); trace(S); sum(X); sum(X, axis=0); sum(X, 1, keepdims=True)
sum(T, axis=(0, 2)); transpose(T, (2, 0, 1)); T @ X; mean(X, axis=1); cumsum(X, 1); cumsum(x)
diff(x); diff(X, axis=1); kron(B, S); kron(X, A); convolve(c[:2], x); multiply(B, X); outer(c, x)
A @ x; x @ A; c @ x; B @ S; X @ A; c @ S; X @ c; sp.csr_array(B) @ x; X @ sp.csc_array(A); x @ u
P @ x; p @ x; X @ P; multiply(p, x); g * X; Constant(B).T @ X; vdot(B, X); broadcast_to(x, (2, 3))
sum_squares(B @ x - 1); sum_squares(A @ x - p) / 3; sum_squares(X, axis=0); g * sum_squares(X)
sum_squares(P @ x); sum_squares(exp(x)); quad_over_lin(x, s); quad_form(x, A.T @ A); square(x - p)
quad_form(x - p, P); quad_form(x - p, sp.eye_array(3)); quad_form(c, S); quad_form(x, psd_wrap(P))
x**4; u**3; u**1.5; sqrt(u); inv_pos(u); power(u, g); u**0; u**1; u ** (1 / 3); u**-2
exp(X); log(u); log1p(u); entr(u); logistic(x); logistic(2000 * x); xexp(u); kl_div(u, s)
rel_entr(u, g); log_sum_exp(X); log_sum_exp(X, axis=0); log_sum_exp(2000 * x); log(g) * x
abs(X); pos(x); neg(x); maximum(x, u - 1, 0.6); minimum(X, 0); max(X); min(X, axis=1); scalene(x, 2, 3)
norm1(X); norm(X, 1); norm(x); norm(X, 'fro'); norm(X, 2, axis=0); norm_inf(x); norm(X, 'inf')
norm_inf(X, axis=1); huber(x); huber(x, 0.5); huber(x, g); tv(x); tv(X); tv(X, 2 * X); mixed_norm(X, 2, 1)
pos(abs(x) - 0.5); norm1(pos(x)); max(norm(X, axis=0)); norm(abs(x)); norm(pos(x)); square(norm(x))
sum_squares(pos(x)); square(neg(x)); norm(x) ** 4; huber(norm(x)); abs(huber(x) - 1); max(abs(x) + u)
norm(norm(X, axis=0)); norm_inf(pos(x)); lambda_max(A + A.T) * s
sum_largest(X, 2); sum_smallest(x, 2); sum_largest(abs(X), 4); sum_largest(x, 1); cvar(u, 0.5); cummax(x)
cummax(X, axis=1); cummax(X); dotsort(X, [3, -1, 3]); dotsort(abs(x), [2, 1]); sum_largest(pos(x), 2); geo_mean(u); geo_mean(u, [1, 0, 3]); inv_prod(u)
harmonic_mean(u); pnorm(X, 3); pnorm(x, 1.5); pnorm(u, 0.4); pnorm(abs(x), 4); log_det(S + 9 * P); tr_inv(D)
matrix_frac(x, S + 9 * P); matrix_frac(X, D); lambda_max(S); lambda_min(S + P); lambda_sum_largest(S, 2)
lambda_sum_smallest(S, 2); sigma_max(X); normNuc(X); normNuc(X.T); normNuc(X[:1])
"""
if hasattr(cp, "RSOC"):
    EXPRESSIONS += """huber(X, g, t=s); huber(x, t=2); huber(x[0], 0.5, t=sqrt(s)); nlp.atan(x); cvar(X, 0.4, axis=1)
cvar(T, 0.5, axis=(0, 2)); std(T, axis=(2, 0)); norm(T, 'nuc', axis=(2, 1)); norm(T, 1, axis=(1, 0), keepdims=True)
norm(X, 2, axis=(1,)); block([[X, x[:2, None]], [u, s]]); trace(T @ swapaxes(T, 1, 2))
"""


def value_at(function, problem):
    return evaluate([function], floats(problem.point), Powers(), float)[0]


@pytest.mark.parametrize(
    "text", [t.strip() for t in EXPRESSIONS.strip().replace("\n", ";").split(";")]
)
def test_every_entry_has_cvxpys_value(text):
    if IS_OLD and text in ("vstack([X, c])", "T @ X", "sum_squares(X, axis=0)"):
        pytest.skip("this CVXPY cannot build the expression")
    expression = eval(text, NAMES)
    problem = verify.from_cvxpy(cp.Problem(cp.Minimize(s), [expression + idle <= 1e6]))
    with np.errstate(over="ignore"):
        expected = sp.csr_array(e).toarray() if sp.issparse(e := expression.value) else np.array(e)
    found = {row.name: value_at(row.body, problem) for row in problem.constraints}
    for at in np.ndindex(expression.shape):
        name, mirror = (f"constraints[0]{list(i) or ''}".replace(" ", "") for i in (at, at[::-1]))
        assert found.get(name, found.get(mirror)) == pytest.approx(
            expected.reshape(expression.shape)[at]
        )


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        ("g * (norm1(x) + 2 * norm(X[0]))", "abs abs abs norm"),
        ("norm_inf(x) + sum(pos(abs(x) - 1))", "max max max max"),
        ("max(norm(X, axis=0)) - min(u)", "max max"),
        ("sum(huber(x)) / 2", "huber huber huber"),
        ("square(norm(x)) + sum_squares(abs(x))", ""),
        ("sum_squares(pos(x[:2]))", "squared_hinge squared_hinge"),
    ],
)
@pytest.mark.parametrize("sense", [1, -1])
def test_kinks_of_the_objective_become_terms_of_q(text, kinds, sense):
    expression = eval(text, NAMES)
    goal = cp.Minimize(expression) if sense > 0 else cp.Maximize(-expression)
    problem = verify.from_cvxpy(cp.Problem(goal))
    assert sorted(term.kind for term in problem.terms) == kinds.split()
    q = sum(value_at(split(term.node()), problem) for term in problem.terms)
    assert sense * value_at(problem.objective, problem) + q == pytest.approx(expression.value)


def test_terms_on_rows_of_data_are_named_by_their_place():
    loss = cp.sum(cp.pos(1 - A @ x)) / 3 + g * cp.norm1(x[:2])
    terms = verify.from_cvxpy(cp.Problem(cp.Minimize(loss))).terms
    slopes = {term.name: float(term.args[0].linear.get(0, 0)) for term in terms}
    hinges = {f"max[{k}] of the objective": pytest.approx(-A[k, 0]) for k in range(3)}
    assert slopes == hinges | {"abs(x[0])": 1, "abs(x[1])": 0}


def test_dense_least_squares_is_the_same_function_by_both_routes():
    M, y = RANDOM.normal(size=(150, 14)), RANDOM.normal(size=150)
    w, shift = cp.Variable(14), cp.Variable()
    quick, plain = (
        verify.from_cvxpy(cp.Problem(cp.Minimize(cp.sum_squares(residual) / 300))).objective
        for residual in (y - M @ w - shift, (y - M @ w - shift)[:])
    )
    assert (quick.constant, quick.linear, quick.Q) == (plain.constant, plain.linear, plain.Q)
    assert len(quick.Q) == 15 and quick.rest is None


def test_sparse_data_stays_sparse():
    w = cp.Variable(5000)
    steps = sp.eye_array(4999, 5000) - sp.eye_array(4999, 5000, k=1)
    problem = verify.from_cvxpy(cp.Problem(cp.Minimize(cp.sum_squares(steps @ w - 1))))
    assert sum(map(len, problem.objective.Q.values())) == 3 * 5000 - 2


@pytest.mark.skipif(IS_OLD, reason="this CVXPY has no labels")
def test_attributes_names_and_bounds():
    w = cp.Variable(2, name="w", nonneg=True)
    v = cp.Variable(2, name="v", bounds=[np.array([-np.inf, 1]), 4])
    Y = cp.Variable((2, 2), name="Y", PSD=True)
    Z = cp.Variable((2, 2), name="Z", sparsity=([0, 1], [1, 1]))
    named = (cp.sum(w) == g).set_label("budget")
    rows = [named, w <= np.array([np.inf, 3]), Y >= 1, Y == Y.T, Z >> 0, cp.SOC(v[0], w)]
    problem = verify.from_cvxpy(cp.Problem(cp.Minimize(w[0] + v[1] ** 3 + Y[1, 0] ** 3), rows))
    assert " ".join(problem.variables) == "w[0] w[1] v[0] v[1] Y[0,0] Y[0,1] Y[1,1] Z[0,1] Z[1,1]"
    assert ranges(problem) == {
        "budget": (0.6, 0.6),
        "constraints[1][1]": (None, 3),
        **{f"constraints[2][{at}]": (1, None) for at in ("0,0", "0,1", "1,1")},
        "constraints[5]": (None, 0),
        **dict.fromkeys(("bounds(w[0])", "bounds(w[1])"), (0, None)),
        "bounds(v[0])": (None, 4),
        "bounds(v[1])": (1, 4),
    }
    cones = {cone.name: [f.linear for f in cone.args] for cone in problem.cones}
    half = problem.scope.rational("1/2")
    assert cones == {"constraints[4]": [{}, {7: half}, {8: 1}], "psd(Y)": [{4: 1}, {5: 1}, {6: 1}]}
    assert problem.point is None and list(problem.scope.parameters) == ["g"]


@pytest.mark.parametrize("index", [[(0, 1), (2, 0)], ((0, 1), (2, 0))])
def test_the_integer_entries_are_those_that_cvxpy_solves_for(index):
    Z = cp.Variable((3, 3), name="Z", integer=index)
    (model := cp.Problem(cp.Minimize(cp.sum(Z)), [Z >= 0.5])).solve(cp.SCIPY)
    assert verify.from_cvxpy(model).discrete.integers == np.flatnonzero(Z.value == 1).tolist()


@pytest.mark.skipif(not hasattr(cp, "RSOC"), reason="this CVXPY cannot copy a perspective")
def test_a_perspective_whose_variables_were_replaced_is_refused():
    y, z, scale = cp.Variable(), cp.Variable(), cp.Variable(nonneg=True)
    copy = cp.perspective(cp.square(y), scale).copy([scale, z])
    with pytest.raises(InputError, match="copied with other arguments"):
        verify.from_cvxpy(cp.Problem(cp.Minimize(copy), [y == 1]))


def test_an_odd_power_brings_the_domain_that_cvxpy_gives_it():
    t = cp.Variable(name="t")
    problem = cp.Problem(cp.Minimize(t**3 + t))
    problem.solve(cp.CLARABEL)
    result = verify.audit(verify.from_cvxpy(problem), time_limit=None)
    assert result.x == {"t": 0} and result.status == "holds"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("von_neumann_entr(S) >= 1", "constraints[0]: the model uses the atom 'von_neumann_entr'"),
        ("dotsort(x, p) <= 1", "Instead, give the weights as numbers"),
        ("FiniteSet(x, [1, 2])", "Instead, write x == values @ z"),
        ("real(Variable(name='z', complex=True)) <= s", "'z' is complex"),
        ("Parameter(name='q') <= s", "the parameter 'q' has no value"),
        ("s >= np.inf", "infinite bound"),
    ],
)
def test_the_rest_is_refused_by_name(text, cause):
    with pytest.raises(InputError) as caught:
        verify.from_cvxpy(cp.Problem(cp.Minimize(s), [eval(text, NAMES)]))
    assert cause in str(caught.value)
