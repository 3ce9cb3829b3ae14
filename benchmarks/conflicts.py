"""Find a conflict in each infeasible MPS file, and have HiGHS test that it is irreducible.

python benchmarks/conflicts.py FILE...
"""

import sys
import time

import highspy
import numpy as np

import verify

# An ill-conditioned conflict can defeat the default settings.
SETTINGS = [{}, {"presolve": "off"}, {"presolve": "off", "simplex_strategy": 4}, {"solver": "ipm"}]


def is_found(status: str, problem: verify.Problem, names: set[str]) -> bool:
    """Whether HiGHS ends with this status on the named constraints, under any of the settings."""
    for settings in SETTINGS:
        solver, free = highspy.Highs(), np.full(len(problem.variables), np.inf)
        for option, value in {"output_flag": False, **settings}.items():
            solver.setOptionValue(option, value)
        solver.addVars(len(free), -free, free)
        for row in (row for row in problem.constraints if row.name in names):
            lower = float(row.lower.value - row.body.constant) if row.lower else -np.inf
            upper = float(row.upper.value - row.body.constant) if row.upper else np.inf
            linear = row.body.linear
            solver.addRow(lower, upper, len(linear), [*linear], [*map(float, linear.values())])
        solver.run()
        if solver.getModelStatus().name == status:
            return True
    return False


for path in sys.argv[1:]:
    problem, start = verify.load(path), time.process_time()
    result = verify.audit(problem, time_limit=None)
    seconds, members = time.process_time() - start, set(result.conflict or ())
    needed = sum(is_found("kOptimal", problem, members - {name}) for name in members)
    is_confirmed = is_found("kInfeasible", problem, members)
    print(
        f"{path}: {len(members)} members, {result.evidence.get('conflict')}, in {seconds:.1f} s; "
        f"HiGHS finds them {'' if is_confirmed else 'not '}infeasible, "
        f"and {needed} of them needed",
        flush=True,
    )
