"""Reading and auditing a discretised optimal control problem, against building and solving it."""

import tempfile
import time
from pathlib import Path

import casadi
import pyomo.environ as pyo

import verify


def write_model(steps: int, file: Path) -> None:
    """The Van der Pol oscillator with a bounded control, by Euler's method."""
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
    model = casadi.NlpBuilder()
    model.import_nl(str(file))
    nlp = {"x": casadi.vertcat(*model.x), "f": model.f, "g": casadi.vertcat(*model.g)}
    quiet = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes", "expand": True}
    solver = casadi.nlpsol("solver", "ipopt", nlp, quiet)
    bounds = {"lbx": model.x_lb, "ubx": model.x_ub, "lbg": model.g_lb, "ubg": model.g_ub}
    result = solver(x0=model.x_init, **bounds)
    assert solver.stats()["success"]
    return list(result["x"].full().ravel())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "control.nl")
        # The first size only loads both sides' libraries.
        for n in (450, 1000, 10_000):
            write_model(n // 3, file)
            begin = time.perf_counter()
            x = solve_with_ipopt(file)
            ipopt = time.perf_counter() - begin
            begin = time.perf_counter()
            result = verify.audit(verify.load(file), x, time_limit=None)
            seconds = time.perf_counter() - begin
            stability = result.checks["strong_regularity"]
            assert stability.status == "holds", result.checks
            if n >= 1000:
                print(
                    f"n = {len(x):,}: Ipopt {ipopt:.2f} s, audit {seconds:.2f} s "
                    f"({stability.evidence}), {seconds / ipopt:.1f}×"
                )


if __name__ == "__main__":
    main()
