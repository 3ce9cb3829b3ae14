"""Reading and auditing a discretised optimal control problem, against building and solving it.

Times are CPU times, at 10,000 and 100,000 variables.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import verify


def write_model(steps: int, file: Path) -> None:
    """The Van der Pol oscillator with a bounded control, by Euler's method."""
    import pyomo.environ as pyo

    model, h = pyo.ConcreteModel(), 10 / steps
    model.x, model.y = (
        pyo.Var(range(steps + 1), initialize=0),
        pyo.Var(range(steps + 1), initialize=0),
    )
    model.u = pyo.Var(range(steps), bounds=(-0.75, 1), initialize=0)
    x, y, u = model.x, model.y, model.u
    model.rows = pyo.ConstraintList()
    model.rows.add(x[0] == 0)
    model.rows.add(y[0] == 1)
    for k in range(steps):
        model.rows.add(x[k + 1] == x[k] + h * ((1 - y[k] ** 2) * x[k] - y[k] + u[k]))
        model.rows.add(y[k + 1] == y[k] + h * x[k])
    model.cost = pyo.Objective(
        expr=h * sum(x[k] ** 2 + y[k] ** 2 + u[k] ** 2 for k in range(steps))
    )
    model.write(str(file))


def solve_with_ipopt(file: Path) -> list[float]:
    import casadi

    model = casadi.NlpBuilder()
    model.import_nl(str(file))
    nlp = {"x": casadi.vertcat(*model.x), "f": model.f, "g": casadi.vertcat(*model.g)}
    quiet = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes", "expand": True}
    solver = casadi.nlpsol("solver", "ipopt", nlp, quiet)
    bounds = {"lbx": model.x_lb, "ubx": model.x_ub, "lbg": model.g_lb, "ubg": model.g_ub}
    result = solver(x0=model.x_init, **bounds)
    assert solver.stats()["success"]
    return list(result["x"].full().ravel())


def audit(file: Path) -> dict[str, Any]:
    """Runs in a process of its own, so that the peak of memory is the audit's."""
    begin = time.process_time()
    result = verify.audit(file, json.loads(file.with_suffix(".json").read_text()), time_limit=None)
    assert result.status == "holds", result.checks
    return {
        "seconds": time.process_time() - begin,
        "MB": peak_megabytes(),
        "evidence": "/".join(sorted({str(check.evidence) for check in result.checks.values()})),
    }


def peak_megabytes() -> float:
    """Linux's own count, since `getrusage` starts from the parent's peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def main() -> None:
    if len(sys.argv) > 1:
        print(json.dumps(audit(Path(sys.argv[1]))))
        return
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "control.nl")
        for n in (10_000, 100_000):
            write_model(n // 3, file)
            begin = time.process_time()
            x = solve_with_ipopt(file)
            ipopt = time.process_time() - begin
            file.with_suffix(".json").write_text(json.dumps(x))
            runs.append(
                run := json.loads(subprocess.check_output([sys.executable, __file__, file]))
            )
            print(
                f"n = {len(x):,}: Ipopt {ipopt:.1f} s, audit {run['seconds']:.1f} s "
                f"({run['seconds'] / ipopt:.1f}×, {run['evidence']}), {run['MB']:.0f} MB"
            )
    time_ratio, memory_ratio = (runs[1][key] / runs[0][key] for key in ("seconds", "MB"))
    print(f"ten times the size: time {time_ratio:.1f}×, memory {memory_ratio:.1f}×")


if __name__ == "__main__":
    main()
