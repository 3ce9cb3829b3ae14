"""Read and price a PyPSA network beside PyPSA's own solve, and check prices by solving again.

    python benchmarks/grid.py [--hours 168] [--commitment] [--rows 40] [--read-only]

The network is a ring of five buses with wind, three thermal plants and a store.
"""

import argparse
import logging
import math
import time
import warnings

import numpy as np
import pandas as pd
import pypsa
from prices import slope

import verify
from verify.formats.loading import as_problem


def ring(hours: int, commitment: bool) -> pypsa.Network:
    random, buses = np.random.default_rng(0), [f"bus {k}" for k in range(5)]
    grid = pypsa.Network(snapshots=pd.date_range("2025-01-01", periods=hours, freq="h"))
    grid.add("Bus", buses)
    daily = 1 + 0.25 * np.sin(2 * np.pi * np.arange(hours) / 24)
    for k, bus in enumerate(buses):
        grid.add("Line", f"line {k}", bus0=bus, bus1=buses[k - 1], x=1 + k / 4, s_nom=160)
        load = np.round(100 * daily + random.normal(0, 5, hours))
        grid.add("Load", f"load {k}", bus=bus, p_set=load)
    grid.add("Generator", "wind", bus=buses[0], p_nom=500, p_max_pu=random.random(hours).round(2))
    rules = {"committable": True, "p_min_pu": 0.25, "start_up_cost": 500} if commitment else {}
    for k, cost in ((1, 25), (2, 60), (4, 110)):
        grid.add("Generator", f"plant {k}", bus=buses[k], p_nom=300, marginal_cost=cost, **rules)
    grid.add("StorageUnit", "store", bus=buses[3], p_nom=80, max_hours=4, efficiency_store=0.9)
    return grid


def compare(grid: pypsa.Network, table: pd.DataFrame, count: int) -> str:
    """The prices that are not unique are compared first."""
    solver, matrices = grid.model.to_highspy(), grid.model.matrices
    solver.silent()
    solver.setOptionValue("solve_relaxation", True)
    for j in np.flatnonzero(matrices.vtypes != "C"):
        solver.changeColBounds(j, *[round(matrices.sol[j])] * 2)
    solver.run()
    value, balance = solver.getObjectiveValue(), grid.model.constraints["Bus-nodal_balance"]
    labels, loads = balance.labels.to_series(), balance.rhs.to_series()
    is_unique, agree = table["lower"] == table["upper"], 0
    chosen = is_unique.sort_values(kind="stable").index[:count]
    for at in chosen:
        [row] = np.flatnonzero(matrices.clabels == labels[at])
        for way, end in ((-1, "lower"), (1, "upper")):
            found = slope(solver, int(row), (loads[at], loads[at]), value, way)
            agree += math.isclose(found, table.loc[at, end], rel_tol=1e-5, abs_tol=1e-4)
    return f"{(~is_unique).sum()} not unique; {agree} of {2 * len(chosen)} ends agree with HiGHS"


def measure(grid: pypsa.Network, rows: int, is_read_only: bool) -> None:
    start = time.perf_counter()
    grid.optimize(log_to_console=False)
    solved = time.perf_counter()
    as_problem(grid)
    read, solve = time.perf_counter(), solved - start
    print(f"solve {solve:.1f} s, read {read - solved:.1f} s, ratio {(read - solved) / solve:.2f}")
    if not is_read_only:
        table = verify.prices(grid, time_limit=None).to_frame("Bus-nodal_balance")
        ratio = (time.perf_counter() - read) / solve
        print(f"prices, {table.attrs['evidence']}: ratio {ratio:.2f}; {compare(grid, table, rows)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, default=168)
    parser.add_argument("--commitment", action="store_true")
    parser.add_argument("--rows", type=int, default=40)
    parser.add_argument("--read-only", action="store_true")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    measure(ring(arguments.hours, arguments.commitment), arguments.rows, arguments.read_only)
