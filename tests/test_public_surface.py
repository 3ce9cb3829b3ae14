"""What releases promise: the public names, and the stored formats in tests/fixtures."""

import json
from pathlib import Path

import pytest

import polyhedra
import verify

FIXTURES = Path(__file__).parent / "fixtures"
# Later releases may add to these, and may take nothing away.
NAMES = {
    "verify": """Check CompositeEquation InputError PolyhedralEquation Problem Recheck Result
        Sensitivity SolveResult audit certify check from_casadi from_pyomo jacobians lasso lcp load
        mcp nlp qp sensitivity solve testing""",
    "testing": "assert_regular strategies",
    "strategies": "composite_equations cones convex_functions polyhedra polyhedral_equations",
    "polyhedra": "Cone EmptyError Face Generators LPResult Polyhedron Projection",
}
WORDING = {"file", "reason", "notes", "warnings"}


@pytest.mark.parametrize("module", [verify, verify.testing, verify.testing.strategies, polyhedra])
def test_public_names_remain(module):
    assert set(NAMES[module.__name__.split(".")[-1]].split()) <= set(module.__all__)
    assert all(getattr(module, name) for name in module.__all__)


def assert_contains(new, old):
    if isinstance(old, dict):
        for key in old.keys() - WORDING:
            assert_contains(new[key], old[key])
    else:
        assert new == (pytest.approx(old) if isinstance(old, float) else old)


def stored(name):
    return json.loads((FIXTURES / name).read_text(encoding="utf-8"))


def test_a_stored_problem_gives_its_stored_results():
    problem = verify.load(FIXTURES / "problem-1.toml")
    assert_contains(verify.audit(problem).to_dict(), stored("audit-1.json"))
    assert_contains(verify.sensitivity(problem, "radius").to_dict(), stored("sensitivity-1.json"))


@pytest.mark.parametrize(
    ("problem", "result", "x"),
    [
        ("problem-1.toml", "audit-1.json", ["sqrt(6)/2", "0", "0"]),
        ("composite-1.toml", "solve-1.json", ["4", "0", "3", "4", "1"]),
    ],
)
def test_a_stored_result_gives_the_point(problem, result, x):
    audited = verify.audit(verify.load(FIXTURES / problem, FIXTURES / result))
    assert list(audited.x_exact.values()) == x
    assert audited.distance < 1e-6
