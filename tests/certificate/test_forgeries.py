"""Certificates that were made to deceive."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import verify
from tests.certificate.instances import case, certified, crowded, doubts, general, standing
from tests.certificate.test_tampering import assert_only_truths_are_confirmed

FILES = Path(__file__).parent / "files"
PROBLEMS = crowded() | general()
# Exactly zero, though no ball of a few hundred digits shows it.
WIDE_ZERO = "1e400*(log(6) - log(2) - log(3))"


def test_a_wide_ball_confirms_no_float():
    found = doubts(FILES / "cert_false_x.json")
    assert {k: f.standing for k, f in found.items()} == {"x": "refuted", "objective": "refuted"}


def test_a_constraint_named_like_a_kink_is_no_kink():
    assert doubts(FILES / "cert_name_collision.json")["ssosc"].standing == "refuted"
    certificate = certified(verify.load(FILES / "cert_name_collision.toml"))
    assert certificate["checks"]["ssosc"]["status"] == "holds" and doubts(certificate) == {}


def test_rows_of_one_name_are_told_apart_in_a_face():
    problem = verify.CompositeEquation(
        ["x", "y"], ["x", "-1"], "huber(y, 1)", constraints={"huber(y, 1) [<= δ]": "x <= 0"}
    )
    certificate = certified(problem, point=[0, 1])
    assert certificate["checks"]["scd_regularity"]["witness"] and doubts(certificate) == {}


def test_swapped_symbols_are_refused():
    with pytest.raises(verify.InputError, match="symbol of 'x' must be 'x'"):
        verify.check(FILES / "cert_swapped_symbols.json")


@pytest.mark.parametrize("symbol", ["pi", "π", "x", "х", "𝑥", "x - 1", "2"])
def test_a_definition_cannot_pass_for_something_else(symbol):
    certificate = certified(verify.PolyhedralEquation(["x"], ["x"]))
    certificate["problem"]["definitions"] = [{"symbol": symbol, "value": "3"}]
    with pytest.raises(verify.InputError, match="symbol"):
        verify.check(certificate)


def test_a_users_parameter_that_looks_like_a_variable_is_renamed():
    problem = verify.PolyhedralEquation(["x"], ["x - х"], parameters={"х": 2})
    assert doubts(certified(problem)) == {}


@pytest.mark.parametrize(
    "change", [{"args": ["y"]}, {"kind": "squared_hinge"}, {"args": ["x - 1"]}]
)
def test_a_term_is_what_its_name_says(change):
    certificate = certified(verify.CompositeEquation(["x", "y"], ["x", "y"], "abs(x)"))
    certificate["problem"]["q"][0] |= change
    with pytest.raises(verify.InputError, match="another function"):
        verify.check(certificate)


def test_a_form_cannot_excuse_a_problem_from_nondegeneracy():
    certificate = case("tangent_circles")
    certificate["problem"]["form"] = "composite"
    with pytest.raises(verify.InputError, match="not affine"):
        verify.check(certificate)


def test_a_wide_radius_excuses_nothing():
    certificate = certified(verify.PolyhedralEquation(["x"], ["x - cos(x)"]))
    forged = certificate | {"centre": {"x": "0.8"}, "x": {"x": 0.8}}
    assert standing(forged, "solution") == "refuted"
    assert {standing(forged | {"radius": 1}, key) for key in ("solution", "x")} == {"not_rechecked"}
    wide = certificate | {"centre": {"x": f"0.8 + {WIDE_ZERO}"}}
    assert "confirmed" not in {standing(wide, key) for key in ("solution", "x")}


def test_a_power_needs_its_bound():
    problem = verify.PolyhedralEquation(["x"], minimize="x^2 + x^2.5", constraints=["x >= 0"])
    certificate = certified(problem, point=[0])
    assert doubts(certificate) == {}
    certificate["problem"]["constraints"][0] |= {"lower": None, "upper": "0"}
    assert "not differentiable" in doubts(certificate)["solution"].reason


@settings(max_examples=25)
@given(PROBLEMS, st.data())
def test_a_changed_float_is_refuted_however_wide_the_point(problem, data):
    certificate = certified(problem, radius=0)
    name = data.draw(st.sampled_from(problem.variables))
    certificate["x_exact"][name] += data.draw(st.sampled_from(["", f" + {WIDE_ZERO}"]))
    floats = [(certificate["x"], name, "x")]
    floats += [(certificate, "objective", "objective")] * (certificate["objective"] is not None)
    floats += [
        (certificate["multipliers"], k, "multipliers") for k in certificate["multipliers"] or ()
    ]
    part, key, subject = data.draw(st.sampled_from(floats))
    part[key] += data.draw(st.sampled_from([1, -1e-9, 12345]))
    assert standing(certificate, subject) != "confirmed"


@settings(max_examples=40)
@given(PROBLEMS, st.data())
def test_changed_names_and_symbols_leave_only_truths(problem, data):
    """Whatever is not refused is compared with a fresh audit of the problem as it reads."""
    certificate = certified(problem, radius=0)
    stated = certificate["problem"]
    a, b = (data.draw(st.sampled_from(problem.variables)) for _ in range(2))
    match data.draw(st.sampled_from(["symbols", "variables", "define", "everywhere", "rows"])):
        case "symbols" | "variables" as key:
            stated[key] = [{a: b, b: a}.get(name, name) for name in stated[key]]
        case "define":
            symbol = data.draw(st.sampled_from([a, "pi", "p"]))
            stated["definitions"].append(
                {"symbol": symbol, "value": data.draw(st.sampled_from("01"))}
            )
            for constraint in stated["constraints"]:
                constraint["body"] = constraint["body"].replace(b, symbol)
        case "everywhere":
            text = re.sub(f"{a}|{b}", lambda found: {a: b, b: a}[found[0]], json.dumps(stated))
            certificate["problem"] = json.loads(text)
        case _:
            rows = stated["constraints"] + stated["cones"]
            names = [row["name"] for row in rows] + [f"{t['name']} [<= δ]" for t in stated["q"]]
            for row, name in zip(rows, data.draw(st.permutations(names))):
                row["name"] = name
    try:
        verify.check(certificate)
    except verify.InputError:
        return
    assert_only_truths_are_confirmed(certificate)


def claimed(key, variables, objective, q, constraints=()):
    """The standing of a forged 'holds' at the origin."""
    problem = verify.CompositeEquation(
        variables, q=q, minimize=objective, constraints=constraints, point=[0] * len(variables)
    )
    certificate = certified(problem)
    certificate["checks"][key] = {"status": "holds", "reason": "", "evidence": "exact"}
    return standing(certificate, key)


def test_one_sign_on_the_sides_of_dependent_kinks_is_not_stability():
    """A monkey saddle: every determinant is negative, and each shift has two solutions."""
    q = "squared_hinge(x) + squared_hinge(y) + squared_hinge(-x - y)"
    objective = "-(x^2 + y^2 + (x + y)^2)/2"
    assert claimed("scd_regularity", ["x", "y"], objective, q) == "confirmed"
    assert claimed("lipschitz_stability", ["x", "y"], objective, q) == "not_rechecked"


def test_a_curved_constraint_opens_the_gap_between_two_kinks():
    """On x = y²/2, both terms are flat for 0 < z < x."""
    q, curved = "squared_hinge(z - x) + squared_hinge(-z)", ["huber(y, 1) <= x"]
    assert claimed("scd_regularity", list("xyz"), "x + y^2", q, curved) == "not_rechecked"


@pytest.mark.parametrize(("bend", "due"), [("-", "not_rechecked"), ("+", "confirmed")])
def test_rows_that_a_tangent_cone_holds_come_loose(bend, due):
    """K is the half-line of x. With −z², a shift that raises y has a solution at each of z = ±y."""
    objective, wedge = f"x^2/2 - x {bend} z^2", ["z <= y", "-z <= y"]
    assert claimed("lipschitz_stability", list("xyz"), objective, "norm(x, y)", wedge) == due


def test_no_line_of_solutions_leaves_a_cone_that_has_a_multiplier():
    problem = verify.nlp("h - a + a^4", list("hab"), ["norm(a, b) <= h"])
    forged = certified(problem, point=[0, 0, 0])
    forged |= {"unique": False, "undetermined": ["h"], "optimum": "weak"}
    assert doubts(forged).keys() == {"unique", "undetermined", "optimum"}


def test_an_enclosed_figure_is_not_exact():
    certificate = certified(verify.PolyhedralEquation(["x"], ["x - cos(x)"]))
    assert (
        standing(certificate | {"evidence": {"multipliers": "exact"}}, "multipliers") == "refuted"
    )


def test_a_norm_beside_another_term_does_not_name_an_idle_constraint():
    problem = verify.nlp("x^2 + y^2 + z^2", list("xyz"), ["norm(x, y) + huber(x, 1) <= z"])
    assert doubts(certified(problem, point=[0, 0, 0])) == {}


def test_opposite_signs_on_the_two_rays_of_a_plane_cone_are_not_a_singular_face():
    """On the ray (1, 1), uᵀAu is tiny but not zero, so a rounded witness passes."""
    F = ["x - y", "x - y + 1e-12*y + 3*(x - y)"]
    problem = verify.PolyhedralEquation(["x", "y"], F, constraints={"c": "abs(x) <= y"})
    certificate = certified(problem, point=[0, 0])
    assert certificate["checks"]["scd_regularity"]["status"] == "holds"
    certificate["problem"]["constraints"][0]["body"] = "norm(x) - y"
    face, direction = {"tight": [], "released": ["c"]}, {"x": "1", "y": "1"}
    witness = {"kind": "singular_face", "face": face, "direction": direction}
    forged = {"status": "fails", "evidence": "interval", "witness": witness}
    certificate["checks"]["scd_regularity"] |= forged
    certificate["proofs"] = {}
    assert standing(certificate, "scd_regularity") == "refuted"


def test_x_leaves_the_ray_of_a_cone_for_other_sides_of_two_kinks():
    """On K the hinges are never flat together. A tilt makes y < 0, with three solutions in z."""
    q = "norm(x, y) + squared_hinge(y + z) + squared_hinge(y - z)"
    objective = "(x^2 + y^2 - z^2)/2 - x"
    assert claimed("lipschitz_stability", list("xyz"), objective, q) == "not_rechecked"


@pytest.mark.parametrize(
    ("key", "due"),
    [
        ("lipschitz_stability", "not_rechecked"),
        ("strong_regularity", "not_rechecked"),
        ("face_regularity", "not_rechecked"),
    ],
)
def test_a_shifted_bound_opens_the_flat_side_of_a_kink(key, due):
    """With x >= −ε, all of [−ε, 0] solves it. The slack kink makes the form general."""
    assert claimed(key, ["x"], "0", "squared_hinge(x)", ["x >= 0", "abs(x) <= 1"]) == due
