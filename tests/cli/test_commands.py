import json
import os
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import verify
from tests.cases import path
from verify.cli import main
from verify.formats.toml_file import dumps

EXAMPLES = Path(__file__).parents[2] / "examples"
HOLDS, FAILS = path("kojima_shindo"), path("singular_middle_face")


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([*map(str, arguments)])
        return status, *capsys.readouterr()

    return run


def lines(out):
    return [json.loads(line) for line in out.splitlines()]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ([HOLDS], 0),
        ([FAILS], 1),
        ([HOLDS, "--require", "solution,strong_regularity"], 1),
        ([HOLDS, "--require", "sosc"], 3),
        ([path("tangent_circles"), "--require", "scd_regularity"], 3),
        ([HOLDS, FAILS, "--require", "sosc,face_regularity"], 1),
        ([FAILS, "missing.toml"], 2),
        ([HOLDS, "--require", "sosk"], 2),
        ([HOLDS, "--radius", "-1"], 2),
        ([HOLDS, "--jobs", "0"], 2),
        ([HOLDS, FAILS, "--certificate", "c.json"], 2),
    ],
)
def test_exit_statuses(run, arguments, status):
    assert run("audit", *arguments)[0] == status


def test_a_bad_file_does_not_stop_the_rest(run, tmp_path):
    bad = tmp_path / "bad.toml"
    bad.write_text('variables = ["speed"]\nminimize = "sped^2"\n')
    _, out, err = run("audit", bad, HOLDS, "--format", "json")
    first, second = lines(out)
    assert first == {"file": str(bad), "error": err.removeprefix("ge-verify: ").strip()}
    assert f"{bad}: minimize: unknown name 'sped'; did you mean 'speed'?" == first["error"]
    assert second == verify.audit(HOLDS).to_dict()


def test_results_do_not_depend_on_the_number_of_workers(run):
    files = [HOLDS, FAILS, path("hs013"), path("fused_lasso"), path("hs007"), "missing.nl"]
    alone = run("audit", *files, "--format", "json")
    assert run("audit", *files, "--format", "json", "--jobs", "2") == alone
    assert "[6/6]" in alone[2]


def test_a_batch_runs_on_a_cluster(run):
    from distributed import LocalCluster

    arguments = ["audit", HOLDS, FAILS, "--format", "json"]
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster:
        assert run(*arguments, "--scheduler", cluster.scheduler_address)[:2] == run(*arguments)[:2]


def test_text_is_plain_in_a_pipe_and_ends_with_a_summary(run):
    _, out, _ = run("audit", HOLDS, FAILS)
    assert "\x1b" not in out
    assert out.rstrip().endswith("2 problems: 1 passed and 1 failed.")


@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("r.json", '"format": 1'),
        ("r.html", "</html>"),
        ("r.md", "## "),
        ("r.tex", "\\begin{"),
        ("r", "====="),
    ],
)
def test_the_format_follows_the_extension(run, tmp_path, name, mark):
    assert run("audit", HOLDS, "-o", tmp_path / name) == (0, "", "")
    assert (tmp_path / name).read_text(encoding="utf-8").count(mark) > 0
    assert os.listdir(tmp_path) == [name]


def test_an_input_is_never_overwritten(run, tmp_path):
    point = tmp_path / "point.json"
    point.write_text("[1, 0, 3, 0]")
    (tmp_path / "link.json").symlink_to(point)
    for flag in ("-o", "--certificate"):
        status, _, err = run("audit", HOLDS, "--solution", point, flag, tmp_path / "link.json")
        assert (status, "will not write over" in err) == (2, True)
    assert point.read_text() == "[1, 0, 3, 0]"


def test_a_failed_run_leaves_an_old_report_alone(run, tmp_path):
    report = tmp_path / "report.html"
    report.write_text("old")
    assert run("audit", "missing.toml", "-o", report)[0] == 2
    assert report.read_text() == "old"


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_leaves_the_verdicts_reached(tmp_path, jobs):
    hard = tmp_path / "hard.toml"
    M = np.random.default_rng(0).integers(-(10**6), 10**6, (50, 50))
    hard.write_text(dumps(verify.lcp(M, np.zeros(50), point=np.zeros(50))))
    files = [HOLDS, hard, hard, hard]
    command = [sys.executable, "-m", "verify", "audit", "--format", "json", "--jobs", jobs, *files]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment
    ) as process:
        assert json.loads(process.stdout.readline())["status"] == "holds"
        while not any(b"weakly_active" in f.read_bytes() for f in tmp_path.glob("ge-verify-*/1")):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=30)
    running, _, waiting = lines(out)
    assert (process.returncode, "Traceback" in err) == (3, False)
    assert running["checks"]["solution"]["status"] == "holds"
    assert "interrupted" in running["checks"]["face_regularity"]["reason"]
    assert waiting["checks"]["solution"]["status"] == "undecided"


def test_solve(run):
    status, out, _ = run("solve", EXAMPLES / "cournot.toml", "--format", "json", "--trace")
    (result,) = lines(out)
    assert (status, result["converged"]) == (0, True)
    assert len(result["trace"]) == len(result["residuals"]) == result["iterations"] + 1
    assert run("solve", EXAMPLES / "cournot.toml", "--max-iterations", "1")[0] == 1
    assert run("solve", EXAMPLES / "cournot.toml", "--method", "7")[0] == 2


