"""The paper's numbered results as properties, and a search that tries to refute them."""

from verify.claims.campaign import run
from verify.claims.results import ClaimResult, ClaimsReport, Counterexample, Identity

__all__ = ["ClaimResult", "ClaimsReport", "Counterexample", "Identity", "run"]
