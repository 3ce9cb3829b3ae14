"""``ge-verify check``: exit statuses, malformed files, and what the checker imports."""

import json
import subprocess
import sys
import time

import pytest

import verify
from tests import cases
from tests.certificate.instances import case, places
from verify.certificate import checking
from verify.cli import main

SEARCHES = (
    "verify.search.branches",
    "verify.newton",
    "verify.numerical",
    "highspy",
    "clarabel",
    "sympy",
)


@pytest.fixture
def run(tmp_path, capsys):
    def check(content):
        path = tmp_path / "certificate.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return main(["check", str(path), "--format", "json"]), *capsys.readouterr()

    return check


def test_audit_writes_what_check_accepts(tmp_path, capsys):
    path, problem = str(tmp_path / "c.json"), str(cases.path("pyramid_singular_facet"))
    assert main(["audit", problem, "--format", "json", "--certificate", path]) == 1
    capsys.readouterr()
    assert main(["check", path, "--format", "json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["status"], printed["file"]) == ("accepted", path)
    assert main(["check", path, "-o", path]) == 2


def test_something_false_outranks_something_unchecked(run):
    certificate = case("hs032")
    certificate["checks"]["sosc"]["evidence"] = "numerical"
    assert run(certificate)[0] == 3
    assert run(certificate | {"faces": 7})[0] == 1


def test_the_time_limit_keeps_the_findings_so_far(monkeypatch):
    # A worker sees a patch only if the function that is sent to it names what is patched.
    def stuck_on_sosc(certificate, rechecks, standings=checking._standings):
        for found in standings(certificate, rechecks):
            yield time.sleep(600) if found[0] == "sosc" else found

    monkeypatch.setattr(checking, "_standings", stuck_on_sosc)
    outcome = verify.check(case("hs032"), time_limit=2)
    findings = {finding.subject: finding for finding in outcome.findings}
    assert (outcome.status, findings["solution"].standing) == ("incomplete", "confirmed")
    assert all("time limit" in findings[key].reason for key in ("sosc", "ssosc", "faces"))
    with pytest.raises(verify.InputError, match="positive number"):
        verify.check(case("hs032"), time_limit=0)


def test_the_commands_pass_on_their_time_limit(tmp_path, capsys, monkeypatch):
    path, problem = str(tmp_path / "c.json"), str(cases.path("hs032"))
    main(["audit", problem, "--certificate", path])
    capsys.readouterr()
    monkeypatch.setattr(checking, "_standings", lambda certificate, subjects: time.sleep(30))
    assert main(["check", path, "--format", "json", "--time-limit", "0.1"]) == 3
    assert "time limit of 0.1 s" in capsys.readouterr().out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_reformatted_file_reads_the_same(run, encoding):
    text = json.dumps(case("kink_in_parameter"), sort_keys=True, indent=2, ensure_ascii=False)
    assert run(text.replace("\n", "\r\n").encode(encoding))[0] == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a JSON certificate"),
        (b"[" * 100_000, "not a JSON certificate"),
        (b"[]", "not a certificate"),
        (b'{"format": 1, "format": 1}', "used twice"),
        ({"format": 4}, "unknown format 4"),
        ({"format": True}, "format must be an integer"),
        ({"format": 1}, "lacks the key 'delta'"),
        ({"checks": {}}, "only those that are stated"),
        ({"objective": float("nan")}, "must be a number"),
        ({"required": []}, "at least one"),
        ({"centre": {}}, "not both"),
        ({"x_exact": {"x": "__import__('os').getpid()"}}, "expected a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_file_is_bad_input(run, content, message):
    status, out, err = run(case("huber_kink") | content if isinstance(content, dict) else content)
    assert (status, out) == (2, "")
    assert "certificate.json: " in err and message in err


@pytest.mark.parametrize(
    "change", [{"weight": "-5"}, {"args": ["x3^2", "x4"]}, {"settings": ["1"]}, {"args": []}]
)
def test_a_term_outside_the_problem_class_is_bad_input(run, change):
    certificate = case("group_lasso_threshold")
    certificate["problem"]["q"][1] |= change
    assert run(certificate)[0] == 2


@pytest.mark.parametrize("name", ["pyramid_singular_facet", "huber_kink", "hs013", "flat_ray"])
def test_no_damage_causes_a_traceback(name):
    certificate, outcomes = case(name), set()
    for part, key in list(places(certificate)):
        kept = part[key]
        for damage in () if key == "reason" else (None, "", "0", "1/0", "x"):
            part[key] = damage
            try:
                outcomes.add(verify.check(certificate).status)
            except verify.InputError:
                outcomes.add("malformed")
        part[key] = kept
    assert {"rejected", "malformed"} <= outcomes


def test_the_checker_imports_nothing_that_searches(tmp_path):
    enclosed = verify.PolyhedralEquation(["x"], ["x - cos(x)"])
    certificates = [case(name) for name in ("pyramid_curved", "kojima_shindo", "fused_lasso")]
    for k, certificate in enumerate(
        [*certificates, verify.certify(enclosed, verify.audit(enclosed))]
    ):
        (tmp_path / f"{k}.json").write_text(json.dumps(certificate))
    # Without a time limit nothing is forked, so every import shows in this process.
    script = (
        "import sys; from verify.cli import main\n"
        "assert not any(main(['check', f, '--format', 'json', '--time-limit', 'inf'])"
        " for f in sys.argv[1:])\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", script, *tmp_path.iterdir()]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "verify.kernel.rules" in modules
    assert [m for m in modules if f"{m}.".startswith(tuple(f"{s}." for s in SEARCHES))] == []
