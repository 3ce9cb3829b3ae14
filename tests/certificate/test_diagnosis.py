"""Conflicts, rays, dependent sets and undetermined variables."""

import pytest

import verify
from tests.certificate.instances import certified, doubts, standing

P = verify.PolyhedralEquation
ROWS = {"a": "x + y <= 1", "b": "1 <= x <= 5", "c": "2*y == 1", "d": "x - y <= 7"}


def test_a_conflict_needs_no_point():
    certificate = certified(P(["x", "y"], minimize="x", constraints=ROWS))
    assert certificate["conflict"].keys() == {"a", "b", "c"} and doubts(certificate) == {}
    certificate["problem"]["constraints"][0]["upper"] = "3/2"
    assert {standing(certificate, key) for key in ("solution", "conflict")} == {"refuted"}


@pytest.mark.parametrize(
    "coefficients",
    [
        {"a": "1", "b": "-1"},
        {"a": "1", "b": "-1", "c": "-1"},
        {"a": "-1", "b": "1", "c": "1/2"},
        {"a": "1", "b": "-11/10", "c": "-9/20", "d": "1/10"},
        {},
    ],
)
def test_a_conflict_must_be_true_and_irreducible(coefficients):
    certificate = certified(P(["x", "y"], minimize="x", constraints=ROWS))
    certificate["checks"]["solution"]["witness"]["coefficients"] = coefficients
    assert standing(certificate, "solution") == "refuted"


@pytest.mark.parametrize(
    "change",
    [
        {"direction": {"x": "1"}},
        {"direction": {}},
        {"point": {"x": "9"}},
        {"minimize": "x^2 - x - y"},
    ],
)
def test_a_ray_must_stay_feasible_and_descend_from_everywhere(change):
    certificate = certified(P(["x", "y"], minimize="-x - y", constraints=["0 <= x - y <= 1"]))
    witness = certificate["checks"]["solution"]["witness"]
    assert witness["kind"] == "ray" and doubts(certificate) == {}
    (certificate["problem"] if "minimize" in change else witness).update(change)
    assert standing(certificate, "solution") == "refuted"


@pytest.mark.parametrize(
    "sets",
    [
        [{"a": "2", "b": "-1"}],
        [{"a": "2", "b": "-1"}, {"a": "4", "b": "-2"}],
        [{"a": "2", "b": "-1"}, {"a": "1", "b": "1", "c": "-1"}],
        [{"a": "2", "b": "-1"}, {"a": "1", "c": "-1"}],
    ],
)
@pytest.mark.parametrize("x", [0, 5])
def test_dependent_sets_must_be_true_minimal_and_all(sets, x):
    constraints = {"a": "x <= 0", "b": "2*x <= 0", "c": "3*x <= 0"}
    certificate = certified(P(["x"], ["x"], constraints=constraints, point=[x]))
    assert len(certificate["dependencies"]) == 2 and doubts(certificate) == {}
    assert standing(certificate | {"dependencies": sets}, "dependencies") == "refuted"


@pytest.mark.parametrize(
    ("objective", "moving"),
    [
        ("z", ["x", "y"]),
        ("z + (x + y)^2", []),
        ("z + x^2", ["y"]),
        ("z + x^4", ["y"]),
        ("z + x^4 + y^4", []),
    ],
)
def test_just_the_variables_that_move_are_confirmed(objective, moving):
    names = ["x", "y", "z"]
    bounds = [f"{name} >= 0" for name in names]
    certificate = certified(P(names, minimize=objective, constraints=bounds, point=[0, 0, 0]))
    assert (certificate["undetermined"], doubts(certificate)) == (moving, {})
    assert standing(certificate | {"unique": bool(moving)}, "unique") == "refuted"
    for other in ([], ["x"], ["y"], ["x", "y"], names):
        found = standing(certificate | {"undetermined": other}, "undetermined")
        assert found == ("confirmed" if other == moving else "refuted")


@pytest.mark.parametrize("given", [{"point": [1e-4, 1 - 1e-9]}, {"start": [1, 3]}])
def test_dependencies_at_a_point_that_the_audit_left_are_not_stated(given):
    touching = ["x^2 + y^2 <= 1", "y >= 1"]
    certificate = certified(P(["x", "y"], minimize="x + y", constraints=touching, **given))
    assert certificate["checks"]["nondegeneracy"]["witness"] and doubts(certificate) == {}


@pytest.mark.parametrize(("y", "due"), [(-1, "exact"), (0, None), (1, "exact")])
def test_dependencies_are_not_proved_whole_on_the_boundary_of_a_matrix(y, due):
    constraints = [verify.psd([["y", 0], [0, "y"]]), "x <= 2"]
    certificate = certified(P(["x", "y"], ["x", "y"], constraints=constraints, point=[3, y]))
    assert (certificate["evidence"].get("dependencies"), doubts(certificate)) == (due, {})
