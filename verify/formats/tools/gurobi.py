"""A ``gurobipy.Model``."""

from typing import Any

from verify.extras import require
from verify.formats.assembly import outside
from verify.formats.ordered_sets import ordered_set
from verify.formats.tools.arrays import ArrayModel, ends
from verify.model.function import Function
from verify.model.problem import Problem


def read(model: Any) -> Problem:
    GRB = require("gurobipy", "gurobi").GRB
    is_solved = model.SolCount > 0
    if model.Status == GRB.LOADED:
        # Gurobi shows no edit before an update. After a solve, that would discard the result.
        model.update()
    _refuse_other_parts(model, GRB)
    variables, constraints = model.getVars(), model.getConstrs()
    keys = ("VarName", "LB", "UB", "VType")
    names, lower, upper, kinds = (model.getAttr(key, variables) for key in keys)
    x = model.getAttr("X", variables) if is_solved else None
    built = ArrayModel("Gurobi", names, lower, upper, kinds, x)

    def value(expression: Any) -> float | None:
        return expression.getValue() if is_solved else None

    # The rows are read one by one, since getA would update the model.
    for row in constraints:
        left = model.getRow(row)
        bounds = ends(row.Sense, row.RHS)
        built.add_row(row.ConstrName, _function(built, left), *bounds, value(left))
    for k, row in enumerate(model.getQConstrs()):
        left = model.getQCRow(row)
        bounds = ends(row.QCSense, row.QCRHS)
        built.add_row(row.QCName or f"qc{k}", _function(built, left), *bounds, value(left))
    for k, row in enumerate(model.getGenConstrs()):
        switch, on, left, sense, right = model.getGenConstrIndicator(row)
        name, body = row.GenConstrName or f"GC{k}", _function(built, left)
        built.add_indicator(switch.index, int(on), name, body, *ends(sense, right))
    for k, each in enumerate(model.getSOSs()):
        width, members, weights = model.getSOS(each)
        by_member = {member.index: weight for member, weight in zip(members, weights)}
        built.draft.choices.append(ordered_set(f"s{k}", width, by_member))
    if not hasattr(cost := model.getObjective(), "size"):
        raise outside("the objective is neither linear nor quadratic")
    built.set_objective(_function(built, cost), model.ModelSense == GRB.MAXIMIZE, value(cost))
    if model.Status not in (GRB.LOADED, GRB.OPTIMAL):
        names = {getattr(GRB.Status, key): key for key in dir(GRB.Status) if key.isupper()}
        built.note_status(names.get(model.Status, str(model.Status)).lower().replace("_", " "))
    return built.problem(model.ModelName)


def _refuse_other_parts(model: Any, GRB: Any) -> None:
    for row in model.getGenConstrs():
        if row.GenConstrType != GRB.GENCONSTR_INDICATOR:
            name = row.GenConstrName
            raise outside(f"'{name}' is a general constraint other than an indicator")
    # Each release may bring a new kind of constraint, which must not pass unseen.
    counts = (key for key in dir(GRB.Attr) if key.startswith("Num") and key.endswith("Constrs"))
    for key in counts:
        if key not in ("NumConstrs", "NumQConstrs", "NumGenConstrs") and model.getAttr(key):
            raise outside(f"the model has nonlinear constraints, which Gurobi counts in {key}")
    if model.NumPWLObjVars:
        raise outside("the model has a piecewise-linear objective")
    if model.NumScenarios:
        raise outside("the model has several scenarios")
    if model.IsMultiObj:
        raise outside("the model uses setObjectiveN, which is read only from a file")


def _function(built: ArrayModel, expression: Any) -> Function:
    products = []
    if hasattr(expression, "getLinExpr"):
        products = [
            (expression.getVar1(k).index, expression.getVar2(k).index, expression.getCoeff(k))
            for k in range(expression.size())
        ]
        expression = expression.getLinExpr()
    terms = [(expression.getVar(k).index, expression.getCoeff(k)) for k in range(expression.size())]
    return built.function(terms, products, expression.getConstant())
