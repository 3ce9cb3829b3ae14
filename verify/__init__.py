"""Decide, with proof, whether a solution of an optimisation or equilibrium problem is regular."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from verify.errors import InputError

if TYPE_CHECKING:
    from verify import testing
    from verify.auditing.entry import audit
    from verify.auditing.result import Check, Result
    from verify.calculus.critical import critical_cone
    from verify.calculus.listing import jacobians
    from verify.calculus.proximal import prox
    from verify.certificate.checking import check
    from verify.certificate.outcome import Recheck
    from verify.certificate.writing import certify
    from verify.formats.casadi_model import from_casadi
    from verify.formats.cvxpy import from_cvxpy
    from verify.formats.loading import load
    from verify.formats.pyomo_model import from_pyomo
    from verify.formats.traced import from_scipy
    from verify.model.builders import lasso, lcp, mcp, nlp, qp
    from verify.model.constraints import psd
    from verify.model.friction import friction
    from verify.model.problem import CompositeEquation, PolyhedralEquation, Problem
    from verify.newton.result import SolveResult
    from verify.newton.solving import solve
    from verify.pricing.entry import prices
    from verify.pricing.result import Prices
    from verify.rates.observed import convergence
    from verify.rates.radius import newton_radius
    from verify.sensitivities.entry import sensitivity
    from verify.sensitivities.result import Sensitivity

# Each name is imported on first use, so that the command line starts without the numerics.
_HOMES = {
    "auditing.entry": ["audit"],
    "auditing.result": ["Check", "Result"],
    "calculus.critical": ["critical_cone"],
    "calculus.listing": ["jacobians"],
    "calculus.proximal": ["prox"],
    "certificate.checking": ["check"],
    "certificate.outcome": ["Recheck"],
    "certificate.writing": ["certify"],
    "formats.casadi_model": ["from_casadi"],
    "formats.cvxpy": ["from_cvxpy"],
    "formats.loading": ["load"],
    "formats.pyomo_model": ["from_pyomo"],
    "formats.traced": ["from_scipy"],
    "model.builders": ["lasso", "lcp", "mcp", "nlp", "qp"],
    "model.constraints": ["psd"],
    "model.friction": ["friction"],
    "model.problem": ["CompositeEquation", "PolyhedralEquation", "Problem"],
    "newton.result": ["SolveResult"],
    "newton.solving": ["solve"],
    "pricing.entry": ["prices"],
    "pricing.result": ["Prices"],
    "rates.observed": ["convergence"],
    "rates.radius": ["newton_radius"],
    "sensitivities.entry": ["sensitivity"],
    "sensitivities.result": ["Sensitivity"],
}
__all__ = [
    "Check",
    "CompositeEquation",
    "InputError",
    "PolyhedralEquation",
    "Prices",
    "Problem",
    "Recheck",
    "Result",
    "Sensitivity",
    "SolveResult",
    "audit",
    "certify",
    "check",
    "convergence",
    "critical_cone",
    "friction",
    "from_casadi",
    "from_cvxpy",
    "from_pyomo",
    "from_scipy",
    "jacobians",
    "lasso",
    "lcp",
    "load",
    "mcp",
    "newton_radius",
    "nlp",
    "prices",
    "prox",
    "psd",
    "qp",
    "sensitivity",
    "solve",
    "testing",
]


def __getattr__(name: str) -> Any:
    if name == "testing":
        return import_module("verify.testing")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"verify.{home}"), name)
    raise AttributeError(f"module 'verify' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted(__all__)
