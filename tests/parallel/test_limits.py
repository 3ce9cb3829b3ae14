"""Time, memory, and a disk that is full."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import verify
from verify.auditing.batch import Batch
from verify.cli import main
from verify.parallel import clock, progress

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    "ask", [verify.audit, verify.prices, lambda *given, **k: verify.sensitivity(*given, "p", **k)]
)
def test_the_limit_covers_reading(ask, monkeypatch):
    monkeypatch.setattr(clock, "_GRACE", 0)
    monkeypatch.setattr("verify.parallel.worker.Worker.hire", lambda: pytest.fail("it was read"))
    result = ask(EXAMPLES / "dispatch.lp", time_limit=1e-9)
    assert result.status == "undecided"
    assert "time limit" in " ".join(str(result).split())


def test_a_numerical_derivative_stands_if_time_runs_out_in_its_proof(monkeypatch):
    def late(*arguments):
        raise clock.out_of_time(1)

    monkeypatch.setattr("verify.search.nonlinear.proofs", late)
    problem = verify.PolyhedralEquation(["x"], ["exp(x) + x - p"], parameters={"p": 3})
    found = verify.sensitivity(problem, "p", [0.792], time_limit=None)
    assert (found.status, found.evidence) == ("holds", "numerical")


def test_a_notebook_shows_progress_and_then_clears_it(monkeypatch):
    shown = []
    cell = SimpleNamespace(update=lambda data, raw: shown.append(data["text/plain"]))
    display = SimpleNamespace(display=lambda data, **options: cell.update(data, True) or cell)
    monkeypatch.setitem(sys.modules, "ipykernel", object())
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    verify.prices(EXAMPLES / "dispatch.lp", time_limit=None)
    assert "looking for a solution" in shown[0]
    assert shown[-1] == ""


def test_a_journal_that_cannot_be_written_stops_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr(Batch, "_journal", lambda self, index: tmp_path / "missing" / "journal")
    assert main(["audit", str(EXAMPLES / "kink.toml")]) == 0


def test_ctrl_c_before_any_verdict_leaves_the_earlier_report(monkeypatch, tmp_path):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("verify.auditing.batch.collect", interrupted)
    (report := tmp_path / "report.md").write_text("earlier")
    assert main(["audit", str(EXAMPLES / "kink.toml"), "-o", str(report)]) == 3
    assert report.read_text() == "earlier"


def test_a_lack_of_memory_is_one_line(monkeypatch, capsys):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr("verify.formats.text._up_to", exhausted)
    assert main(["prices", str(EXAMPLES / "dispatch.lp")]) == 3
    assert capsys.readouterr().err == "ge-verify: memory ran out\n"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
def test_a_small_file_is_read_in_little_memory():
    program = (
        "import resource, sys, verify; resource.setrlimit(resource.RLIMIT_AS, (200 << 20,) * 2); "
        "verify.load(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", program, EXAMPLES / "dispatch.lp"]).returncode == 0
