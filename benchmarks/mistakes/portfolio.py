"""A long-only rebalancing in CVXPY, with factor risk, sector caps, a hedge and trading costs.

Holdings are fractions of the fund, and returns and risks are in per cent a year.
"""

import warnings
from contextlib import suppress

import cvxpy as cp
import numpy as np

from .case import Case

CULPRITS = {
    None: [],
    "missing": ["sector_share"],
    "extra": ["cash_buffer"],
    "redundant": ["fully_allocated"],
    "unreachable": ["return_target"],
    "units": ["sector_share", "sector_total", "sector_cap"],
    "confounded": ["futures", "swaps"],
    "parallel": ["currency_cover", "budget"],
    "no_minimiser": ["trading_days"],
}

ASSETS, SECTORS, FACTORS = 24, 4, 3
_random = np.random.default_rng(7)
LOADINGS = _random.normal([1, 0, 0], [0.2, 0.5, 0.5], (ASSETS, FACTORS))
FACTOR_RISK = np.array([15.0, 6.0, 4.0])
SPECIFIC_RISK = _random.uniform(15, 35, ASSETS)
RETURNS = _random.uniform(3, 11, ASSETS)
HELD = _random.dirichlet(np.full(ASSETS, 5.0))
CURRENCY_SPLIT = _random.dirichlet(np.ones(5), ASSETS)
MEMBERSHIP = np.kron(np.eye(SECTORS), np.ones(ASSETS // SECTORS))
MARKET = np.array([1.0, 0.0, 0.0])


def build(mistake: str | None) -> Case:
    culprits = list(CULPRITS[mistake])
    weights = cp.Variable(ASSETS, name="weights", nonneg=True)
    exposure = cp.Variable(FACTORS, name="exposure")
    sector_share = cp.Variable(SECTORS, name="sector_share", nonneg=True)
    trading_days = cp.Variable(name="trading_days")
    hedge = cp.Variable(name="futures", nonneg=True)
    if mistake == "confounded":
        # Both instruments follow the same index at the same cost.
        hedge = hedge + cp.Variable(name="swaps", nonneg=True)

    # The sectors are in dollars when the units are wrong.
    fund = 5e8 if mistake == "units" else 1.0
    # A range that stops one short leaves the last sector undefined.
    defined = SECTORS - 1 if mistake == "missing" else SECTORS
    rows = {
        "budget": cp.sum(weights) == 1,
        "factor_model": exposure == LOADINGS.T @ weights - hedge * MARKET,
        "sector_total": sector_share[:defined] == fund * MEMBERSHIP[:defined] @ weights,
        "sector_cap": sector_share <= 0.3 * fund,
        "return_target": RETURNS @ weights >= (12.0 if mistake == "unreachable" else 8.5),
    }
    if mistake == "extra":
        rows["cash_buffer"] = cp.sum(sector_share) == 0.98
    if mistake == "redundant":
        rows["fully_allocated"] = cp.sum(sector_share) == 1
    if mistake == "parallel":
        # Each asset's split was exported with seven decimals, so it only nearly adds up to one.
        rows["currency_cover"] = CURRENCY_SPLIT.round(7).sum(axis=1) @ weights == 1

    variance = cp.sum_squares(cp.multiply(FACTOR_RISK, exposure))
    variance += cp.sum_squares(cp.multiply(SPECIFIC_RISK, weights))
    cost = 0.02 * variance + 3 * hedge + 20 * cp.quad_over_lin(weights - HELD, trading_days)
    if mistake != "no_minimiser":
        # Without a cost of delay, slower trading is always cheaper.
        cost += 0.05 * trading_days

    problem = cp.Problem(cp.Minimize(cost), [row.set_label(name) for name, row in rows.items()])
    with warnings.catch_warnings(), suppress(cp.SolverError):
        warnings.simplefilter("ignore")
        problem.solve(solver=cp.CLARABEL)
    return Case(problem, culprits)
