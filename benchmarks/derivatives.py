"""Compare the `.nl` reader and its derivatives with CasADi's own `.nl` import.

    python benchmarks/derivatives.py FOLDER

For each model, the values, gradients and Hessians of the objective and of every constraint are
compared at random points around the start. The exit status is 1 if any model disagrees.
"""

import argparse
import pickle
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from verify.errors import InputError, NotSmooth
from verify.expression.jets import Tape
from verify.formats import nl
from verify.scalars.number import to_float

TOLERANCE = 1e-9
POINTS = 5
ATTEMPTS = 200


def casadi_derivatives(path, points):
    """For each point: the values, the Jacobian and the Hessians of the objective and the rows."""
    import casadi

    model = casadi.NlpBuilder()
    model.import_nl(path)
    x = casadi.vertcat(*model.x)
    expanded = casadi.Function("model", [x], [casadi.vertcat(model.f, *model.g)]).expand()
    x = casadi.SX.sym("x", x.numel())
    y = expanded(x)
    hessians = [casadi.hessian(entry, x)[0] for entry in casadi.vertsplit(y)]
    evaluate = casadi.Function("all", [x], [y, casadi.jacobian(y, x), casadi.vertcat(*hessians)])
    return [[part.full() for part in evaluate(point)] for point in points]


def ask_casadi(path, points):
    """In a subprocess, since the importer aborts or hangs on some files. None if it fails."""
    command = [sys.executable, __file__, "--casadi", str(path)]
    try:
        run = subprocess.run(command, input=pickle.dumps(points), capture_output=True, timeout=20)
    except subprocess.TimeoutExpired:
        return None
    return None if run.returncode else pickle.loads(run.stdout)


def own_derivatives(tape, x):
    jets, n = tape.run(x, 2, to_float), len(x)
    jacobian, hessians = np.zeros((len(jets), n)), np.zeros((len(jets), n, n))
    for k, (_, gradient, hessian) in enumerate(jets):
        jacobian[k, list(gradient)] = list(gradient.values())
        for (i, j), entry in hessian.items():
            hessians[k, i, j] = hessians[k, j, i] = entry
    return [np.array([jet[0] for jet in jets]), jacobian, hessians]


def samples(problem, random):
    """Points inside the model's domain, each with the derivatives there."""
    # CasADi minimises, so it negates an objective that is maximised.
    roots = [problem.objective.node() * problem.sense]
    roots += [row.body.node() for row in problem.constraints[: problem.file_rows]]
    tape = Tape(roots, ["the model"] * len(roots))
    start, found = np.array([to_float(value.value) for value in problem.start]), []
    for attempt in range(ATTEMPTS):
        spread = (1 + abs(start)) * 0.5 ** (1 + attempt // 20)
        x = (start + spread * random.uniform(-1, 1, len(start))).tolist()
        try:
            found.append((x, own_derivatives(tape, x)))
        except NotSmooth:
            continue
        if len(found) == POINTS:
            break
    return found


def difference(own, theirs):
    """The largest difference, relative to the largest entry for the same function."""
    own = own.reshape(len(own), -1)
    error = abs(own - theirs.reshape(own.shape)).max(axis=1) / (1 + abs(own).max(axis=1))
    return np.nan_to_num(error, nan=np.inf).max()


def compare(path):
    """The outcome, and the largest difference."""
    try:
        problem = nl.read(path)
    except InputError:
        return "refused", 0.0
    if problem.objective is None:
        return "no objective to compare", 0.0
    found = samples(problem, np.random.default_rng(0))
    if not found:
        return "no point found in the domain", 0.0
    answers = ask_casadi(path, [x for x, _ in found])
    if answers is None:
        return "CasADi cannot import", 0.0
    worst = max(
        difference(a, b) for (_, own), theirs in zip(found, answers) for a, b in zip(own, theirs)
    )
    return "agrees" if worst <= TOLERANCE else "DISAGREES", worst


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--casadi", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.casadi:
        points = pickle.load(sys.stdin.buffer)
        pickle.dump(casadi_derivatives(str(options.folder), points), sys.stdout.buffer)
        return 0
    paths = sorted(options.folder.glob("*.nl"))
    if not paths:
        parser.error(f"there is no .nl file in {options.folder}")
    outcomes, largest = Counter(), 0.0
    for path in paths:
        outcome, worst = compare(path)
        outcomes[outcome] += 1
        largest = max(largest, worst)
        print(f"{path.name:24} {outcome:30} {worst:.1e}", flush=True)
    print(", ".join(f"{outcome}: {count}" for outcome, count in outcomes.most_common()))
    print(f"largest relative difference: {largest:.1e}")
    return int("DISAGREES" in outcomes or "agrees" not in outcomes)


if __name__ == "__main__":
    sys.exit(main())
