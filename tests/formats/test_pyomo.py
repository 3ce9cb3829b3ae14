import itertools

import numpy as np
import pytest
from flint import fmpq

import verify
from tests.formats.model_files import floats, jet, ranges
from verify.errors import InputError
from verify.formats import nl
from verify.model.discrete import OrderedSet

pyo = pytest.importorskip("pyomo.environ")
mpec = pytest.importorskip("pyomo.mpec")


def written(model, tmp_path):
    model.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    return nl.read(tmp_path / "m.nl")


@pytest.fixture
def m():
    m = pyo.ConcreteModel("plant")
    m.p = pyo.Param(initialize=0.1, mutable=True)
    m.x = pyo.Var([1, 2], initialize={1: 0.5, 2: 1.5}, bounds=(m.p, None))
    m.k = pyo.Var(within=pyo.Integers)
    m.k.fix(3)
    m.unit = pyo.Block()
    m.unit.y = pyo.Var(within=pyo.NonPositiveReals, initialize=-0.25)
    m.e = pyo.Expression(expr=pyo.exp(m.x[1] * m.unit.y) + m.x[2])
    m.cost = pyo.Objective(expr=m.e**2 - m.p * m.x[1] / m.x[2] + abs(m.unit.y), sense=pyo.maximize)
    m.unit.cap = pyo.Constraint(expr=(1, m.k * pyo.log10(m.e) + pyo.sqrt(m.x[2]) ** m.x[1], 4))
    branch = pyo.Expr_if(IF=m.x[1] <= m.x[2], THEN=pyo.atan(m.x[1]), ELSE=m.x[2])
    m.link = pyo.Constraint(expr=branch == 2)
    return m


def test_names_values_and_bounds(m):
    problem = verify.from_pyomo(m)
    assert (problem.name, problem.sense, problem.notes) == ("plant", -1, [])
    assert problem.variables == ("x[1]", "x[2]", "unit.y")
    assert [node.value for node in problem.point] == [fmpq(1, 2), fmpq(3, 2), fmpq(-1, 4)]
    assert ranges(problem) == {
        "link": (2, 2),
        "unit.cap": (1, 4),
        "bounds(x[1])": (0.1, None),
        "bounds(x[2])": (0.1, None),
        "bounds(unit.y)": (None, 0),
    }


def test_both_routes_agree_with_pyomo(m, tmp_path):
    for problem in (verify.from_pyomo(m), written(m, tmp_path)):
        x = [m.find_component(name).value for name in problem.variables]
        assert floats(problem.point or problem.start) == x
        bodies = dict(problem.components())
        assert jet(problem.objective, x)[0] == pytest.approx(pyo.value(m.cost))
        for row in (m.unit.cap, m.link):
            assert jet(bodies[row.name], x)[0] == pytest.approx(pyo.value(row.body))


def test_parameters_and_fixed_variables_stay_named(m):
    problem = verify.from_pyomo(m).with_parameters({"p": 0.25, "k": 5})
    m.p, m.k = 0.25, 5
    x = floats(problem.point)
    assert jet(problem.objective, x)[0] == pytest.approx(pyo.value(m.cost))
    assert jet(problem.constraints[1].body, x)[0] == pytest.approx(pyo.value(m.unit.cap.body))
    assert ranges(problem)["bounds(x[1])"] == (0.25, None)


def test_what_is_inactive_or_idle_is_left_out(m):
    m.unit.deactivate()
    m.link.deactivate()
    m.idle = pyo.Var(within=pyo.Binary)
    m.settled = pyo.Constraint(expr=m.k == 3)
    m.second = pyo.Objective(expr=m.x[1])
    m.x[2].value = None
    problem = verify.from_pyomo(m)
    assert all(name.startswith("bounds") for name in ranges(problem))
    assert (problem.point, floats(problem.start)) == (None, [0.5, 0, -0.25])
    for name in ("'idle'", "'settled'", "'x[2]'", "2 objectives"):
        assert any(name in note for note in problem.notes)