def test_jacobians_solves_first_without_a_point(run, tmp_path):
    file = tmp_path / "lasso.toml"
    file.write_text(path("lasso_tie").read_text().split("[point]")[0])
    status, out, _ = run("jacobians", file, "--format", "json")
    (table,) = lines(out)
    assert (status, table["x"], len(table["faces"])) == (0, {"a": "1", "b": "0"}, 2)


def test_sensitivity(run):
    status, out, _ = run("sensitivity", path("kink_in_parameter"), "--wrt", "b", "--format", "json")
    (result,) = lines(out)
    assert (status, result["right"], result["differentiable"]) == (0, {"x": 0.5, "y": 0.5}, False)


def test_claims_saves_counterexamples_that_audit_reads(run, tmp_path):
    only = "lemma-5.2,assumption-2-implies-strong-regularity"
    status, out, _ = run(
        "claims", "--examples", "5", "--only", only, "--save", tmp_path, "--format", "json"
    )
    assert status == 0
    assert lines(out) == [json.loads((tmp_path / "claims.json").read_text())]
    (example,) = (tmp_path / "counterexamples").iterdir()
    assert run("audit", example)[0] == 0
    assert run("audit", example, "--require", "strong_regularity")[0] == 1


def written(tmp_path, text):
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    return tmp_path / "a.toml"


def test_jacobians_at_a_solution_known_only_in_decimals(run, tmp_path):
    file = written(tmp_path, 'variables = ["x"]\nF = ["exp(x) - 3"]\nstart = [1]')
    status, out, _ = run("jacobians", file)
    assert (status, "det V = -3.000000000" in out, "rounded point" in out) == (0, True, True)
    assert "not a solution" not in out
    tied = 'variables = ["x", "y"]\nF = ["x - cos(x)", "exp(y) - 2"]\nstart = [1, 1]\n'
    status, _, err = run("jacobians", written(tmp_path, tied + '[constraints]\nc = "y >= log(2)"'))
    assert (status, "rounding may change its faces" in err) == (2, True)


def test_gamma_can_be_set_and_is_told_from_a_parameter(run, tmp_path):
    text = 'variables = ["x"]\nF = ["γ*x"]\nq = "0*abs(x)"\npoint = [0]\n[parameters]\n"γ" = 3'
    file = written(tmp_path, text)
    assert "det V = -3/2" in run("jacobians", file, "--gamma", "2")[1]
    out = run("jacobians", file, "--symbolic", "γ")[1]
    assert "γ is your parameter" in out and "det V = -γ/gamma" in out


def test_high_precision_shows_its_digits(run, tmp_path):
    file = written(tmp_path, 'variables = ["x"]\nF = ["x^2 - 2"]\nstart = [1]')
    flags = ["solve", file, "--method", "3", "--trace"]
    (result,) = lines(run(*flags, "--digits", "500", "--format", "json")[1])
    assert abs(Fraction(result["x_text"]["x"]) ** 2 - 2) < Fraction(1, 10**450)
    assert 0 < Fraction(result["residuals_text"][-1]) < Fraction(1, 10**450)
    assert result["trace"][-2]["order"] == pytest.approx(2, abs=0.01)
    out = run(*flags, "--digits", "500")[1]
    assert "0.00e+00" not in out and result["x_text"]["x"] in "".join(out.split())
    assert "577/408" in run(*flags, "--exact", "--max-iterations", "3")[1]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_one_message():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "verify", "audit", HOLDS]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_an_extension_of_another_format_needs_the_format_flag(run, tmp_path):
    assert run("audit", HOLDS, "-o", tmp_path / "a.PDF")[0] == 2
    assert os.listdir(tmp_path) == []
    assert run("audit", HOLDS, "-o", tmp_path / "a.pdf", "--format", "text")[0] == 0
    assert run("audit", HOLDS, "-o", tmp_path / "a.log")[0] == 0


def test_gaps_in_a_certificate_are_announced(run, tmp_path, monkeypatch):
    assert run("audit", HOLDS, "--certificate", tmp_path / "c.json")[2] == ""
    file = written(tmp_path, 'variables = ["x"]\nF = ["(x - cos(x))^2"]\npoint = [0.7390851332]')
    err = run("audit", file, "--certificate", tmp_path / "c.json")[2]
    assert "will not be able to confirm solution" in err
    assert run("check", tmp_path / "c.json")[0] == 3


def test_part_of_a_claims_id_suggests_the_whole(run):
    assert "did you mean 'proposition-4.3'?" in run("claims", "--only", "4.3")[2]


def test_progress_is_shown_only_on_a_terminal_and_is_cleared(run, monkeypatch):
    assert run("audit", HOLDS)[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("verify.parallel.progress._QUIET_SECONDS", 0)
    *shown, last = run("audit", HOLDS)[2].split("\r\x1b[K")
    assert last == ""
    assert any("looking for a solution" in line for line in shown)
    assert "10 of the 10 checks that apply are decided, 10 proved" in [*filter(None, shown)][-1]
