"""Integers are held or relaxed by one reduction, whatever the question."""

import json
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import verify
from verify.cli import main

PLANT = """Minimize
 cost: made + 50 bought + 100 open
Subject To
 demand: made + bought = 5
 link: made - 1000000 open <= 0
Binaries
 open
End
"""
KNAPSACK = "Maximize\n 3 a + 2 b\nSubject To\n weight: 0.1 a + 0.2 b <= 0.3\nGenerals\n a b\nEnd\n"


@pytest.fixture
def lp(tmp_path):
    def write(text, name="model.lp"):
        (tmp_path / name).write_text(text.replace("|", "\n") + "\n")
        return tmp_path / name

    return write


def audit(*arguments, **options):
    return verify.audit(*arguments, time_limit=None, **options)


def recheck(model, result):
    return verify.check(verify.certify(model, result)).status


def test_integers_are_held_and_the_rest_is_audited(lp):
    result = audit(lp(PLANT), {"made": 5, "bought": 0, "open": 1 - 9e-6})
    assert (result.status, result.fixed, result.objective) == ("holds", {"open": 1}, 105)
    assert result.x_exact == {"made": "5", "bought": "0", "open": "1"}
    assert result.multipliers == {"demand": -1, "link": 0, "bounds(made)": 0, "bounds(bought)": -49}
    assert result.to_dict()["fixed"] == {"open": 1}
    assert "Nothing is claimed about other choices" in " ".join(str(result).split())
    assert recheck(lp(PLANT), result) == "accepted"
    assert audit(lp(PLANT), result).x == result.x


def test_a_poor_choice_of_the_integers_is_still_a_solution_of_the_rest(lp):
    found = verify.prices(lp(PLANT), [0, 5, 0], time_limit=None)
    assert (found.fixed, found.prices["demand"]) == ({"open": 0}, {"lower": 50, "upper": 50})


def test_relaxing_drops_integrality(lp):
    result = audit(lp(PLANT), integers="relax")
    assert (result.fixed, result.x_exact["open"]) == (None, "1/200000")
    assert recheck(lp(PLANT), result) == "accepted"
    with pytest.raises(verify.InputError, match="'fix' or 'relax'"):
        audit(lp(PLANT), integers="round")


def test_without_a_point_highs_chooses_the_integers(lp):
    result = audit(lp(PLANT))
    assert (result.fixed, result.objective, result.distance) == ({"open": 1}, 105, None)
    assert recheck(lp(PLANT), result) == "accepted"
    assert verify.solve(lp(PLANT)).x == pytest.approx({"made": 5, "bought": 0, "open": 1})


def test_an_infeasible_relaxation_gives_its_conflict(lp):
    file = lp("Minimize| n + x|Subject To| low: n + x >= 4| high: n + x <= 3|Generals| n|End")
    result = audit(file)
    assert (set(result.conflict), result.evidence["conflict"]) == ({"low", "high"}, "exact")
    assert recheck(file, result) == "accepted"


@pytest.mark.parametrize(
    ("rows", "words"),
    [("odd: 2 n - 2 m = 1| n + m <= 9", "no choice"), ("n - m >= 1", "unbounded")],
)
def test_what_only_highs_can_say_is_not_proved(lp, rows, words):
    file = lp(f"Maximize| n|Subject To| {rows}|Generals| n m|End")
    result = audit(file)
    check = result.checks["solution"]
    assert (check.status, check.evidence, result.conflict) == ("fails", "numerical", None)
    assert words in check.reason
    assert "What to do" in str(result)
    assert audit(file, proved=True).status == "undecided"
    with pytest.raises(verify.InputError, match="nothing to certify"):
        verify.certify(file, result)


def test_a_conflict_that_the_held_values_cause_says_so(lp):
    file = lp(PLANT.replace("Binaries", "Bounds| bought <= 1|Binaries"))
    result = audit(file, [4, 1, 0])
    assert result.checks["solution"].reason.startswith("With its discrete choices held, the model")


def test_a_fractional_value_is_named(lp):
    result = audit(lp(PLANT), [5, 0, 0.99998])
    assert (result.status, result.fixed) == ("fails", None)
    assert result.checks["solution"].reason == "'open' must be an integer, but is 0.99998."
    assert recheck(lp(PLANT), result) == "accepted"


def test_a_leak_through_a_big_coefficient_names_the_row_and_the_variable(lp):
    # The large variable makes the radius wide enough to hide the leak.
    file = lp(PLANT.replace("Binaries", "Bounds| other = 1e6|Binaries"))
    result = audit(file, {"made": 5, "bought": 0, "open": 5e-6, "other": 1e6})
    assert result.checks["solution"].witness == {
        "kind": "violation",
        "constraint": "link",
        "amount": "5",
    }
    assert "'open' is rounded from 5e-06 to 0" in result.checks["solution"].reason
    assert recheck(file, result) == "accepted"


