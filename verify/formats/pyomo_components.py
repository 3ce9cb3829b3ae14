"""The active components of a model from either of Pyomo's layers, environ and kernel."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from verify.errors import InputError
from verify.extras import require
from verify.formats.assembly import outside
from verify.formats.pyomo_expressions import is_a, value_of
from verify.model.source import Family

_UNDERSTOOD = {"Block", "Complementarity", "Constraint", "Objective", "SOSConstraint", "Suffix"}
_IN_KERNEL = ("IObjective", "IConstraint", "IVariable", "ISOS")
_PASSIVE_IN_KERNEL = ("IBlock", "IExpression", "IParameter", "ISuffix")


class Components(NamedTuple):
    objectives: list[Any]
    rows: list[Any]
    declared: list[Any]
    conditions: list[Any]
    ordered_sets: list[Any]


def components(model: Any) -> Components:
    pyomo = require("pyomo.environ", "pyomo")
    if is_a(model, "IBlock"):
        return _of_kernel(model)
    if not is_a(model, "BlockData"):
        raise InputError(f"expected a Pyomo ConcreteModel or block, not a {type(model).__name__}")
    if not model.is_constructed():
        raise InputError("the model is abstract; pass the result of its create_instance()")
    _refuse_other_components(model)
    conditions = list(_conditions(model))
    rewritten = {id(condition) for condition in conditions}

    def active(kind: Any) -> list[Any]:
        parts = model.component_data_objects(kind, active=True)
        return [part for part in parts if id(part.parent_block()) not in rewritten]

    objectives, rows, declared = map(active, (pyomo.Objective, pyomo.Constraint, pyomo.Var))
    return Components(objectives, rows, declared, conditions, active(pyomo.SOSConstraint))


def _of_kernel(model: Any) -> Components:
    found: dict[str, list[Any]] = {kind: [] for kind in _IN_KERNEL}
    for part in model.components(active=True):
        if (kind := part.ctype.__name__) in found:
            found[kind].append(part)
        elif kind not in _PASSIVE_IN_KERNEL:
            raise outside(f"the model has the active {type(part).__name__} '{part.name}'")
    objectives, rows, declared, ordered_sets = found.values()
    return Components(objectives, rows, declared, [], ordered_sets)


def _refuse_other_components(model: Any) -> None:
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        if kind == "DerivativeVar":
            raise InputError(f"'{component.name}' is a derivative; discretise the model first")
        if kind == "Suffix" and component.local_name == "sosno" and any(component.values()):
            raise outside(f"the suffix '{component.name}' states sets without an SOSConstraint")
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


def families(rows: list[Any]) -> dict[str, Family]:
    """The kernel layer has no indexed components."""
    members: dict[Any, list[Any]] = {}
    for row in rows:
        if hasattr(row, "parent_component") and row.parent_component() is not row:
            members.setdefault(row.parent_component(), []).append(row)
    return {
        owner.name: Family([row.name for row in own], [row.index() for row in own])
        for owner, own in members.items()
    }


def has_two_sides(row: Any) -> bool:
    """Whether it is an inequality that Pyomo keeps as smaller side − larger side <= 0."""
    relation = row.expr
    return is_a(relation, "InequalityExpression") and all(
        hasattr(side, "is_potentially_variable") and side.is_potentially_variable()
        for side in relation.args
    )


def is_integer(variable: Any) -> bool:
    if is_a(variable, "VarData") or is_a(variable, "IVariable"):
        if variable.is_continuous() or variable.is_integer():
            return not variable.is_continuous()
        raise outside("its domain is neither an interval nor a range of integers")
    raise outside("it is a logical variable")


def require_within_bounds(variable: Any, tolerance: float) -> None:
    """Pyomo's writers refuse a variable that is fixed outside its bounds."""
    if variable.fixed and hasattr(variable, "bounds") and (value := variable.value) is not None:
        lower, upper = variable.bounds
        is_below = lower is not None and value < lower - tolerance
        if is_below or (upper is not None and value > upper + tolerance):
            bound = f"lower bound {lower}" if is_below else f"upper bound {upper}"
            raise InputError(f"'{variable.name}' is fixed at {value}, beyond its {bound}")


def _items(each: Any) -> list[tuple[Any, Any]]:
    return list(each.get_items() if hasattr(each, "get_items") else each.items())


def fixed_members(each: Any) -> list[Any]:
    """Those of an SOS constraint. They are zero, and so are left out of it."""
    return [member for member, _ in _items(each) if member.fixed]


def set_members(each: Any) -> list[tuple[Any, Any]]:
    """The variables of an SOS constraint, with their weights."""
    items = _items(each)
    for member, _ in items:
        if member.fixed and (member.value or each.level > 1):
            raise outside(f"'{member.name}' is fixed, and is in the SOS constraint '{each.name}'")
    return [(member, value_of(weight)) for member, weight in items if not member.fixed]