def test_a_parameter_on_a_boundary_is_noted(m):
    m.cost.expr = pyo.Expr_if(IF=m.k == 3, THEN=m.x[1], ELSE=m.x[2])
    problem = verify.from_pyomo(m)
    assert problem.objective.linear == {0: 1}
    assert "not applied to a condition" in problem.with_parameters({"k": 4}).notes[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.k.set_value(None), "unit.cap: 'k' has no value"),
        (lambda m: m.link.set_value(pyo.floor(m.x[1]) == 1), "link: .*'floor'"),
        (lambda m: m.link.set_value(m.k == 4), "link: .*violated"),
        (lambda m: m.link.set_value((m.x[1], m.x[2], 3)), "link: "),
        (
            lambda m: (
                m.add_component("b", pyo.BooleanVar()),
                m.add_component("l", pyo.LogicalConstraint(expr=~m.b)),
            ),
            "LogicalConstraint 'l'",
        ),
        (
            lambda m: (
                m.add_component("f", pyo.ExternalFunction(lambda a: a)),
                m.link.set_value(m.f(m.x[1]) == 1),
            ),
            "imported function 'f'",
        ),
    ],
)
def test_refusals_name_the_cause(m, change, cause):
    change(m)
    with pytest.raises(InputError, match=cause):
        verify.from_pyomo(m)


def test_only_a_constructed_model_is_read():
    for model, cause in ((pyo.AbstractModel(), "abstract"), ({}, "not a dict")):
        with pytest.raises(InputError, match=cause):
            verify.from_pyomo(model)


def solves(problem, x):
    """By the projection formula."""
    for i, name in enumerate(problem.variables):
        lower, upper = ranges(problem).get(f"bounds({name})", (None, None))
        step = x[i] - jet(problem.F[i], x)[0]
        step = step if lower is None else max(step, lower)
        if x[i] != (step if upper is None else min(step, upper)):
            return False
    return True


# Each condition, with the points (x, y) of the grid that meet it.
CONDITIONS = [
    (lambda x, y: (x >= 0, y >= 1), lambda x, y: min(x, y - 1) == 0),
    (lambda x, y: (x + y <= 1, x >= 0), lambda x, y: min(x, 1 - x - y) == 0),
    (lambda x, y: (x <= 1, y >= x), lambda x, y: min(1 - x, y - x) == 0),
    (lambda x, y: (x <= 1, 2 * y <= 2), lambda x, y: min(1 - x, 1 - y) == 0),
    (lambda x, y: (x + y >= 1, x - y <= 1), lambda x, y: min(x + y - 1, 1 - x + y) == 0),
    (lambda x, y: (y - 1, pyo.inequality(0, x, 1)), lambda x, y: x == min(max(x - y + 1, 0), 1)),
    (lambda x, y: (x + y == 1, x), lambda x, y: x + y == 1),
]


@pytest.mark.parametrize(("condition", "holds"), CONDITIONS)
def test_complementarity_keeps_the_solution_set(condition, holds):
    for x, y in itertools.product([-1, 0, 1, 2], repeat=2):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(initialize=x), pyo.Var(initialize=y)
        m.c = mpec.Complementarity(expr=mpec.complements(*condition(m.x, m.y)))
        m.pin = pyo.Constraint(expr=m.y == y)
        problem = verify.from_pyomo(m)
        assert solves(problem, floats(problem.point)) == holds(x, y)


