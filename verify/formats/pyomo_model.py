"""Pyomo models."""

from collections.abc import Iterator
from math import inf
from typing import Any

from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import ZERO, to_float
from verify.errors import InputError, NotSmooth
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.extras import require
from verify.formats.assembly import Draft, Objective, discrete, outside, quoted
from verify.formats.pyomo_complementarity import Conditions
from verify.formats.pyomo_expressions import Translator, is_a, is_variable, operands
from verify.model.constraints import Constraint
from verify.model.function import split
from verify.model.problem import PolyhedralEquation
from verify.model.scope import located
from verify.walk import postorder

_UNDERSTOOD = {"Block", "Complementarity", "Constraint", "Objective", "Suffix"}
# Pyomo's own writers leave out a constraint without free variables that holds this closely.
_TRIVIAL_TOLERANCE = 1e-8


def from_pyomo(model: Any) -> PolyhedralEquation:
    """The active part of a Pyomo model or block, under its components' names.

    The variables' current values are the point, or the start if some have none. Mutable
    parameters and fixed variables become named parameters. The model is not changed.
    """
    pyomo = require("pyomo.environ", "pyomo")
    if not is_a(model, "BlockData"):
        raise InputError(f"expected a Pyomo ConcreteModel or block, not a {type(model).__name__}")
    if not model.is_constructed():
        raise InputError("the model is abstract; pass the result of its create_instance()")
    _refuse_other_components(model)
    objectives = list(model.component_data_objects(pyomo.Objective, active=True))
    conditions = list(_conditions(model))
    rewritten = {id(condition) for condition in conditions}
    rows = [
        row
        for row in model.component_data_objects(pyomo.Constraint, active=True)
        if id(row.parent_block()) not in rewritten
    ]
    notes: list[str] = []
    roots = [part.expr for part in [*objectives[:1], *rows]]
    roots += [side for condition in conditions for side in condition._args]
    declared = model.component_data_objects(pyomo.Var, active=True)
    variables = _variables(
        roots, [v for v in declared if id(v.parent_block()) not in rewritten], notes
    )
    translator = Translator(variables, notes)
    draft = Draft([v.name for v in variables], [], notes=notes)
    for variable, name in zip(variables, draft.variables):
        with located(name):
            lower, upper = variable.lower, variable.upper
            draft.bounds.append((translator.bound(lower, -inf), translator.bound(upper, inf)))
    _add_objectives(draft, objectives, translator)
    _add_rows(draft, rows, translator)
    pairs = Conditions(draft, translator)
    for condition in conditions:
        with located(condition.name):
            pairs.add(condition.name, condition._args)
    if added := draft.variables[len(variables) :]:
        notes.append(
            f"Variables are added for sides of complementarity conditions: {quoted(added)}."
        )
    point = _point(variables, pairs.auxiliary, notes)
    title = None if model.name == "unknown" else model.name.strip("'")
    return draft.build(PolyhedralEquation, parameters=translator.parameters, name=title, **point)


def _refuse_other_components(model: Any) -> None:
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        if kind == "DerivativeVar":
            raise InputError(f"'{component.name}' is a derivative; discretise the model first")
        if kind == "Suffix" and component.local_name == "sosno" and any(component.values()):
            raise outside(f"the model has SOS constraints (the suffix '{component.name}')")
        is_other = is_a(component, "ActiveComponent") and kind not in _UNDERSTOOD
        if is_other and any(part.active for part in component.values()):
            raise outside(f"the model has the active {kind} '{component.name}'")


def _conditions(model: Any) -> Iterator[Any]:
    """Also those that a transformation has rewritten as blocks for a complementarity solver."""
    kind = require("pyomo.mpec", "pyomo").Complementarity
    yield from model.component_data_objects(kind, active=True)
    for block in model.block_data_objects(active=True):
        row = block.component("c") if is_a(block, "ComplementarityData") else None
        if hasattr(row, "_complementarity") or hasattr(row, "_complementarity_type"):
            yield block


def _variables(roots: list[Any], declared: list[Any], notes: list[str]) -> list[Any]:
    """The free variables that are used, in the order of their declaration."""
    used = {id(v): v for v in postorder(roots, operands) if is_variable(v) and not v.fixed}
    if idle := [v.name for v in declared if id(v) not in used and not v.fixed]:
        notes.append(f"Variables that nothing active uses are left out: {quoted(idle)}.")
    variables = list(({id(v): v for v in declared if id(v) in used} | used).values())
    if integers := [v.name for v in variables if not (is_a(v, "VarData") and v.is_continuous())]:
        raise discrete(f"the model has integer variables ({quoted(integers)})")
    if not variables:
        raise InputError("no active objective or constraint of the model has a free variable")
    return variables


def _add_objectives(draft: Draft, objectives: list[Any], translator: Translator) -> None:
    for objective in objectives[:1]:
        with located(objective.name):
            body = split(translator.node(objective.expr))
        draft.objective = Objective(objective.name, body, not objective.is_minimizing())
    draft.objective_count = len(objectives)


def _add_rows(draft: Draft, rows: list[Any], translator: Translator) -> None:
    trivial = []
    for row in rows:
        name = row.name
        with located(name):
            try:
                low, expression, high = row.to_bounded_expression()
            except ValueError as error:
                raise InputError(" ".join(str(error).split())) from None
            lower, upper = translator.bound(low, -inf), translator.bound(high, inf)
            body = translator.node(expression)
            if any(end.degree for end in (lower, upper) if end):
                raise InputError("the ends of a range must be constant")
            if body.degree:
                draft.rows.append(Constraint(name, split(body), lower, upper))
                continue
            for excess in (lower and lower - body, upper and body - upper):
                if excess and to_float(constant_value(excess)) > _TRIVIAL_TOLERANCE:
                    raise InputError("the constraint has no free variable, and is violated")
            trivial.append(name)
    if trivial:
        draft.notes.append(f"Constraints without a free variable are left out: {quoted(trivial)}.")


def _point(variables: list[Any], auxiliary: list[Node], notes: list[str]) -> dict[str, Any]:
    values = []
    for variable in variables:
        with located(f"the value of '{variable.name}'"):
            values.append(ZERO if variable.value is None else rational(variable.value))
    missing = [variable.name for variable in variables if variable.value is None]
    if 0 < len(missing) < len(variables):
        notes.append(f"The current values are only a start, with 0 for {quoted(missing)}.")
    try:
        jets = Tape(auxiliary, ["a condition"] * len(auxiliary)).run(
            [*map(to_float, values)], 0, to_float
        )
    except NotSmooth as error:
        if not missing:
            raise InputError(f"at the current values, {error}") from None
        jets = [(0.0, {}, {})] * len(auxiliary)
    return {"start" if missing else "point": [*values, *(jet[0] for jet in jets)]}
