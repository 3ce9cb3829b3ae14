"""Models that are read from the memory of gurobipy, highspy, PuLP, PySCIPOpt and linopy."""

import tempfile

import gurobipy
import highspy
import linopy
import numpy as np
import pandas as pd
import pulp
import pyscipopt
import pytest

import verify
from tests.formats import drawn_models
from tests.formats.model_files import ranges
from verify.formats.loading import as_problem
from verify.formats.tools.arrays import ArrayModel
from verify.model.function import Function

TOOLS = ["gurobipy", "highspy", "pulp", "pyscipopt", "linopy", "pyomo", "cvxpy", "casadi", "scipy"]
LACKING = {("pulp", "quadratic"), ("scipy", "integer")}
CASES = [(t, k) for t in TOOLS for k in ("linear", "integer", "quadratic") if (t, k) not in LACKING]
needs_recent_linopy = pytest.mark.skipif(
    not hasattr(linopy.Model, "add_indicator_constraints"), reason="this linopy cannot build it"
)
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pulp")


def audit(model, point=None):
    return verify.audit(model, point, time_limit=None)


@pytest.mark.parametrize(("tool", "kind"), CASES)
def test_a_solvers_optimum_is_a_solution_with_the_same_objective(tool, kind):
    for seed in range(6):
        drawn = drawn_models.draw(seed, kind)
        model, optimum = getattr(drawn_models, f"in_{tool}")(drawn)
        result = audit(model)
        assert result.checks["solution"].status == "holds", seed
        assert result.distance < 1e-3
        assert result.objective == pytest.approx(optimum, abs=1e-5)
        assert len(result.fixed or ()) == drawn.integers.sum()


@pytest.mark.parametrize("tool", TOOLS)
def test_a_misread_is_caught_by_the_tools_own_values(tool, monkeypatch):
    """Every reader builds its functions with this one class, so the fault is planted there."""
    build, construct = getattr(drawn_models, f"in_{tool}"), Function.__init__

    def misread(self, *parts, **keywords):
        construct(self, *parts, **keywords)
        if len(self.linear) > 1:
            object.__setattr__(self, "constant", self.constant + 1)

    monkeypatch.setattr(Function, "__init__", misread)
    with pytest.raises(verify.InputError, match=r"was misread|where its trace gives"):
        as_problem(build(drawn_models.draw(1, "linear"))[0])


def test_a_wrong_row_is_caught_outside_the_sample():
    from scipy import sparse

    built, values = ArrayModel("a tool", ["x"], [0], [1], "C", [1.0]), np.ones(9000)
    values[4321] = 2
    built.add_rows(
        map(str, range(9000)), sparse.csr_array(np.ones((9000, 1))), [(0, 2)] * 9000, values
    )
    with pytest.raises(verify.InputError, match="'4321' was misread"):
        built.problem(None)


@pytest.mark.parametrize("tool", TOOLS[:5])
def test_no_file_is_written_and_reading_twice_gives_the_same(tool, monkeypatch, tmp_path):
    model, _ = getattr(drawn_models, f"in_{tool}")(drawn_models.draw(0, "integer"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    monkeypatch.chdir(tmp_path)
    assert audit(model) == audit(model)
    assert list(tmp_path.iterdir()) == []


def gurobi_model():
    return gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))


def test_gurobi_keeps_its_names_and_its_choices():
    model = gurobi_model()
    flow = model.addVars(["New York", "=2+2"], ub=4, name="flow")
    on, size = model.addVar(vtype="B", name="on"), model.addVar(2, 5, vtype="S", name="size")
    model.addSOS(1, list(flow.values()), [1, 2])
    model.addGenConstrIndicator(on, False, flow.sum() <= 1, name="closed")
    model.addConstr(flow["New York"] ** 2 + size**2 <= 9, "disc")
    limits = model.addConstrs((flow[city] <= 3.5 for city in flow), "limit")
    model.setObjective(2 * flow["New York"] + flow["=2+2"] - on - size, -1)
    unsolved = audit(model, [3, 0, 1, 0])
    model.optimize()
    result = audit(model)
    assert result.x == unsolved.x == {"flow[New York]": 3, "flow[=2+2]": 0, "on": 1, "size": 0}
    assert (model.SolCount > 0, model.NumVars, on.VType) == (True, 4, "B")
    found = verify.prices(model, only=[limits["New York"], "disc"], time_limit=None)
    assert found.prices_exact["disc"] == {"lower": "1/3", "upper": "1/3"}
    model.addGenConstrAbs(size, on, "magnitude")
    model.update()
    with pytest.raises(verify.InputError, match="'magnitude' is a general constraint"):
        audit(model)


def test_an_infeasible_model_gets_its_conflict():
    gurobi, scip, highs, problem = (
        gurobi_model(),
        pyscipopt.Model(),
        highspy.Highs(),
        pulp.LpProblem(),
    )
    scip.hideOutput()
    highs.silent()
    for add, x, solve in (
        (gurobi.addConstr, gurobi.addVar(), gurobi.optimize),
        (scip.addCons, scip.addVar(), scip.optimize),
        (highs.addConstr, highs.addVariable(), highs.run),
        (
            problem.addConstraint,
            pulp.LpVariable("x"),
            lambda: problem.solve(pulp.HiGHS(msg=False)),
        ),
    ):
        add(x >= 2, name="low")
        add(x <= 1, name="high")
        solve()
    for model in (gurobi, scip, highs, problem):
        result = audit(model)
        assert set(result.conflict) == {"low", "high"}
        assert "infeasible" in result.notes[0]


