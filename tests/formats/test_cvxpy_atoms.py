"""Every real convex atom and cone of CVXPY, beside a strongly convex term."""

from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom

import verify
from verify import InputError
from verify.formats.toml_file import dumps

pytestmark = pytest.mark.filterwarnings("ignore")

RANDOM = np.random.default_rng(1)
SQUARE = RANDOM.normal(size=(3, 3)).round(2)
SHAPES = {"x": (4,), "u": (3,), "s": (), "X": (2, 3), "S": (3, 3), "P": (3, 3)}
CENTRES = {
    "x": np.array([1.3, 0.9, -0.6, 0.2]),
    "u": np.array([0.7, 1.6, 2.3]),
    "s": 1.4,
    "X": np.array([[2.1, 0.8, -0.3], [0.9, 1.7, 0.6]]),
    "S": SQUARE + SQUARE.T,
    "P": SQUARE @ SQUARE.T + np.eye(3),
}
# The weights are large enough for ties, and for repeated or zero eigenvalues and singular values.
USES = """
abs(x); -entr(u); exp(x); huber(x, 0.5); kl_div(u, s); rel_entr(u, s); -log(u); -log1p(u); xexp(s)
logistic(x); log_sum_exp(x); 2 * max(x); maximum(x, 0.6); -2 * min(x); -minimum(x, 0.1); norm1(x)
2 * norm_inf(x); norm(x); pnorm(x, 3); pnorm(x, 1.5, approx=False); -pnorm(u, 0.5)
-harmonic_mean(u)
power(u, 1.5); power(u, -0.7, approx=False); quad_over_lin(x, s); quad_form(u, CENTRES['P'])
-geo_mean(u, [1, 2, 3]); -geo_mean(u, approx=False); inv_prod(u); perspective(sum_squares(x) + 1, s)
3 * sum_largest(x, 2); sum_largest(x, 2) / 9; -3 * sum_smallest(x, 3); 3 * cvar(x, 0.4); cummax(x)
dotsort(x, [3, 2, 0.5]); sum_largest(x, 3) <= -1; 3 * sum_largest(abs(x), 2); sum_largest(pos(x), 3)
-log_det(P); log_det(P) >= 4; tr_inv(P); matrix_frac(u, P); matrix_frac(X.T, P)
9 * lambda_max(S); -9 * lambda_min(S); lambda_max(S) <= -0.5; 7 * lambda_sum_largest(S, 2)
-lambda_sum_smallest(S, 2) / 9; 5 * sigma_max(X); 40 * sigma_max(X); 3 * normNuc(X); 40 * normNuc(X)
normNuc(X) <= 1; square(normNuc(X)); 9 * pos(lambda_max(S) - 0.3); square(sigma_max(X)) <= 1
x <= 0.5; sum(x) == 1; NonNeg(x); Zero(x[:2]); NonPos(x); S >> 0; SOC(s, 2 * x)
ExpCone(u[2], u[1], u[0]); ExpCone(x[:2], np.ones(2), u[:2]); ExpCone(-s, x[2], u[0])
PowCone3D(u[0], u[1], u[2], 0.3); PowCone3DApprox(u[0], u[1], u[2], 0.25)
PowConeND(u, 3 * s, np.ones(3) / 3); PowCone3D(-u[0], -u[1], x[3], 0.3)
huber(x, 0.5, t=s); RSOC(s, u[1], 3 * x); RSOC(u, x[:3], X); RSOC(u[:2], x[:2], X, axis=1)
"""
TEXTS = [text.strip() for text in USES.strip().replace("\n", ";").split(";")]
REFUSED = {
    # They need the logarithm of a matrix, with enclosures of its derivatives.
    "von_neumann_entr": "von_neumann_entr(P)",
    "quantum_rel_entr": "quantum_rel_entr(P, P + np.eye(3))",
    # They stand for quadrature rules, and not for the cones that they approximate.
    "OpRelEntrConeQuad": "OpRelEntrConeQuad(P, P, S, 2, 2)",
    "RelEntrConeQuad": "RelEntrConeQuad(u[0], u[1], u[2], 2, 2)",
    # Its value is that of another optimisation problem.
    "SuppFuncAtom": "suppfunc(y := Variable(4), [norm(y) <= 1])(x)",
}
ABSTRACT = "AxisAtom Elementwise Cone LogicExpression _NaryLogicExpression SymbolicQuadForm SvecPSD"
NOT_CONVEX = """And Or Not Xor Prod FiniteSet asinh atan atan2 atanh sin cos tan sinh tanh normcdf
ceil floor sign length condition_number dist_ratio gen_lambda_max eye_minus_inv gmatmul
one_minus_pos pf_eigenvalue"""


