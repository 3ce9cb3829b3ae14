"""The active components of a model from either of Pyomo's layers, environ and kernel."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from verify.errors import InputError
from verify.extras import require
from verify.formats.assembly import outside
from verify.formats.pyomo_expressions import is_a

_UNDERSTOOD = {"Block", "Complementarity", "Constraint", "Objective", "Suffix"}
_IN_KERNEL = ("IObjective", "IConstraint", "IVariable")
_PASSIVE_IN_KERNEL = ("IBlock", "IExpression", "IParameter", "ISuffix")


class Components(NamedTuple):
    objectives: list[Any]
    rows: list[Any]
    declared: list[Any]
    conditions: list[Any]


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

    return Components(
        active(pyomo.Objective), active(pyomo.Constraint), active(pyomo.Var), conditions
    )


def _of_kernel(model: Any) -> Components:
    found: dict[str, list[Any]] = {kind: [] for kind in _IN_KERNEL}
    for part in model.components(active=True):
        if (kind := part.ctype.__name__) in found:
            found[kind].append(part)
        elif kind not in _PASSIVE_IN_KERNEL:
            raise outside(f"the model has the active {type(part).__name__} '{part.name}'")
    objectives, rows, declared = found.values()
    return Components(objectives, rows, declared, [])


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
