"""General terms, convex constraints and cones."""

import json
import random

import numpy as np
import pytest
from flint import fmpq

import verify
from tests import cases
from verify.errors import NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.kernel.regularity import kinks
from verify.model.charts import charted
from verify.model.lifting import Forms

EXPECTED = {
    f"{folder}/{name}": answer["checks"]
    for folder in ("general", "cones")
    for name, answer in json.loads((cases.FOLDER / folder / "expected.json").read_text()).items()
}
BEYOND_THE_TIERS = ("cones/soc_curvature_depends_on_multiplier", "cones/soc_robinson_fails")
NAMES = ["t", "a", "b", "c"]


def audit(problem, point=None):
    return verify.audit(problem, point, time_limit=None)


def statuses(result, *keys):
    return [result.checks[key].status for key in keys]


def at_vertex(M, *extra, **parts):
    names, size = NAMES[: len(M)], len(M) - len(extra)
    F = [" + ".join(f"({a})*{x}" for a, x in zip(row, names)) for row in M]
    cone = f"norm({', '.join(names[1:size])}) <= t"
    return verify.PolyhedralEquation(
        names, F, constraints=[cone, *extra], point=[0] * len(M), **parts
    )


@pytest.mark.parametrize("noise", [0, 1e-7])
@pytest.mark.parametrize("name", EXPECTED)
def test_cases(name, noise):
    problem, rng = cases.load(name), random.Random(1)
    point = [float(constant_value(v)) + rng.uniform(-noise, noise) for v in problem.point]
    checks = audit(problem, point if noise else None).checks
    for key, status in EXPECTED[name].items():
        if not (name in BEYOND_THE_TIERS and checks[key].status == "undecided"):
            assert (key, checks[key].status, checks[key].evidence) == (key, status, "exact")


@pytest.mark.parametrize("name", [name for name in EXPECTED if "attainment" not in name])
def test_cases_are_solved_from_afar(name):
    problem = cases.load(name)
    solved = verify.solve(problem, [float(constant_value(v)) + 0.3 for v in problem.point])
    assert solved.converged
    assert audit(problem, solved).checks["solution"].status == "holds"


@pytest.mark.parametrize("method", [4, 6])
@pytest.mark.parametrize(
    "name",
    ["general/mixed_abs_beside_nonlinear", "cones/psd_two_zero_eigenvalues", "cones/psd_strict"],
)
def test_the_proximal_algorithms_converge_fast(name, method):
    problem = cases.load(name)
    solution = [float(constant_value(v)) for v in problem.point]
    start = [value + 0.01 * (-1) ** k for k, value in enumerate(solution)]
    solved = verify.solve(problem, start, method=method)
    assert solved.iterations <= 5
    assert list(solved.x.values()) == pytest.approx(solution, abs=1e-9)


def sampled_determinants(M, size):
    """Over the continuum, and both states of a last weak row if there is one."""
    rng, M, found = np.random.default_rng(0), np.array(M, float), []
    blocks = [np.zeros((size, size)), np.eye(size)]
    for w in rng.normal(size=(400, size - 1)):
        p = np.append(1, w / np.linalg.norm(w))
        across = np.diag([0] + [1] * (size - 1)) - np.outer([0, *p[1:]], [0, *p[1:]])
        blocks += [np.outer(p, p) / 2 + theta * across for theta in (0, 0.3, 0.7, 1)]
    for block in blocks:
        for released in (0, 1):
            B = released * np.eye(len(M))
            B[:size, :size] = block
            found.append(np.linalg.det(M @ B + np.eye(len(M)) - B))
    return found


@pytest.mark.parametrize(("size", "extra"), [(3, ()), (4, ()), (3, ("c >= 0",))])
def test_stability_at_a_vertex_is_the_sign_of_the_continuum(size, extra):
    rng, outcomes = np.random.default_rng(size), set()
    for _ in range(14):
        M = rng.integers(-2, 3, (size + len(extra),) * 2)
        M = M - M.T + rng.integers(-1, 2, M.shape) + np.diag([5, 0, 1, 2][: len(M)])
        result, least = audit(at_vertex(M.tolist(), *extra)), min(sampled_determinants(M, size))
        [stable] = statuses(result, "lipschitz_stability")
        assert stable == ("holds" if least > 1e-9 else "fails") or 0 < least < 0.1
        assert result.faces is None
        outcomes.add(stable)
    assert outcomes == {"holds", "fails"}


