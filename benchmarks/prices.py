"""Compare `verify.prices` with one-sided re-solves in HiGHS, on MPS files.

    python benchmarks/prices.py [--rows 40] FILE...

The optimal value is piecewise linear in a bound, and its slopes are the ends of the price's range.
A slope counts as found when two step lengths agree on it. Rows whose price is not unique go first.
"""

import argparse
import gzip
import math
import tempfile
import time
from pathlib import Path

import highspy

import verify


def read(path: Path) -> highspy.Highs:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("primal_feasibility_tolerance", 1e-10)
    solver.setOptionValue("dual_feasibility_tolerance", 1e-10)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "model.mps")
        data = path.read_bytes()
        plain.write_bytes(gzip.decompress(data) if path.suffix == ".gz" else data)
        solver.readModel(str(plain))
    return solver


def slope(solver: highspy.Highs, row: int, bounds: tuple, value: float, way: int) -> float:
    """Infinite if the move makes the model infeasible, and NaN if no two steps agree."""
    last = math.nan
    for step in (way * 10.0**-k for k in range(1, 7)):
        solver.changeRowBounds(row, bounds[0] + step, bounds[1] + step)
        solver.run()
        is_optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        found = (solver.getObjectiveValue() - value) / step if is_optimal else way * math.inf
        solver.changeRowBounds(row, *bounds)
        if is_optimal and math.isclose(found, last, rel_tol=1e-5, abs_tol=1e-6):
            return last
        last = found
    return last if math.isinf(last) else math.nan


def compare(path: Path, count: int) -> str:
    solver = read(path)
    solver.run()
    lp, value = solver.getLp(), solver.getObjectiveValue()
    rows = {name: k for k, name in enumerate(lp.row_names_)}
    problem, start = verify.load(path), time.perf_counter()
    result = verify.prices(problem, solver.getSolution().col_value, time_limit=None)
    seconds, loose = time.perf_counter() - start, set(result.not_unique)
    names = sorted(rows.keys() & result.prices.keys(), key=lambda n: (n not in loose, rows[n]))
    agree = unclear = differ = 0
    start = time.perf_counter()
    for name in names[:count]:
        bounds = lp.row_lower_[rows[name]], lp.row_upper_[rows[name]]
        for way, key in ((-1, "lower"), (1, "upper")):
            end = result.prices[name][key]
            found = slope(solver, rows[name], bounds, value, way)
            if math.isnan(found):
                unclear += 1
            elif math.isclose(
                found, way * math.inf if end is None else end, rel_tol=1e-4, abs_tol=1e-5
            ):
                agree += 1
            else:
                differ += 1
                print(f"  {name}: {key} is {end}, and HiGHS gives {found}")
    each = (time.perf_counter() - start) / max(len(names[:count]), 1)
    return (
        f"{path.name}: {len(result.prices)} prices, {len(loose)} not unique, {result.evidence}, in "
        f"{seconds / (each * len(result.prices)):.2f} of the time that re-solving for all would "
        f"take; {agree} ends agree, {differ} differ, {unclear} unclear"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--rows", type=int, default=40)
    arguments = parser.parse_args()
    for file in arguments.files:
        print(compare(file, arguments.rows), flush=True)
