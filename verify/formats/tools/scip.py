"""A ``pyscipopt.Model``, as it was stated and not as SCIP transformed it."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyscipopt

from verify.errors import InputError
from verify.formats.assembly import outside
from verify.formats.tools.arrays import ArrayModel
from verify.model.discrete import OrderedSet
from verify.model.function import Function
from verify.model.problem import Problem
from verify.wording import named

_KINDS = {"BINARY": "B", "INTEGER": "I"}
_CONSTANT = re.compile(r"\[nonlinear\] <(.*?)>: (?:\S+ <= )?-?[0-9.]+(?:e[+-]?[0-9]+)?[+-]")


def read(model: Any) -> Problem:
    constraints = model.getConss(transformed=False)
    # SCIP states an indicator by a linear constraint with a slack, which the switch holds at zero.
    indicators = [c for c in constraints if c.getConshdlrName() == "indicator"]
    slacks = {model.getSlackVarIndicator(c).getIndex() for c in indicators}
    for slack in map(model.getSlackVarIndicator, indicators):
        if slack.getObj() or slack.getLbOriginal() or not model.isInfinity(slack.getUbOriginal()):
            raise outside(f"the slack '{slack.name}' of an indicator has a cost or a bound")
    if any(c.getConshdlrName() == "nonlinear" for c in constraints):
        _refuse_hidden_constants(model)
    inner = {model.getLinearConsIndicator(c) for c in indicators}
    variables = [v for v in model.getVars(transformed=False) if v.getIndex() not in slacks]
    variables.sort(key=lambda variable: variable.getIndex())
    reading = _Reading(model, variables)
    for constraint in constraints:
        if constraint not in inner:
            reading.add(constraint)
    built, best = reading.built, reading.best
    terms = [(j, variable.getObj()) for j, variable in enumerate(variables)]
    built.set_objective(
        built.function(terms, constant=model.getObjoffset(original=True)),
        model.getObjectiveSense() == "maximize",
        None if best is None else model.getSolObjVal(best, original=True),
    )
    if (status := model.getStatus()) not in ("optimal", "unknown"):
        built.note_status(status)
    problem = built.problem(model.getProbName())
    if indicators:
        problem.price_notes = [
            "SCIP keeps an indicator's inequality as <=, whichever way it was typed, so its price "
            f"is for loosening it. That goes for {named(c.name for c in indicators)}."
        ]
    return problem


def _refuse_hidden_constants(model: Any) -> None:
    """PySCIPOpt does not tell of a constant inside a quadratic, but SCIP's own text begins with it.
    Only a model that was read from a file can have one."""
    with TemporaryDirectory() as folder:
        model.writeProblem(str(file := Path(folder, "model.cip")), verbose=False)
        if found := _CONSTANT.search(file.read_text(errors="replace")):
            raise outside(f"the nonlinear constraint '{found[1]}' has a constant on its left side")


class _Reading:
    def __init__(self, model: Any, variables: list[Any]) -> None:
        self.model = model
        has_point = model.getNSols() > 0 and model.getStatus() != "unbounded"
        self.best = model.getBestSol() if has_point else None
        self._position = {variable.getIndex(): j for j, variable in enumerate(variables)}
        self._by_name = {variable.name: j for j, variable in enumerate(variables)}
        self.built = ArrayModel(
            "SCIP",
            [variable.name for variable in variables],
            [variable.getLbOriginal() for variable in variables],
            [variable.getUbOriginal() for variable in variables],
            [_KINDS.get(variable.vtype(), "C") for variable in variables],
            [model.getSolVal(self.best, variable) for variable in variables] if has_point else None,
        )

    def add(self, constraint: Any) -> None:
        model, built, name = self.model, self.built, constraint.name
        kind = constraint.getConshdlrName()
        if kind in ("SOS1", "SOS2"):
            # SCIP keeps the members in the order of their weights.
            members = [self._column(member) for member in model.getConsVars(constraint)]
            built.draft.choices.append(OrderedSet(name, int(kind[-1]), members))
        elif kind == "indicator":
            switch, is_negated = self._unnegated(model.getConsVars(constraint)[0])
            row = model.getLinearConsIndicator(constraint)
            slack = model.getSlackVarIndicator(constraint).getIndex()
            built.add_indicator(switch, int(not is_negated), name, *self._linear(row, slack))
        elif constraint.isLinearType():
            # SCIP gives no activity for a start, or once its transformed problem is freed.
            is_known = self.best is not None and model.getStageName() in ("SOLVING", "SOLVED")
            is_known = is_known and kind == "linear"
            body, lower, upper = self._linear(constraint)
            value = model.getActivity(constraint, self.best) if is_known else None
            built.add_row(name, body, lower, upper, value)
        elif kind == "nonlinear" and model.checkQuadraticNonlinear(constraint):
            bounds = model.getLhs(constraint), model.getRhs(constraint)
            built.add_row(name, self._quadratic(constraint), *bounds, None)
        else:
            raise outside(
                f"the constraint '{name}' is of SCIP's kind '{kind}'. If the model was read from "
                "a file, pass that file's path"
            )

    def _linear(self, constraint: Any, slack: int | None = None) -> tuple[Function, float, float]:
        model, terms, constant = self.model, [], 0.0
        for variable, a in zip(model.getConsVars(constraint), model.getConsVals(constraint)):
            if variable.getIndex() != slack:
                j, is_negated = self._unnegated(variable)
                terms.append((j, -a if is_negated else a))
                constant += a * is_negated
        body = self.built.function(terms, constant=constant)
        return body, model.getLhs(constraint), model.getRhs(constraint)

    def _quadratic(self, constraint: Any) -> Function:
        if tuple(map(int, pyscipopt.__version__.split(".")[:2])) < (6, 1):
            raise InputError(
                f"PySCIPOpt {pyscipopt.__version__} leaves out linear terms of the quadratic "
                f"constraint '{constraint.name}'. Upgrade it to 6.1 or later"
            )
        mixed, squares, linear = self.model.getTermsQuadratic(constraint)
        products = [(self._column(u), self._column(v), a) for u, v, a in mixed]
        products += [(self._column(v), self._column(v), a) for v, a, _ in squares]
        terms = [(self._column(v), a) for v, *_, a in (*squares, *linear)]
        return self.built.function(terms, products)

    def _column(self, variable: Any) -> int:
        if variable.getIndex() not in self._position:
            raise outside(f"SCIP's own variable '{variable.name}' is used in a constraint")
        return self._position[variable.getIndex()]

    def _unnegated(self, variable: Any) -> tuple[int, bool]:
        """SCIP writes 1 − z as a variable z_neg, and only the name leads back to z."""
        if variable.getStatus() != "NEGATED":
            return self._column(variable), False
        if len(self._by_name) < len(self._position):
            raise outside(f"'{variable.name}' is negated, and the variables' names are not unique")
        return self._by_name[variable.name.removesuffix("_neg")], True