def test_a_boundary_ray_of_solutions_is_found():
    result = audit(at_vertex([[1, 0, 0], [0, -1, 0], [0, 0, 3]]))
    direction = result.checks["isolated_calmness"].witness["direction"]
    assert direction["t"] == direction["a"].lstrip("-") == "1"


def test_two_vertices_are_left_undecided_with_their_names():
    constraints = {"left": "norm(a, b) <= t", "right": "norm(c, d) <= u"}
    F = ["t", "-a/2 + 2*b", "-2*a - b/2", "u", "c", "d"]
    problem = verify.PolyhedralEquation(list("tabucd"), F, constraints=constraints, point=[0] * 6)
    check = audit(problem).checks["lipschitz_stability"]
    assert check.status == "undecided"
    assert "'left' and 'right'" in check.reason


@pytest.mark.parametrize("shift", [("0", "p", "0"), ("p", "3*p", "-p"), ("-5*p", "p", "0")])
def test_derivatives_at_a_vertex_are_those_of_the_solver(shift):
    F = [f"{f} + {b}" for f, b in zip(["t", "-a/2 + 2*b", "-2*a - b/2"], shift)]
    problem = verify.PolyhedralEquation(
        NAMES[:3], F, constraints=["norm(a, b) <= t"], parameters={"p": 0}
    )
    found = verify.sensitivity(problem, "p", [0, 0, 0], time_limit=None)
    for side, slopes in ((1, found.right), (-1, found.left)):
        solved = verify.solve(problem.with_parameters({"p": side}), [1, 0, 0])
        assert {name: side * x for name, x in solved.x.items()} == pytest.approx(slopes, abs=1e-8)


def test_no_derivative_is_given_where_a_parameter_pulls_a_flat_region_apart():
    objective = "((x - 1/2)^2 + y^2 + z^2)/2 + norm(y - x, z - x - p) + abs(z - y)"
    problem = verify.nlp(objective, list("xyz"), parameters={"p": 0})
    assert verify.sensitivity(problem, "p", ["1/6"] * 3, time_limit=None).status == "undecided"


def test_the_family_at_a_vertex_has_its_singular_members():
    _, family, _ = verify.jacobians(cases.load("cones/soc_vertex_sosc_not_ssosc"), gamma=1)
    theta = family.parameters[0]
    assert (2 * family.determinant).expand() == 2 * theta - 1
    assert family.ranges[:2] == (theta >= 0, theta <= 1)


def test_a_solver_s_point_has_the_elements_of_the_solution_near_it():
    problem = verify.nlp("exp(x) + x^2 + 3*abs(y) + norm(x + y, 1)", ["x", "y"])
    solved = verify.solve(problem)
    [element], x = verify.jacobians(problem, solved, gamma=1), solved.x["x"]
    H = (1 + x * x) ** -1.5
    assert float(element.matrix[0, 0]) == pytest.approx(-(np.exp(x) + 2 + H) / (1 + H))


def test_the_multipliers_of_cones_are_whole():
    assert audit(cases.load("cones/soc_both_on_boundary")).cone_multipliers == {"disc": [5, -3, -4]}
    assert audit(cases.load("cones/psd_strict")).cone_multipliers == {"lmi": [[0.5] * 3] * 3}


@pytest.mark.parametrize(
    ("objective", "point", "kind"),
    [
        ("t + 2*a", [0, 0, 0], "ray"),
        ("t + 2*a + a^2", [0, 0, 0], "descent"),
        ("t", [-1, 0, 0], "violation"),
    ],
)
@pytest.mark.parametrize("cone", ["norm(a, b) <= t", "psd([[t + a, b], [b, t - a]])"])
def test_a_point_that_is_no_solution_has_a_witness(cone, objective, point, kind):
    check = audit(verify.nlp(objective, NAMES[:3], [cone]), point).checks["solution"]
    assert (check.status, check.evidence, check.witness["kind"]) == ("fails", "exact", kind)


