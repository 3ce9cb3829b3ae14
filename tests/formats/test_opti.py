import inspect

import casadi as ca
import pytest

import verify
from tests.formats.model_files import floats, ranges
from verify import InputError

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}


class Plan:
    def __init__(self):
        self.opti = opti = ca.Opti()
        X = opti.variable(2, 2)
        self.u = opti.variable()  # the control
        self.limit, self.ceiling, _ = opti.parameter(), opti.parameter(), opti.parameter()
        opti.minimize(ca.sumsqr(X) + (self.u - 5) ** 2)
        self.line = inspect.currentframe().f_lineno + 2
        for k in range(2):
            opti.subject_to(X[:, k] == k * self.limit)
        opti.subject_to(opti.bounded(-self.limit, self.u, 2 * self.limit))
        opti.subject_to(X[0, 0] <= self.ceiling)
        opti.set_value(self.limit, 1)
        opti.set_value(self.ceiling, 8)
        opti.set_initial(self.u, 0.5)
        opti.solver("ipopt", QUIET)


def test_names_lead_to_the_lines_and_bounds_keep_their_parameters():
    plan = Plan()
    problem = verify.from_casadi(plan.opti, plan.opti.solve())
    assert problem.variables == ("X[0,0]", "X[1,0]", "X[0,1]", "X[1,1]", "u")
    assert floats(problem.point) == pytest.approx([0, 0, 1, 1, 2]) and not problem.notes
    loop, box, free = (f"test_opti.py:{plan.line + k}" for k in range(3))
    assert ranges(problem) == {
        **{f"{loop}[{k}]": (0, 0) for k in (0, 1)},
        **{f"{loop} #2[{k}]": (1, 1) for k in (0, 1)},
        box: (-1, 2),
        free: (None, 8),
    }
    found = verify.sensitivity(problem, plan.limit, time_limit=None)
    assert list(found.right.values()) == [0, 0, 1, 1, 2]


def test_the_values_are_the_latest_or_the_solutions_or_a_start():
    plan = Plan()
    opti = plan.opti
    unsolved = verify.from_casadi(opti)
    assert (unsolved.point, floats(unsolved.start)) == (None, [0, 0, 0, 0, 0.5])
    solution = opti.solve()
    assert floats(verify.from_casadi(opti).point)[-1] == pytest.approx(2)
    opti.set_value(plan.limit, 2)
    assert verify.from_casadi(opti).point is None
    for problem in verify.from_casadi(opti, solution), verify.from_casadi(solution):
        assert verify.audit(problem, time_limit=None).x["u"] == 2


def test_a_failed_solve_gives_its_last_iterate_and_its_status():
    plan = Plan()
    plan.opti.subject_to(plan.u >= 9)
    with pytest.raises(RuntimeError):
        plan.opti.solve()
    problem = verify.from_casadi(plan.opti, plan.opti.debug)
    assert floats(problem.point) == pytest.approx(plan.opti.debug.value(plan.opti.x))
    assert problem.notes == ["The solver's own status was: Infeasible_Problem_Detected."]


def test_a_model_without_constraints_or_parameters_and_with_a_symmetric_matrix():
    opti = ca.Opti()
    parts = [opti.variable(2, 2, "symmetric"), opti.variable(1, 2)]
    opti.minimize(sum(ca.sumsqr(part - 1) for part in parts))
    assert list(verify.audit(verify.from_casadi(opti), time_limit=None).x.values()) == [1] * 5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda p: p.opti.subject_to(p.u <= p.opti.parameter()), "has no value"),
    ],
)
def test_refusals_name_the_cause(change, cause):
    change(plan := Plan())
    with pytest.raises(InputError, match=cause):
        verify.from_casadi(plan.opti)