def test_highs_forgets_its_solution_once_the_model_is_edited():
    model, _ = drawn_models.in_highspy(drawn_models.draw(0, "linear"))
    model.changeColCost(0, -3)
    model.changeColCost(1, 7)
    result = audit(model)
    model.run()
    assert result.objective == pytest.approx(model.getObjectiveValue())


def test_things_that_share_a_name_stay_apart():
    model = gurobi_model()
    first, second = (model.addVar(name="x", obj=1) for _ in range(2))
    model.addConstr(first >= 1, "row")
    model.addConstr(second >= 2, "row")
    assert audit(model).x == {"x": 1, "x #2": 2}
    assert ranges(as_problem(model))["row #2"] == (2, None)


@pytest.mark.parametrize("is_active_at_one", [True, False])
def test_scips_indicators_and_sets_are_read_without_its_slacks(is_active_at_one):
    model = pyscipopt.Model()
    model.hideOutput()
    a, b, c = (model.addVar(name, ub=4) for name in "abc")
    on = model.addVar("on", vtype="B")
    model.addConsSOS2([a, b, c], [2, 1, 3])
    model.addConsIndicator(a + b + c <= 1, on, activeone=is_active_at_one, name="small")
    model.setObjective(a + 2 * b + 3 * c + (20 if is_active_at_one else -20) * on, "maximize")
    before = audit(model)
    model.optimize()
    result = audit(model)
    assert result.x == before.x == {"a": 0, "b": 0, "c": 1, "on": int(is_active_at_one)}
    assert result.active == ["small"]


def test_pulps_sets_are_held():
    model = pulp.LpProblem("sets", pulp.LpMaximize)
    x, y = (pulp.LpVariable(name, 0, 2) for name in "xy")
    model += x + 3 * y
    model.sos1["one"] = {x: 1, y: 2}
    assert audit(model).x == {"x": 0, "y": 2}


@needs_recent_linopy
@pytest.mark.parametrize("is_frozen", [False, True])
def test_linopy_keeps_its_labels_masks_and_units(is_frozen):
    model = linopy.Model(freeze_constraints=is_frozen)
    time = pd.date_range("2025-01-01", periods=2, freq="h", name="time")
    city = pd.Index(["New York", "a, b"], name="city")
    made = model.add_variables(0, coords=[time, city], name="made", scaling=8)
    need = pd.DataFrame([[1, 2], [3, 4]], time, city)
    model.add_constraints(made >= need, name="need", mask=need < 4, scaling=100)
    model.add_constraints(made.sum("city") <= 50, name="cap")
    model.add_objective((made * need).sum())
    model.solve("highs", output_flag=False)
    found = verify.prices(model, time_limit=None)
    assert found.prices["need[2025-01-01 01:00:00, New York]"] == {"lower": 3, "upper": 3}
    pd.testing.assert_series_equal(
        found.to_frame("need")["upper"], need.stack().iloc[:3].astype(float), check_names=False
    )
    assert found.to_frame("need").index.names == ["time", "city"]
    assert found.to_frame("cap")["lower"].to_dict() == dict.fromkeys(time, 0)


@needs_recent_linopy
def test_linopys_choices_are_held():
    model, slots = linopy.Model(), pd.RangeIndex(3, name="slot")
    x = model.add_variables(0, 4, coords=[slots], name="x")
    on = model.add_variables(coords=[slots], binary=True, name="on")
    size = model.add_variables(2, 5, semi_continuous=True, name="size")
    model.add_sos_constraints(x, 1, "slot")
    model.add_indicator_constraints(on, 0, 1 * x, "<=", 1, name="closed")
    model.add_objective((x * pd.Series([1, 3, 2], slots)).sum() - on.sum() - size, sense="max")
    assert [name for name, value in audit(model).x.items() if value] == ["x[1]", "on[1]"]


@pytest.mark.parametrize("edit", ["row.RHS = 5", "x.UB = 1", "model.addVar()"])
def test_a_pending_edit_leaves_gurobis_solution_alone(edit):
    model = gurobi_model()
    x = model.addVar(ub=10, obj=1, name="x")
    row = model.addConstr(x >= 3)
    model.optimize()
    exec(edit, {"model": model, "row": row, "x": x})
    assert (audit(model).x, model.SolCount) == ({"x": 3}, 1)


def test_scips_solution_outlives_its_transformed_problem():
    model, optimum = drawn_models.in_pyscipopt(drawn_models.draw(0, "integer"))
    model.freeTransform()
    assert audit(model).objective == pytest.approx(optimum)


def test_a_tools_own_constraints_name_their_prices():
    model = gurobi_model()
    x = model.addMVar(2, obj=[2, 3])
    rows = model.addConstr(x >= 1, name="need")
    more = model.addConstrs((x[k].item() <= 9 for k in range(2)), "cap")
    found = verify.prices(model, only=[rows, more], time_limit=None)
    assert found.to_frame(rows)["lower"].to_dict() == {0: 2, 1: 3}
    assert found.to_frame(more)["lower"].to_dict() == {0: 0, 1: 0}
    model, _ = drawn_models.in_cvxpy(drawn_models.draw(0, "linear"))
    assert list(verify.prices(model, only=model.constraints[1]).prices) == ["constraints[1]"]


def test_a_pyscipopt_that_drops_terms_of_quadratic_rows_is_refused(monkeypatch):
    model, _ = drawn_models.in_pyscipopt(drawn_models.draw(0, "quadratic"))
    monkeypatch.setattr("pyscipopt.__version__", "6.0.0")
    with pytest.raises(verify.InputError, match=r"Upgrade it to 6\.1"):
        as_problem(model)