@pytest.mark.parametrize(
    ("constraint", "faces"),
    [
        ("abs(x) + abs(y) <= 1", 4),
        ("huber(x, 1) + y <= 1/2", 2),
        ("norm(y, z) + abs(x) <= 1", None),
    ],
)
def test_a_constraint_that_only_touches_has_no_unknowns_of_its_own(constraint, faces):
    result = audit(verify.nlp("(x - 1)^2 + y^2 + z^2", list("xyz"), [constraint]), [1, 0, 0])
    assert statuses(result, "strong_regularity", "strict_complementarity") == ["holds", "fails"]
    assert (result.faces, result.weakly_active) == (faces, ["c1"])


def test_any_kink_is_harmless_in_a_slack_constraint():
    problem = verify.nlp("(x - y)^2 + exp(y) - 2*y", ["x", "y"], ["y*abs(x - y) <= 1"])
    assert audit(problem, [0.693147, 0.693147]).checks["strong_regularity"].status == "holds"


def test_jumps_in_curvature_that_cancel_are_no_singularity():
    result = audit(verify.nlp("huber(x, 1) + huber(x - 2, 1)", ["x"]), [1])
    assert statuses(result, "scd_regularity", "lipschitz_stability") == ["holds", "holds"]


@pytest.mark.parametrize(
    ("objective", "stable"),
    [
        # On the cone, the first two are strongly convex quadratics.
        ("(t^2 + a^2 + b^2 - z^2)/2 + squared_hinge(z) + squared_hinge(-z)", "undecided"),
        ("(a^2 + b^2 + z^2)/2 + squared_hinge(t - a)", "undecided"),
        ("(t^2 + a^2 + b^2 - z^2)/2 + squared_hinge(z)", "fails"),
    ],
)
def test_at_a_vertex_only_sides_that_x_reaches_refute_stability(objective, stable):
    result = audit(verify.nlp(objective, list("tabz"), ["norm(a, b) <= t"]), [0] * 4)
    assert statuses(result, "lipschitz_stability") == [stable]
    assert statuses(result, "scd_regularity") != ["fails"]


@pytest.mark.parametrize(
    ("terms", "constraints", "slope"),
    [
        ("squared_hinge(z - p) + squared_hinge(-z - p)", [], None),
        ("squared_hinge(z)", ["z >= p"], None),
        ("squared_hinge(z) + squared_hinge(-z) - p*z", [], {"z": 1}),
    ],
)
def test_a_parameter_may_open_an_unstable_side_of_a_jump(terms, constraints, slope):
    problem = verify.nlp(f"{terms} - z^2/2", ["z"], constraints, parameters={"p": 0})
    found = verify.sensitivity(problem, "p", [0], time_limit=None)
    assert (found.status, found.left, found.right) == ("holds" if slope else "fails", slope, slope)


def test_the_modulus_leaves_out_sides_that_x_cannot_reach():
    """x + y alone on its curved side would give 50. With x beside it, the curvature is 3 + √5."""
    hinges = "squared_hinge(x) + squared_hinge(y) + squared_hinge(x + y)"
    result = audit(verify.nlp(f"{hinges} - 1.99*(x^2 + y^2)", ["x", "y"]), [0, 0])
    assert result.to_dict()["modulus"]["lower"] == pytest.approx(1 / (3 + 5**0.5 - 3.98))


def test_sides_between_kinks_that_touch_are_not_left_out():
    """Both terms are flat for 0 < x < y², where the curvature in x is only 2."""
    objective = "x^2 + y^2 + squared_hinge(x - y^2) + squared_hinge(-x)"
    result = audit(verify.nlp(objective, ["x", "y"]), [0, 0])
    assert statuses(result, "lipschitz_stability") == ["holds"] and not result.details.face_signs


