"""Find a conflict in each infeasible MPS file, and have HiGHS test that it is irreducible.

python benchmarks/conflicts.py FILE...
"""

import sys
import time

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import verify


def is_feasible(problem: verify.Problem, names: set[str]) -> bool:
    kept = [constraint for constraint in problem.constraints if constraint.name in names]
    A = np.zeros((len(kept), len(problem.variables)))
    for row, constraint in zip(A, kept):
        row[list(constraint.body.linear)] = [*map(float, constraint.body.linear.values())]
    lower = [float(c.lower.value - c.body.constant) if c.lower else -np.inf for c in kept]
    upper = [float(c.upper.value - c.body.constant) if c.upper else np.inf for c in kept]
    rows = LinearConstraint(A, lower, upper)
    status = milp(np.zeros(A.shape[1]), constraints=rows, bounds=Bounds(-np.inf, np.inf)).status
    return {0: True, 2: False}[status]


for path in sys.argv[1:]:
    problem, start = verify.load(path), time.process_time()
    result = verify.audit(problem, time_limit=None)
    seconds, members = time.process_time() - start, set(result.conflict or ())
    needed = sum(is_feasible(problem, members - {name}) for name in members)
    print(
        f"{path}: {len(members)} members, {result.evidence.get('conflict')}, in {seconds:.1f} s; "
        f"HiGHS finds them {'feasible' if is_feasible(problem, members) else 'infeasible'}, "
        f"and {needed} of them needed",
        flush=True,
    )