def test_a_model_with_nothing_continuous_gets_an_exact_check(lp):
    # In floats 0.1 + 0.2 exceeds 0.3.
    result = audit(lp(KNAPSACK), [1, 1])
    assert (result.status, result.checks["solution"].evidence, result.objective) == (
        "holds",
        "exact",
        5,
    )
    assert result.optimum is None
    assert "maximum" not in str(result)
    assert recheck(lp(KNAPSACK), result) == "accepted"
    broken = audit(lp(KNAPSACK), [2, 1])
    assert broken.checks["solution"].witness["amount"] == "1/10"
    assert recheck(lp(KNAPSACK), broken) == "accepted"
    assert verify.prices(lp(KNAPSACK), [1, 1]).prices == {}


@pytest.mark.parametrize("cost", ["3 a", "3 a - x"])
def test_a_row_that_holds_only_to_a_tolerance_allows_no_proof(lp, cost):
    file = lp(f"Maximize| {cost}|Subject To| third: 0.33333333 a = 1|Generals| a|End")
    point = [3, 0][: 1 + ("x" in cost)]
    result = audit(file, point)
    assert {check.evidence for check in result.checks.values()} == {"numerical"}
    assert set(result.evidence.values()) <= {"numerical"}
    assert "'third'" in result.notes[-1]
    assert verify.prices(file, point, time_limit=None).evidence == "numerical"


@pytest.mark.parametrize("made", [4.999, 4.9, 2])
def test_a_continuous_part_that_can_be_improved_fails_by_that_amount(lp, made):
    result = audit(lp(PLANT), [made, round(5 - made, 3), 1])
    assert result.checks["solution"].status == "fails"
    assert f"improved by {49 * (5 - made):.6g}," in result.checks["solution"].reason
    assert recheck(lp(PLANT), result) == "accepted"


def test_a_solvers_error_is_no_improvement(lp):
    assert audit(lp(PLANT), [5 - 1e-7, 1e-7, 1]).status == "holds"


def test_a_linear_program_far_from_its_optimum_says_by_how_much(lp):
    file = lp("Minimize| 1000 y + 0.01 x|Subject To| y >= 1| x >= 0|End")
    assert "improved by 0.5," in audit(file, [1, 50]).checks["solution"].reason


def nonlinear(n=2, x=None):
    m = pyo.ConcreteModel()
    m.p, m.most = pyo.Param(initialize=3, mutable=True), pyo.Param(initialize=2, mutable=True)
    m.n, m.x = pyo.Var(within=pyo.NonNegativeIntegers, initialize=n), pyo.Var(initialize=x)
    m.cost = pyo.Objective(expr=(m.n * m.x - m.p) ** 2 + pyo.sqrt(m.n) + m.x**2)
    m.few = pyo.Constraint(expr=m.n <= m.most)
    return m


def test_a_nonlinear_model_is_held_too():
    found = verify.sensitivity(nonlinear(2, 1.2), "p", time_limit=None)
    assert (found.right_exact, found.fixed) == ({"n": "0", "x": "2/5"}, {"n": 2})
    # The square root has no derivative at 0, which does not matter once n is a number.
    assert audit(nonlinear(0, 0)).status == "holds"
    assert "improved by 0.2," in audit(nonlinear(2, 1)).checks["solution"].reason
    with pytest.raises(verify.InputError, match="needs a point"):
        audit(nonlinear(None))


def test_no_derivative_is_given_in_a_parameter_that_may_break_the_integers():
    found = verify.sensitivity(nonlinear(2, 1.2), "most", time_limit=None)
    assert (found.status, found.right) == ("undecided", None)
    assert "'few'" in found.reason


def test_no_question_can_forget_the_integers(lp):
    with pytest.raises(verify.InputError, match="integer variables"):
        verify.jacobians(lp(PLANT), [5, 0, 1])


def test_the_commands_take_the_flag(lp, capsys):
    for mode, price in (("fix", 1), ("relax", 1.0001)):
        assert main(["prices", str(lp(PLANT)), "--integers", mode, "--format", "json"]) == 0
        assert json.loads(capsys.readouterr().out)["prices"]["demand"]["lower"] == price