def test_sides_that_x_reaches_beside_a_ray_of_a_cone_are_not_left_out():
    """K has y = 0, but a tilt gives y < 0, and then z is 0 or ±2y."""
    hinges = "squared_hinge(y + z) + squared_hinge(y - z)"
    objective = f"norm(x, y) - x + (x^2 + y^2 - z^2)/2 + {hinges}"
    result = audit(verify.nlp(objective, list("xyz")), [0] * 3)
    assert statuses(result, "lipschitz_stability", "isolated_calmness") == ["undecided", "holds"]


def test_strong_regularity_counts_the_sides_that_a_shifted_bound_opens():
    """With z >= −ε, all of [−ε, 0] solves. Only the composite form keeps the bound inside q."""
    for more, status in (([], "holds"), (["y^2 + z^2 <= 1"], "undecided")):
        result = audit(verify.nlp("y^2 + squared_hinge(z)", ["y", "z"], ["z >= 0", *more]), [0, 0])
        assert statuses(result, "strong_regularity", "scd_regularity") == [status] * 2


def test_a_numerical_solution_on_a_jump_in_a_constraint_has_both_sides():
    constraints = ["psd([[1, y + z, 0], [y + z, x, z - x - w], [0, z - x - w, w - x]])"]
    objective = "(3*x^2 + z^2 + (x + w)^2)/2 + y + exp(v) + v^2"
    problem = verify.nlp(objective, list("xyzwv"), [*constraints, "squared_hinge(x + z) <= y"])
    result = audit(problem, [0, 0, 0, 0, -0.35173371124919584])
    assert statuses(result, "strong_regularity") == ["holds"]
    assert "c2: squared_hinge(x + z)" in result.weakly_active


def test_a_constraint_that_could_carry_a_multiplier_keeps_its_jump():
    """Newton's method gives the second constraint none, though other multipliers do."""
    objective = "2*(y - v)^2 + (x + w - v)^2 - z^2/2 - y - w + 2*v + 2*abs(y - v) + exp(v) + v^2"
    constraints = ["abs(x - z - w + v) + abs(w - v) <= v - w", "squared_hinge(w - v) <= y - v"]
    v = -0.35173371124919584
    result = audit(verify.nlp(objective, list("xyzwv"), constraints), [0, v, 0, v, v])
    check = result.checks["strict_complementarity"]
    assert (check.status, check.evidence) == ("fails", "interval")


def test_a_relation_tangent_to_the_cone_leaves_one_multiplier():
    problem = verify.CompositeEquation(
        ["x", "y"], ["x + y - 3", "2*x - 4"], "norm(y, x - 2)", constraints=["y <= 0"]
    )
    assert statuses(audit(problem, [2, 0]), "solution", "strict_complementarity") == [
        "holds",
        "fails",
    ]


def test_numerical_verdicts_state_the_ranks(monkeypatch):
    monkeypatch.setattr("verify.search.polishing.Search._proved", lambda search: iter(()))
    constraints = {"lmi": "psd([[1, x], [x, y]])"}
    problem = verify.nlp("exp(x) + x^2 + sin(x) + (y - x^2)^2", ["x", "y"], constraints)
    result = audit(problem, verify.solve(problem, [0, 1]))
    assert result.checks["strict_complementarity"].evidence == "numerical"
    assert any("'lmi' has rank 1" in note and "multiplier rank 0" in note for note in result.notes)


def test_a_norm_close_to_its_threshold_is_fragile():
    result = audit(
        verify.nlp("((x - 3)^2 + (y - 4)^2)/2 + 5.000001*norm(x, y)", ["x", "y"]), [0, 0]
    )
    assert any(warning.startswith("Fragile: 'norm(x, y)'") for warning in result.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("psd([[x, y], [0, x]])", "symmetric"),
        ("psd([[x, y]])", "square"),
        ("psd(x)", "list of rows"),
        ("psd([[x]]) >= 0", "whole constraint"),
        ("2*psd([[x]]) >= 0", "whole constraint"),
    ],
)
def test_a_bad_matrix_is_named(text, message):
    with pytest.raises(verify.InputError, match=message):
        verify.nlp("x", ["x", "y"], [text])


