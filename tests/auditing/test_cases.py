import random

import pytest

import verify
from tests.cases import EXPECTED, path

ISOLATED = [
    name for name, case in EXPECTED.items() if case["checks"].get("isolated_calmness") == "holds"
]


def assert_as_expected(result, name, evidence):
    expected = EXPECTED[name]
    for key, status in expected["checks"].items():
        check = result.checks[key]
        assert check.status == status, key
        assert check.evidence in ([None] if status == "not_applicable" else evidence)
        assert (check.witness is not None) == (status == "fails")
    for key in expected.keys() & {"form", "faces"}:
        assert getattr(result, key) == expected[key]
    if "modulus" in expected:
        assert result.modulus == pytest.approx(
            dict.fromkeys(("lower", "upper"), expected["modulus"])
        )


@pytest.mark.parametrize("name", EXPECTED)
def test_exact_points(name):
    assert_as_expected(verify.audit(path(name), time_limit=None), name, ["exact"])


@pytest.mark.parametrize("size", [1e-4, 1e-7, 1e-12])
@pytest.mark.parametrize("name", ISOLATED)
def test_moved_points_keep_their_verdicts(name, size):
    problem, rng = verify.load(path(name)), random.Random(name)
    exact = verify.audit(problem, time_limit=None).x
    moved = {key: value + size * rng.uniform(-1, 1) for key, value in exact.items()}
    result = verify.audit(problem, moved, time_limit=None)
    assert_as_expected(result, name, ["exact", "interval"])
    assert result.x == exact
    assert 0 < result.distance <= 1.01 * size
