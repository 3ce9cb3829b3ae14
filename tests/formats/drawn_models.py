"""One drawn model, built and solved in each tool. A builder returns the model and its optimum."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Drawn:
    """sense·(c·x + Σ dⱼxⱼ² + e·x₀x₁ + constant) is minimised. The bounds contain `inside`."""

    A: np.ndarray
    senses: list
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray
    e: float
    lower: np.ndarray
    upper: np.ndarray
    integers: np.ndarray
    sense: int
    constant: float

    def cost(self, x, total=sum):
        linear = total(float(c) * v for c, v in zip(self.c, x))
        if self.d.any():
            linear = linear + total(float(d) * v * v for d, v in zip(self.d, x))
            linear = linear + self.e * x[0] * x[1]
        return self.sense * linear

    def rows(self, x):
        for a, sense, b in zip(self.A.tolist(), self.senses, self.b.tolist()):
            left = sum(k * v for k, v in zip(a, x) if k)
            yield left <= b if sense == "<" else left >= b if sense == ">" else left == b

    def columns(self):
        return zip(self.lower.tolist(), self.upper.tolist(), self.integers.tolist())

    def ranges(self):
        senses = np.array(self.senses)
        return np.where(senses == "<", -np.inf, self.b), np.where(senses == ">", np.inf, self.b)


def draw(seed, kind):
    """The kind is "linear", "integer" or "quadratic"."""
    random, (m, n) = np.random.default_rng(seed), (3, 5)
    inside = random.integers(-2, 3, n).astype(float)
    A = random.integers(-6, 7, (m, n)) / 4 * (random.random((m, n)) < 0.7)
    A[range(m), range(m)] = random.integers(1, 4, m)
    senses = random.choice(list("<>="), m).tolist()
    slack = [{"<": 1, ">": -1, "=": 0}[sense] * random.integers(0, 4) / 2 for sense in senses]
    is_quadratic = kind == "quadratic"
    return Drawn(
        A,
        senses,
        A @ inside + slack,
        random.choice([-2.5, -1.1, 0.3, 1, 4], n),
        random.integers(1, 4, n) * float(is_quadratic),
        0.5 * is_quadratic,
        inside - random.integers(0, 3, n),
        inside + random.integers(1, 3, n),
        (random.random(n) < 0.5) & (kind == "integer"),
        int(random.choice([1, -1])),
        float(random.integers(-3, 4)),
    )


def in_gurobipy(drawn):
    import gurobipy

    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0, "Threads": 1}))
    x = [model.addVar(low, high, vtype="CI"[whole]) for low, high, whole in drawn.columns()]
    for row in drawn.rows(x):
        model.addConstr(row)
    model.setObjective(drawn.cost(x) + drawn.constant, drawn.sense)
    model.optimize()
    return model, model.ObjVal


def in_highspy(drawn):
    import highspy

    model = highspy.Highs()
    model.silent()
    x = [
        (model.addIntegral if whole else model.addVariable)(low, high)
        for low, high, whole in drawn.columns()
    ]
    for row in drawn.rows(x):
        model.addConstr(row)
    model.changeColsCost(5, np.arange(5), drawn.sense * drawn.c)
    model.changeObjectiveOffset(drawn.constant)
    model.changeObjectiveSense(highspy.ObjSense(drawn.sense))
    if drawn.d.any():
        entries = drawn.sense * np.insert(2 * drawn.d, 1, drawn.e)
        model.passHessian(5, 6, 1, np.array([0, 2, 3, 4, 5]), np.array([0, 1, 1, 2, 3, 4]), entries)
    model.run()
    return model, model.getObjectiveValue()


def in_pulp(drawn):
    import pulp

    model = pulp.LpProblem("drawn", drawn.sense)
    x = [
        pulp.LpVariable(f"x{j}", low, high, "Integer" if whole else "Continuous")
        for j, (low, high, whole) in enumerate(drawn.columns())
    ]
    model += drawn.cost(x) + drawn.constant
    for row in drawn.rows(x):
        model += row
    model.solve(pulp.HiGHS(msg=False))
    return model, model.objective.value()


def in_pyscipopt(drawn):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("numerics/feastol", 1e-9)
    x = [model.addVar(lb=low, ub=high, vtype="CI"[whole]) for low, high, whole in drawn.columns()]
    for row in drawn.rows(x):
        model.addCons(row)
    cost = drawn.cost(x)
    if drawn.d.any():  # SCIP takes a quadratic only in a constraint
        top = model.addVar(lb=None)
        model.addCons(drawn.sense * cost <= top)
        cost = drawn.sense * top
    model.setObjective(cost + drawn.constant, "minimize" if drawn.sense > 0 else "maximize")
    model.optimize()
    return model, model.getObjVal()


def in_linopy(drawn):
    import linopy

    model = linopy.Model()
    x = [model.add_variables(low, high, integer=whole) for low, high, whole in drawn.columns()]
    for row in drawn.rows(x):
        model.add_constraints(row)
    model.add_objective(drawn.cost(x), sense="min" if drawn.sense > 0 else "max")
    model.solve("highs", output_flag=False)
    return model, model.objective.value


def in_pyomo(drawn):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(5)), pyo.ConstraintList()
    for v, (low, high, whole) in zip(x := list(model.x.values()), drawn.columns()):
        v.bounds, v.domain = (low, high), pyo.Integers if whole else pyo.Reals
    for row in drawn.rows(x):
        model.rows.add(row)
    model.cost = pyo.Objective(expr=drawn.cost(x) + drawn.constant, sense=drawn.sense)
    if drawn.d.any():  # older releases of Pyomo cannot call any quadratic solver that we have
        solved, _ = in_gurobipy(drawn)
        for variable, column in zip(x, solved.getVars()):
            variable.set_value(column.X, skip_validation=True)
    else:
        pyo.SolverFactory("appsi_highs").solve(model)
    return model, pyo.value(model.cost)


def in_cvxpy(drawn):
    import cvxpy as cp

    x = [cp.Variable(bounds=[low, high], integer=whole) for low, high, whole in drawn.columns()]
    Q = np.diag(drawn.d)
    Q[0, 1] = Q[1, 0] = drawn.e / 2
    cost = drawn.c @ cp.hstack(x) + (cp.quad_form(cp.hstack(x), Q) if drawn.d.any() else 0)
    goal = (cp.Minimize if drawn.sense > 0 else cp.Maximize)(drawn.sense * cost + drawn.constant)
    model = cp.Problem(goal, list(drawn.rows(x)))
    return model, model.solve("CLARABEL" if drawn.d.any() else "HIGHS")


def in_casadi(drawn):
    import casadi

    model = casadi.Opti("conic")
    x = [model.variable() for _ in range(5)]
    for v, (low, high, whole) in zip(x, drawn.columns()):
        model.subject_to(model.bounded(low, v, high))
        if whole:
            model.set_domain(v, "integer")
    model.subject_to(list(drawn.rows(x)))
    model.minimize(drawn.sense * drawn.cost(x) + drawn.constant)
    model.solver("highs", {"highs": {"output_flag": False}})
    return model, model.solve().value(model.f)


def in_scipy(drawn):
    from scipy import optimize

    import verify

    arguments = {
        "bounds": optimize.Bounds(drawn.lower, drawn.upper),
        "constraints": [optimize.LinearConstraint(*row) for row in zip(drawn.A, *drawn.ranges())],
    }

    def cost(x):
        return drawn.sense * drawn.cost(x) + drawn.constant

    solved = optimize.minimize(cost, drawn.lower, method="SLSQP", tol=1e-10, **arguments)
    return verify.from_scipy(cost, solved, **arguments), solved.fun