CHOICES_LP = """Maximize| x + 2 y + 3 z - 3 s + t|Subject To| cap: x + y + z - s <= 2
 if: on = 0 -> t <= 1| cost: t + 5 on <= 5.5
Bounds| x <= 4| y <= 4| z <= 1| 2 <= s <= 5|Binaries| on|Semi-continuous| s
SOS| set: S2:: y:1 x:2 z:3|End"""
CHOICES_MPS = """NAME choices|OBJSENSE MAX|ROWS| N o| L cap| L if| L cost|COLUMNS
 x o 1 cap 1| y o 2 cap 1| z o 3 cap 1| s o -3 cap -1| t o 1 if 1| t cost 1
 m 'MARKER' 'INTORG'| on cost 5| m 'MARKER' 'INTEND'|RHS| r cap 2 if 1| r cost 5.5
BOUNDS| UP b x 4| UP b y 4| UP b z 1| LO b s 2| SC b s 5
SOS| S2 set|    y 1|    x 2|    z 3|INDICATORS| IF if on 0|ENDATA"""


@pytest.mark.parametrize(("text", "name"), [(CHOICES_LP, "a.lp"), (CHOICES_MPS, "a.mps")])
def test_choices_are_held_on_the_points_branch(lp, text, name):
    file = lp(text, name)
    assert audit(file).objective == 5
    result = audit(file, {"x": 3, "y": 0, "z": 1, "s": 2, "t": 1, "on": 0})
    assert (result.checks["solution"].status, result.objective, result.fixed) == (
        "holds",
        1,
        {"on": 0},
    )
    assert {"if", "bounds(s)"} <= set(result.active)
    assert recheck(file, result) == "accepted"
    switched = verify.prices(file, [0, 2, 0, 0, 0.5, 1], only=["if", "cost"], time_limit=None)
    assert switched.prices == {"cost": {"lower": 1, "upper": 1}}
    for point, choice in (([0, 1, 1, 0, 1, 0], "'set'"), ([0, 2, 0, 0.5, 1, 0], "'bounds(s)'")):
        assert f"no branch of {choice}" in audit(file, point).checks["solution"].reason
    assert audit(file, integers="relax").objective == 10.5


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_search_finds_the_best_branch_of_all(tmp_path_factory, seed):
    """Against SciPy's optimum on every branch of an SOS2, a semicontinuous and an indicator."""
    random = np.random.default_rng(seed)
    c, a = random.integers(-5, 6, 5), random.integers(1, 4, 5)
    names = ["x0", "x1", "x2", "s", "on"]
    cost, row = ("".join(f" {k:+d} {name}" for k, name in zip(v, names)) for v in (c, a))
    file = tmp_path_factory.mktemp("drawn") / "drawn.lp"
    file.write_text(
        f"Minimize\n{cost}\nSubject To\n r:{row} <= 9\n i: on = 0 -> x0 + s <= 1\nBounds\n"
        " -2 <= x0\n -1 <= x1 <= 3\n x2 <= 2\n 2 <= s <= 4\nBinaries\n on\nSemi-continuous\n s\n"
        "SOS\n t: S2:: x0:1 x1:2 x2:3\nEnd\n"
    )
    values = []
    for zero, s, on in product((0, 2), ((0, 0), (2, 4)), (0, 1)):
        bounds = [(-2, None), (-1, 3), (0, 2), s, (on, on)]
        bounds[zero] = 0, 0
        solved = linprog(c, [a, [1, 0, 0, 1, 0]], [9, 1 + 99 * on], bounds=bounds)
        values += [solved.fun] if solved.success else []
    assert audit(file).objective == pytest.approx(min(values))


@pytest.mark.parametrize("unrelated", ["100", "1e5", "1e9"])
def test_one_large_bound_does_not_spoil_the_search(lp, unrelated):
    rows = f"a: x + y >= 4| b: y + z >= 5|Bounds| u <= {unrelated}|SOS| s: S1 :: x:1 y:2 z:3"
    assert audit(lp(f"Minimize| 6 x + 7 y + z + 0 u|Subject To| {rows}|End")).objective == 35


def test_the_search_widens_its_range_while_that_is_in_the_way(lp):
    rows = "x - 100000 y = 0| y >= 1| z = 1 -> x <= 0|Binaries| z"
    assert audit(lp(f"Minimize| y - z|Subject To| {rows}|End")).fixed == {"z": 0}


def test_a_row_of_whole_numbers_has_no_tolerance_and_another_has_a_relative_one(lp):
    whole = lp("Maximize| n|Subject To| 100000000 n <= 299999999|Generals| n|End")
    assert audit(whole, [3]).status == "fails"
    rounded = lp("Maximize| n|Subject To| 333.33334 n <= 1000|Generals| n|End")
    assert audit(rounded, [3]).checks["solution"].evidence == "numerical"
