"""A certificate of any kind is accepted from its own witness, and rejected with another value."""

import json
from copy import deepcopy

import pytest

import verify
from tests.kernel.questions import Question, honest
from verify.cli import main

CHANGES = [
    ("corner", "prices", ["prices", "a", "lower"], 0.25),
    ("corner", "prices", ["prices_exact", "c", "upper"], "1/3"),
    ("corner", "prices", ["not_unique"], ["a", "b"]),
    ("repeated row", "prices", ["prices", "b", "upper"], 0.500001),
    ("ball", "prices", ["prices", "ball", "upper"], None),
    ("projection", "sensitivity", ["right_exact", "x"], "0"),
    ("projection", "sensitivity", ["differentiable"], True),
    ("root", "sensitivity", ["left", "y"], 0.88),
    ("product", "sensitivity", ["right", "z"], 1e-6),
    ("kink", "sensitivity", ["right_exact", "x"], "1"),
    ("fold", "sensitivity", ["status"], "holds"),
    ("one branch", "sensitivity", ["left", "x"], -1.0),
    ("kink", "audit", ["unique"], False),
    ("beside a kink", "audit", ["x", "z"], 0.739),
    ("biactive pair", "audit", ["stationarity"], "M"),
    ("spurious corner", "audit", ["biactive"], []),
    ("barely slipping", "audit", ["contacts"], ["about to slip"]),
    ("slip in space", "audit", ["contacts"], ["stick"]),
    ("double eigenvalue", "audit", ["optimum"], "weak"),
    ("close eigenvalues", "audit", ["modulus"], {"lower": 0.25, "upper": 0.5}),
    ("flat face", "audit", ["objective"], 1.000001),
]


def assert_accepted(certificate):
    outcome = verify.check(certificate)
    assert outcome.status == "accepted", outcome.findings
    assert not any("searched" in note for note in outcome.notes)


@pytest.mark.parametrize(("name", "kind", "path", "value"), CHANGES)
def test_a_changed_value_is_rejected(name, kind, path, value):
    holder = certificate = deepcopy(honest(Question(name, kind)).certificate)
    assert_accepted(certificate)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    assert verify.check(certificate).status == "rejected"


def test_a_witness_that_fails_is_noted():
    certificate = deepcopy(honest(Question("root")).certificate)
    certificate["proofs"]["box"]["unknowns"] = []
    assert any("searched" in note for note in verify.check(certificate).notes)


MODEL = """
variables = ["x"]
minimize = "(x - 2)^2"
parameters = { p = 1 }
constraints = { cap = "x <= p" }
point = { x = 1 }
"""


@pytest.mark.parametrize(
    ("command", "key", "true", "false"),
    [
        (["prices"], "prices_exact", {"cap": {"lower": "-2", "upper": "-2"}}, "2"),
        (["sensitivity", "--wrt", "p"], "right_exact", {"x": "1"}, "2"),
    ],
)
def test_the_commands_write_certificates(tmp_path, command, key, true, false):
    model, path = tmp_path / "model.toml", tmp_path / "certificate.json"
    model.write_text(MODEL)
    assert main([*command, str(model), "--certificate", str(path)]) == 0
    assert_accepted(path)
    certificate = json.loads(path.read_text(encoding="utf-8"))
    assert certificate[key] == true
    certificate[key] = json.loads(json.dumps(true).replace("-2", false).replace("1", false))
    path.write_text(json.dumps(certificate))
    assert main(["check", str(path)]) == 1
