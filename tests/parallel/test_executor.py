import gc
import itertools
import operator
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from verify.errors import InputError
from verify.parallel import executor as executor_module
from verify.parallel.deadline import within
from verify.parallel.executor import Executor

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


@pytest.fixture(params=["in process", "local", "dask"])
def executor(request):
    if request.param == "dask":
        return Executor(scheduler=request.getfixturevalue("cluster").scheduler_address)
    return Executor(jobs=3 if request.param == "local" else 1)


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def test_results_keep_the_order_of_the_input(executor):
    def slow_first(n):
        time.sleep(0.2 if n == 0 else 0)
        return n * n

    assert list(executor.map(slow_first, range(30))) == [n * n for n in range(30)]
    assert list(executor.map(abs, [])) == []


def test_items_arrive_as_they_are(executor):
    items = [(abs, -1), [1, (2,)], {"a": None}, "x", "x", b"y" * 300_000]
    assert list(executor.map(lambda item: item, items)) == items


def test_endless_input_is_read_lazily(executor):
    results = executor.map(operator.neg, itertools.count())
    assert list(itertools.islice(results, 4)) == [0, -1, -2, -3]
    results.close()


def test_an_exception_is_raised_in_its_turn_and_not_printed(executor, capfd):
    def task(n):
        if n == 2:
            raise InputError("two")
        return n

    results = executor.map(task, range(5))
    assert [next(results), next(results)] == [0, 1]
    with pytest.raises(InputError, match=r"^two$"):
        next(results)
    assert "two" not in capfd.readouterr().err


def test_a_task_may_fork_and_map_in_the_child(executor):
    def task(n):
        pid = os.fork()
        if pid == 0:
            try:
                os._exit(sum(Executor(2).map(abs, [-n, -1])))
            finally:
                os._exit(99)
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

    assert list(executor.map(task, [1, 2, 3])) == [2, 3, 4]


def test_a_forked_child_may_use_the_executor_that_its_parent_is_using(executor):
    results = executor.map(abs, range(-5, 0))
    assert next(results) == 5
    pid = os.fork()
    if pid == 0:
        try:
            signal.alarm(30)
            results.close()
            os._exit(sum(executor.map(abs, [-3, -4])))
        finally:
            os._exit(99)
    assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == 7
    assert list(results) == [4, 3, 2, 1]


def test_large_items_pass_after_dask_has_been_used_in_this_process(cluster):
    large = b"x" * 12_000_000
    with cluster.get_client() as client:
        assert len(client.submit(bytes, len(large)).result()) == len(large)
    assert list(Executor(scheduler=cluster.scheduler_address).map(bytes, [large])) == [large]


def test_closing_early_ends_running_workers(tmp_path):
    def task(n):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(n)

    results = Executor(2).map(task, [0, 600, 600, 600])
    next(results)
    assert eventually(lambda: len(list(tmp_path.iterdir())) == 2)
    results.close()
    assert not any(running(path.name) for path in tmp_path.iterdir())


def test_closing_early_cancels_what_waits_on_the_cluster(cluster, tmp_path):
    def task(n):
        (tmp_path / str(n)).touch()
        time.sleep(0.3)

    results = Executor(scheduler=cluster.scheduler_address).map(task, range(100))
    next(results)
    results.close()
    assert eventually(lambda: not cluster.scheduler.tasks)
    assert len(list(tmp_path.iterdir())) < 100


BUSY_PROGRAM = """
import os, signal, time
from verify.parallel.executor import Executor

def task(_):
    os.fork()
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    list(Executor(2).map(task, range(9)))
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize(
    ("number", "said"), [(signal.SIGINT, "interrupted\n"), (signal.SIGKILL, "")]
)
def test_no_worker_or_child_of_one_outlives_the_owner(number, said):
    with subprocess.Popen(
        [sys.executable, "-c", BUSY_PROGRAM],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        cwd=ROOT,
    ) as owner:
        pids = [int(owner.stdout.readline()) for _ in range(4)]
        os.killpg(owner.pid, number)  # As a terminal does.
        assert owner.communicate(timeout=20) == (said, "")
    assert eventually(lambda: not any(map(running, pids)))


def test_a_worker_that_dies_is_an_error_after_the_earlier_results():
    results = Executor(2).map(lambda n: os._exit(1) if n == 1 else n, range(4))
    assert next(results) == 0
    with pytest.raises(ChildProcessError, match="died"):
        next(results)


def test_a_result_that_cannot_be_pickled_is_an_error():
    with pytest.raises(TypeError, match="cannot be pickled"):
        list(Executor(2).map(lambda n: (k for k in [n]), [1]))


def test_one_job_imports_nothing_heavy():
    program = (
        "import sys; from verify.parallel.executor import Executor;"
        "assert list(Executor().map(abs, [-1])) == [1];"
        "assert not {'multiprocessing', 'distributed', 'numpy'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 0


def test_an_executor_can_be_pickled():
    assert pickle.loads(pickle.dumps(Executor(4))) == Executor(4)


@pytest.mark.parametrize("arguments", [{"jobs": 0}, {"jobs": 1.5}, {"scheduler": " "}])
def test_bad_settings_are_refused(arguments):
    with pytest.raises(InputError):
        Executor(**arguments)


def test_missing_dask_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "ge-verify\[dask\]"'):
        list(Executor(scheduler="never-used").map(abs, [1]))


def test_an_unreachable_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executor_module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach the Dask scheduler at {address}"):
            list(Executor(scheduler=address).map(abs, [1]))


def test_the_users_rate_of_garbage_collection_is_restored():
    before = gc.get_threshold()
    (inside,) = within(None, lambda: iter([gc.get_threshold()]))
    assert inside[0] > before[0]
    assert gc.get_threshold() == before