def test_dependencies_beside_an_opened_cone_are_minimal():
    matrix = "psd([[x + y + z, z, -y - z], [z, x + y + z, 0], [-y - z, 0, x + y + z]])"
    cost = "x^2 + y^2/2 + (x - z)^2/2 + 3*x - 2*z + 2*norm(z, x - z)"
    problem = verify.CompositeEquation(["x", "y", "z"], minimize=cost, constraints={"c": matrix})
    result = audit(problem, [0, 0, 0])
    assert [list(each) for each in result.dependencies if "c (2, 3)" in each] == [["c (2, 3)"]]
    assert verify.check(verify.certify(problem, result), time_limit=None).status != "rejected"


def test_the_rounding_in_a_free_variable_does_not_make_a_cusp():
    """The solution has x = y = 0 and z = w = v, with exp(v) + 2v = 0."""
    t = "(z + w - 2*v)"
    problem = verify.CompositeEquation(
        ["x", "y", "z", "w", "v"],
        minimize=f"({t}^2 + 2*(w - v)^2 + (x - {t})^2 + x^2 + squared_hinge(-x - y))/2"
        " + exp(v) + v^2",
        constraints=[
            f"norm(x, v - y - z) + 2*huber(1 + y - {t}, 1) + 2*({t} - y) - 1 <= -y",
            f"psd([[-{t}, w - v, y - x], [w - v, -{t}, 0], [y - x, 0, -{t}]])",
        ],
    )
    assert statuses(audit(problem, [0, 0, *[-0.35173371124919584] * 3]), "solution") == ["holds"]


def test_a_degenerate_solution_is_found_where_the_approximation_step_leaves_it():
    rows = ["norm(y, -x) + 2*huber(1 + y, 1) - 2*y - 1 <= x + y", "squared_hinge(x - y - y*x) <= y"]
    cost = "x^2/2 + 2*y + exp(v) + v^2"
    problem = verify.CompositeEquation(["x", "y", "v"], minimize=cost, constraints=rows)
    assert statuses(audit(problem, [0, 0, -0.35173371124919584]), "solution") == ["holds"]


def test_a_norm_bounded_by_zero_has_no_boundary_to_chart():
    problem = verify.CompositeEquation(["x", "y"], minimize="x", constraints=["norm(x, y) <= 0"])
    system = Forms(problem).whole
    with pytest.raises(NotSmooth):
        charted(system, [system.blocks[0].cone.stratum([1, 1, 0], 0)])


@pytest.mark.parametrize("cost", ["(x - y)^2 + y^2", "y^4"])
def test_a_norm_on_its_threshold_is_proved_beside_a_transcendental_unknown(cost):
    cost += " + 5*norm(x, y) - 3*x - 4*y + exp(v) + v^2"
    problem = verify.CompositeEquation(["x", "y", "v"], minimize=cost)
    result = audit(problem, [0, 0, -0.35173371124919584])
    assert (result.x["x"], result.x["y"]) == (0, 0)
    check = result.checks["strict_complementarity"]
    assert (check.status, check.evidence) == ("fails", "interval")


def test_a_singular_solution_inside_a_huber_term_is_proved():
    cost = "x^4 - (x + 2*y)^2/2 + log(1 + y) - y + huber(x, 1) + abs(y) + v*y + exp(v) + v^2"
    problem = verify.CompositeEquation(["x", "y", "v"], minimize=cost)
    check = audit(problem, [1e-12, -1e-13, -0.35173371124919584]).checks["solution"]
    assert (check.status, check.evidence) == ("holds", "interval")


def test_a_jump_without_curvature_is_undecided_and_no_crash():
    assert kinks.following({0: fmpq(2), 1: fmpq(4)}, 1) == {0: fmpq(-1, 2)}
    with pytest.raises(Undecided, match="multiplier seems to be zero"):
        kinks.following({0: fmpq(2)}, 1)