def built(text):
    """The problem, and the parameter that moves the centres."""
    leaves = {
        name: cp.Variable(shape, name=name, symmetric=name in "SP", nonneg=name == "s")
        for name, shape in SHAPES.items()
    }
    names = vars(cp.constraints) | vars(cp) | leaves | {"np": np, "CENTRES": CENTRES}
    item, p = eval(text, names), cp.Parameter(name="p", value=1.0)
    pull = sum(cp.sum_squares(v - p * CENTRES[v.name()]) for v in item.variables())
    if isinstance(item, cp.Constraint):
        return cp.Problem(cp.Minimize(pull), [item]), p
    return cp.Problem(cp.Minimize(pull + cp.sum(item))), p


def solution(text, value):
    """Clarabel's, in the order of our variables. CVXPY cannot solve every atom a second time."""
    problem, p = built(text)
    p.value = value
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return np.array([float(node.value) for node in verify.from_cvxpy(problem).point])


@cache
def audited(text):
    problem, p = built(text)
    problem.solve(cp.CLARABEL)
    return problem, p, verify.audit(problem, time_limit=None)


def _subclasses(base):
    return {each for child in base.__subclasses__() for each in (child, *_subclasses(child))}


def _kinds(item):
    return {type(item).__name__}.union(*map(_kinds, item.args))


def test_every_convex_atom_and_cone_is_used_here_or_listed_as_refused():
    classes = _subclasses(Atom) - _subclasses(AffAtom) - {AffAtom} | _subclasses(cp.Constraint)
    problems = [built(text)[0] for text in TEXTS]
    used = set().union(*(_kinds(e) for p in problems for e in (p.objective, *p.constraints)))
    left = {each.__name__ for each in classes} - used - {*ABSTRACT.split(), *NOT_CONVEX.split()}
    assert left == REFUSED.keys()


@pytest.mark.parametrize(("name", "text"), REFUSED.items())
def test_a_refusal_names_the_atom_and_says_what_to_write(name, text):
    with pytest.raises(InputError, match=f"'{name}'.*Instead, .*write"):
        verify.from_cvxpy(built(text)[0])


@pytest.mark.parametrize("text", TEXTS)
def test_it_is_unique_and_stable_and_moves_as_solving_again_does(text):
    problem, p, result = audited(text)
    assert result.unique and result.checks["lipschitz_stability"].status == "holds"
    assert result.objective == pytest.approx(problem.value, abs=1e-5)
    slopes = (solution(text, 1.003) - [*result.x.values()]) / 0.003
    found = verify.sensitivity(problem, p, time_limit=None)
    assert [*found.right.values()] == pytest.approx(slopes, abs=0.01)


def test_nine_in_ten_are_proved():
    labels = [audited(text)[2].checks["lipschitz_stability"].evidence for text in TEXTS]
    assert sum(label in ("exact", "interval") for label in labels) >= 0.9 * len(TEXTS)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("3 * sum_largest(x, 2)", ["sum_largest(x[0], x[1], x[2], x[3], 2)"]),
        ("sum_largest(x, 2) / 9", []),
        ("9 * lambda_max(S)", ["lambda_max[0] of the objective"]),
        ("-lambda_sum_smallest(S, 2) / 9", []),
        ("3 * normNuc(X)", ["normNuc[0] of the objective"]),
    ],
)
def test_an_atom_is_active_by_its_own_name_and_only_on_its_kink(text, names):
    assert audited(text)[2].active == names


@pytest.mark.parametrize(
    "text", ["3 * normNuc(X)", "sum_largest(x, 3) <= -1", "-log_det(P)", "ExpCone(-s, x[2], u[0])"]
)
def test_a_file_holds_the_model(text, tmp_path):
    problem, _, result = audited(text)
    (file := tmp_path / "model.toml").write_text(dumps(verify.from_cvxpy(problem)))
    assert verify.audit(file, time_limit=None).objective == pytest.approx(result.objective)


@pytest.mark.parametrize("text", TEXTS)
def test_a_proof_is_rechecked_from_its_own_witnesses(text):
    problem, _, result = audited(text)
    if result.checks["solution"].evidence == "numerical":
        pytest.skip("nothing was proved")
    outcome = verify.check(verify.certify(problem, result), time_limit=None)
    assert outcome.status == "accepted"
    assert not [note for note in outcome.notes if "search" in note]


@pytest.mark.parametrize("text", ["9 * lambda_max(S)", "normNuc(X) <= 1", "3 * cvar(x, 0.4)"])
def test_a_wrong_point_is_refuted(text):
    problem, _, result = audited(text)
    first, *others = result.x.values()
    wrong = verify.audit(problem, [first + 0.4, *others], time_limit=None)
    assert wrong.checks["solution"].status == "fails"


