import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import verify
from tests import cases
from verify.expression import graph
from verify.parallel.deadline import OutOfMemory, Stopped, once_within, within

ROOT = Path(__file__).parents[2]


def output_of(program, folder):
    """The program is a script without a guard on `__main__`, as users write them."""
    (script := folder / "script.py").write_text(program)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-W", "error", script]
    run = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout


def test_the_limit_stops_a_call_that_holds_the_interpreter_and_keeps_the_items_so_far():
    def produce():
        yield os.getpid()
        yield sum(range(10**15))

    received = []
    with pytest.raises(Stopped, match=r"time limit of 0\.5 s"):
        received.extend(within(0.5, produce))
    [pid] = received
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_one_worker_serves_call_after_call_and_is_replaced_when_it_dies(tmp_path, monkeypatch):
    first = once_within(60, os.getpid)
    with pytest.raises(ZeroDivisionError):
        once_within(60, lambda: 1 / 0)
    monkeypatch.chdir(tmp_path)
    assert once_within(60, lambda: (os.getpid(), Path.cwd())) == (first, tmp_path.resolve())
    with pytest.raises(OutOfMemory, match="killed"):
        once_within(60, lambda: os.kill(os.getpid(), signal.SIGKILL))
    second = once_within(60, os.getpid)
    os.kill(second, signal.SIGKILL)
    os.waitid(os.P_PID, second, os.WEXITED | os.WNOWAIT)
    assert once_within(60, os.getpid) not in (first, second, os.getpid())


def test_a_graph_that_is_deeper_than_the_stack_reaches_the_worker_with_its_sharing():
    nodes = [graph.var(0)]
    for _ in range(5000):
        nodes.append(graph.call("sin", nodes[-1]) * nodes[-1])
    roots = [nodes[2500], nodes[-1]]
    assert once_within(60, lambda: len(list(graph.nodes(roots)))) == 10_001


def test_a_problem_with_irrational_data_and_defined_functions_reaches_the_worker():
    problem = verify.CompositeEquation(
        ["x"], F=["x - a"], q="huber(x, sqrt(2))", parameters={"a": "exp(1)"}
    )
    here = verify.audit(problem, ["a/2"], time_limit=None)
    assert verify.audit(problem, ["a/2"]).to_dict() == here.to_dict()
    assert here.checks["solution"].evidence == "exact"


AFTER_THREADS = """
import os, warnings
import highspy, numpy as np, scipy.optimize, verify
from verify.parallel.deadline import Stopped, once_within

del os.fork
with warnings.catch_warnings(action="ignore"):
    scipy.optimize.linprog([1, 1], A_ub=[[-1, -2]], b_ub=[-1], options={"threads": 4})
own = highspy.Highs()
own.setOptionValue("output_flag", False)
own.setOptionValue("threads", 4)
own.minimize(own.addIntegral(lb=1))

def integer_program():
    rng = np.random.default_rng(0)
    rows = scipy.optimize.LinearConstraint(rng.integers(1, 50, (3, 12)), ub=150)
    return scipy.optimize.milp(-rng.integers(1, 50, 12), constraints=rows, integrality=1).status

print(once_within(60, integer_program))
M = np.random.default_rng(1).integers(-9, 10, (6, 6))
problem = verify.lcp(M, np.array([1, 0, 2, 0, 3, 0]) - M @ [0, 1, 0, 2, 0, 3])
results = [verify.audit(problem, time_limit=limit).to_dict() for limit in (60, None)]
print(results[0]["checks"]["solution"]["status"], results[0] == results[1])
try:
    once_within(0.1, lambda: sum(range(10**15)))
except Stopped as stop:
    print(stop)
"""


def test_neither_thread_pools_nor_the_lack_of_fork_change_a_verdict_or_the_limit(tmp_path):
    said = output_of(AFTER_THREADS, tmp_path)
    assert said == "0\nholds True\nthe time limit of 0.1 s was reached\n"


COMMAND = """
import os, sys
from verify.cli import main

threads = []
os.register_at_fork(before=lambda: threads.append(len(os.listdir("/proc/self/task"))))
sys.argv[1:] = ["audit", {file!r}, "--certificate", {certificate!r}, "--format", "json"]
main()
print(threads)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
def test_the_command_line_forks_once_and_before_it_has_threads(tmp_path):
    program = COMMAND.format(file=str(cases.path("hs032")), certificate=str(tmp_path / "c.json"))
    assert output_of(program, tmp_path).splitlines()[-1] == "[1]"
