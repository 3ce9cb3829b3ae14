"""The choice between the two problem classes."""

from typing import Any

from verify.model.function import Function
from verify.model.problem import CompositeEquation, PolyhedralEquation, Problem
from verify.model.scope import Scope, located
from verify.model.terms import convex_part


def in_fitting_form(scope: Scope, **parts: Any) -> Problem:
    """Composite when `q` is given or the objective has a convex term at its top level."""
    is_composite = "q" in parts
    for key, sense in (("minimize", 1), ("maximize", -1)):
        if key in parts:
            with located(key):
                if not isinstance(parts[key], Function):
                    parts[key] = scope.expression(parts[key])
            top = parts[key].rest if isinstance(parts[key], Function) else parts[key]
            is_composite = is_composite or bool(top and convex_part(top, sense)[1])
    form = CompositeEquation if is_composite else PolyhedralEquation
    return form(scope.variables, parameters=scope.parameters, **parts)