def test_an_lcp_with_declared_signs_by_every_route(tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.w = (pyo.Var(within=pyo.NonNegativeReals, initialize=value) for value in (2, 0))
    m.define = pyo.Constraint(expr=m.w == m.x - 2)
    m.c = mpec.Complementarity(expr=mpec.complements(m.x >= 0, m.w >= 0))
    problems = [verify.from_pyomo(m)]
    pyo.TransformationFactory("mpec.nl").apply_to(m)
    for problem in [*problems, verify.from_pyomo(m), written(m, tmp_path)]:
        for x, w, expected in ((2, 0, True), (0, -2, False), (3, 1, False)):
            values = {"x": x, "w": w, "c.bv": x}
            assert solves(problem, [values[name] for name in problem.variables]) == expected


@pytest.mark.parametrize("mutable", [False, True])
@pytest.mark.parametrize("term", [lambda x: x, pyo.exp, lambda x: 1 / x])
def test_a_variable_with_only_zero_coefficients_is_left_out_as_in_an_nl_file(mutable, term):
    m = pyo.ConcreteModel()
    m.x, m.spare = pyo.Var([1, 2, 3]), pyo.Var(within=pyo.Binary)
    m.a = pyo.Param([1, 2, 3], initialize={1: 1, 2: 1, 3: 0}, mutable=mutable)
    m.cost = pyo.Objective(expr=(m.x[1] - 2) ** 2 + (m.x[2] - 2) ** 2 + m.spare - m.spare)
    m.cap = pyo.Constraint(expr=m.a[1] * m.x[1] + m.a[2] * m.x[2] + m.a[3] * term(m.x[3]) <= 2)
    m.void = pyo.Constraint(expr=m.a[3] * m.x[3] <= 0)
    m.x[1].value = m.x[2].value = 1
    problem = verify.from_pyomo(m)
    assert problem.variables == ("x[1]", "x[2]") and "'x[3]' and 'spare'" in problem.notes[0]
    assert sorted(problem.scope.parameters) == ["a[1]", "a[2]"] * mutable
    assert verify.audit(problem, time_limit=None).status == "holds"


def test_a_zero_parameter_stays_one_where_no_solve_has_passed_over_its_variable():
    m = pyo.ConcreteModel()
    m.x, m.on = pyo.Var([1, 2], initialize=1), pyo.Param(initialize=0, mutable=True)
    m.cost = pyo.Objective(expr=m.x[1] ** 2 + m.on * m.x[2] ** 2)
    assert jet(verify.from_pyomo(m).with_parameters({"on": 3}).objective, [1, 1])[0] == 4


def test_a_kernel_block():
    from pyomo import kernel

    b = kernel.block()
    b.x = kernel.variable_list(kernel.variable(lb=0, value=0.5) for _ in range(2))
    b.p, b.k = kernel.parameter(2), kernel.variable(value=1, fixed=True)
    b.total = kernel.expression(b.x[0] + b.x[1])
    b.cost = kernel.objective(-sum((x - b.p) ** 2 for x in b.x), sense=kernel.maximize)
    b.unit = kernel.block()
    b.unit.cap = kernel.constraint(b.total <= b.k)
    b.gap = kernel.linear_constraint(list(b.x), [1, -1], lb=-1, ub=b.p)
    b.box = kernel.matrix_constraint(np.eye(2), ub=3, x=list(b.x))
    b.off = kernel.constraint(b.total == 7)
    b.off.deactivate()
    problem = verify.from_pyomo(b)
    assert ranges(problem) == {
        "unit.cap": (None, 0),
        "gap": (-1, 2),
        **{f"box[{k}]": (None, 3) for k in (0, 1)},
        **{f"bounds(x[{k}])": (0, None) for k in (0, 1)},
    }
    assert verify.sensitivity(problem, "k", time_limit=None).right == {"x[0]": 0.5, "x[1]": 0.5}
    b.s = kernel.sos1(b.x)
    assert verify.from_pyomo(b).discrete.choices == [OrderedSet("s", 1, [0, 1])]


def test_indexed_parameters_are_renamed_in_a_toml_file(tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.x_1 = pyo.Var([1, 2], initialize=3), pyo.Param(initialize=4, mutable=True)
    m.x[1].fix(2)
    m.cost = pyo.Objective(expr=(m.x[2] - m.x[1] * m.x_1) ** 2)
    (file := tmp_path / "model.toml").write_text(verify.from_pyomo(m).to_toml())
    assert verify.load(file).scope.parameters.keys() == {"x_1", "x_1_"}
    assert verify.audit(file, [8]).x_exact == {"x_2": "8"}