@pytest.mark.parametrize("text", ["sum_largest(abs(x), 3)", "dotsort(abs(x), [1, 1, 1])"])
def test_ranked_sizes_that_tie_at_zero_are_not_dependent(text):
    result = audited(f"{text} <= 0.2")[2]
    assert list(result.x.values()) == [0.2, 0, 0, 0]
    assert result.checks["nondegeneracy"].status == "holds"


def test_the_domains_of_matrix_atoms_are_kept():
    G, S = cp.Variable((2, 2), name="G"), cp.Variable((2, 2), name="S", symmetric=True)
    goal = cp.Minimize(cp.lambda_max(G) + 0 * cp.log_det(S))
    read = verify.from_cvxpy(cp.Problem(goal))
    assert [row.name for row in read.constraints] == ["symmetric(lambda_max(G))[0,1]"]
    assert [cone.name for cone in read.cones] == ["domain(log_det(S))"]
    stated = verify.from_cvxpy(cp.Problem(goal, [G == G.T]))
    assert [row.name for row in stated.constraints] == ["constraints[0][0,1]"]


def test_a_model_with_a_definite_matrix_is_solved_without_a_start():
    problem, _ = built("-log_det(P)")
    expected = audited("-log_det(P)")[2].objective
    assert verify.solve(problem).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cone", "centre", "nearest", "is_followed"),
    [
        ("exp_cone(x, y, z)", (-1, -1, 1), (-1, 0, 1), True),
        ("exp_cone(x, y, z)", (-1, -1, -1), (-1, 0, 0), True),
        ("exp_cone(x, y, z)", (1, -3, -1), (0, 0, 0), True),
        ("exp_cone(x, y, z)", (-1, 0, -1), (-1, 0, 0), False),
        ("exp_cone(x, y, z)", (0, -1, 1), (0, 0, 1), False),
        ("exp_cone(x, y, z)", (0, 0, 0), (0, 0, 0), False),
        ("pow_cone(z, x, y, 1/4, 3/4)", (-1, -3, 4), (0, 0, 0), False),
        ("pow_cone(z, x, y, 1/4, 3/4)", (-1, -3, 3), (0, 0, 0), True),
        ("pow_cone(z, x, y, 1/4, 3/4)", (-1, 1, 0), (0, 1, 0), False),
    ],
)
def test_a_projection_onto_a_flat_face(cone, centre, nearest, is_followed):
    distance = " + ".join(f"({name} - ({c}))^2" for name, c in zip("xyz", centre))
    problem = verify.PolyhedralEquation(
        [*"xyz"], minimize=distance, constraints={"K": f"{cone} <= 0"}
    )
    result = verify.audit(problem, [a + 1e-9 for a in nearest], time_limit=None)
    assert result.checks["solution"].status == "holds" and tuple(result.x.values()) == nearest
    stability = result.checks["lipschitz_stability"]
    assert stability.status == ("holds" if is_followed else "undecided")
    assert is_followed or "the cone 'K'" in stability.reason


@pytest.mark.parametrize(
    ("cone", "slope"),
    [("exp_cone(x, y, z)", "-x - y + 0.9*z"), ("pow_cone(z, x, y, 1/4, 3/4)", "x + 3*y - 4.1*z")],
)
def test_the_vertex_is_no_solution_with_a_multiplier_just_outside_the_dual_cone(cone, slope):
    def status(objective):
        problem = verify.PolyhedralEquation(
            [*"xyz"], minimize=objective, constraints=[f"{cone} <= 0"]
        )
        return verify.audit(problem, [0, 0, 0], time_limit=None).checks["solution"].status

    assert status(slope) != "holds" and status(f"{slope} + 0.2*z") == "holds"


def test_the_prices_beside_exponential_cones():
    y, w, e = cp.Variable(3), cp.Variable(3), cp.Variable(2)
    cones = [cp.ExpCone(y[1] + side * y[2], 1, e[k]) for k, side in enumerate((1, -1))]
    limits = [y >= -0.3 * w, y <= 0.3 * w, cp.sum(w) <= 1, w[0] == 0]
    problem = cp.Problem(cp.Minimize(cp.sum(e) / 2), cones + limits)
    problem.solve(cp.CLARABEL)
    prices = verify.prices(problem, time_limit=None)
    assert set(prices.not_unique) == {"constraints[2][0]", "constraints[3][0]", "constraints[5]"}
    assert prices.prices["constraints[4]"]["upper"] == pytest.approx(-0.3 * np.exp(-0.3))
