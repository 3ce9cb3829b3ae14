"""Decide, with proof, whether a solution of an optimisation or equilibrium problem is regular."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from verify.errors import InputError

if TYPE_CHECKING:
    from verify.auditing.entry import audit
    from verify.auditing.result import Check, Result
    from verify.calculus.listing import jacobians
    from verify.certificate.checking import check
    from verify.certificate.writing import certify
    from verify.formats.casadi_model import from_casadi
    from verify.formats.loading import load
    from verify.formats.pyomo_model import from_pyomo
    from verify.model.builders import lasso, lcp, mcp, nlp, qp
    from verify.model.problem import CompositeEquation, PolyhedralEquation
    from verify.newton.solving import solve
    from verify.sensitivities.entry import sensitivity
    from verify.sensitivities.result import Sensitivity

# Each name is imported on first use, so that the command line starts without the numerics.
_HOMES = {
    "Sensitivity": "verify.sensitivities.result",
    "sensitivity": "verify.sensitivities.entry",
    "Check": "verify.auditing.result",
    "Result": "verify.auditing.result",
    "audit": "verify.auditing.entry",
    "certify": "verify.certificate.writing",
    "check": "verify.certificate.checking",
    "CompositeEquation": "verify.model.problem",
    "PolyhedralEquation": "verify.model.problem",
    "from_casadi": "verify.formats.casadi_model",
    "from_pyomo": "verify.formats.pyomo_model",
    "jacobians": "verify.calculus.listing",
    "load": "verify.formats.loading",
    "solve": "verify.newton.solving",
    "lasso": "verify.model.builders",
    "lcp": "verify.model.builders",
    "mcp": "verify.model.builders",
    "nlp": "verify.model.builders",
    "qp": "verify.model.builders",
}
__all__ = [
    "Check",
    "CompositeEquation",
    "InputError",
    "PolyhedralEquation",
    "Result",
    "Sensitivity",
    "audit",
    "certify",
    "check",
    "from_casadi",
    "from_pyomo",
    "jacobians",
    "lasso",
    "lcp",
    "load",
    "mcp",
    "nlp",
    "qp",
    "sensitivity",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name == "testing":
        return import_module("verify.testing")
    if name not in _HOMES:
        raise AttributeError(f"module 'verify' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
