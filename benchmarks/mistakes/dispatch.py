"""A day's dispatch in linopy: thermal plants, imports and pumped storage under an emission cap.

Power is in GW, energy in GWh, emissions in kt and prices in euros per MWh.
"""

import logging

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from .case import Case

CULPRITS = {
    None: [],
    "missing": ["stored"],
    "extra": ["evening_refill"],
    "redundant": ["daily_energy"],
    "unreachable": ["emission_cap"],
    "units": ["emission_cap"],
    "confounded": ["imports", "contract"],
    "parallel": ["emission_cap", "carbon_cap"],
    "no_minimiser": ["exports", "imports"],
}

HOURS = 2.0
PERIODS = pd.RangeIndex(12, name="period")
PLANTS = pd.Index(["coal", "gas", "peaker"], name="plant")
DEMAND = xr.DataArray([2.1, 1.9, 2.2, 3.1, 3.9, 4.1, 3.7, 3.6, 4.4, 5.2, 4.3, 2.8], [PERIODS])
IMPORT_PRICE = xr.DataArray([52, 49, 54, 61, 70, 73, 66, 64, 79, 96, 76, 58], [PERIODS])
CAPACITY = xr.DataArray([2.0, 1.8, 1.0], [PLANTS])
RUNNING_COST = xr.DataArray([28.0, 45.0, 68.0], [PLANTS])
COST_CURVATURE = xr.DataArray([4.0, 5.0, 9.0], [PLANTS])
EMISSION_FACTOR = xr.DataArray([0.91, 0.37, 0.59], [PLANTS])
EMISSION_CAP = 43.0
EFFICIENCY = 0.9


def build(mistake: str | None) -> Case:
    culprits = list(CULPRITS[mistake])
    m = linopy.Model()
    output = m.add_variables(0, CAPACITY, coords=[PERIODS, PLANTS], name="output")
    imports = m.add_variables(0, coords=[PERIODS], name="imports")
    pumping = m.add_variables(0, 0.5, coords=[PERIODS], name="pumping")
    release = m.add_variables(0, 0.6, coords=[PERIODS], name="release")
    stored = m.add_variables(0, 12, coords=[PERIODS], name="stored")

    exchange, trade_cost = 1 * imports, (IMPORT_PRICE * imports).sum()
    if mistake == "confounded":
        # A contract indexed to the spot price is the same thing as a spot purchase.
        contract = m.add_variables(0, coords=[PERIODS], name="contract")
        exchange, trade_cost = exchange + contract, trade_cost + (IMPORT_PRICE * contract).sum()
    if mistake == "no_minimiser":
        # The tariff beats the cheapest import price, and the line limits only the net flow.
        exports = m.add_variables(0, coords=[PERIODS], name="exports")
        exchange, trade_cost = exchange - exports, trade_cost - 50 * exports.sum()

    supply = output.sum("plant") + exchange + release - pumping
    m.add_constraints(supply == DEMAND, name="balance")
    m.add_constraints(exchange <= 0.9, name="line_limit")
    # The day is a cycle, so these rows fix only the differences between levels.
    inflow = HOURS * (EFFICIENCY * pumping - release / EFFICIENCY)
    m.add_constraints(stored - stored.roll(period=1) - inflow == 0, name="reservoir")
    if mistake != "missing":
        m.add_constraints(stored.loc[11] == 5, name="midnight_level")

    # The cap is in grams when the units are wrong.
    per_kilotonne = 1e9 if mistake == "units" else 1.0
    cap = 12.0 if mistake == "unreachable" else EMISSION_CAP
    emissions = (per_kilotonne * HOURS * EMISSION_FACTOR * output).sum()
    m.add_constraints(emissions <= per_kilotonne * cap, name="emission_cap")

    if mistake == "extra":
        refilled = stored.sel(period=10, drop=True) + inflow.sel(period=11, drop=True)
        m.add_constraints(refilled == 6, name="evening_refill")
    if mistake == "redundant":
        m.add_constraints(HOURS * supply.sum() == HOURS * float(DEMAND.sum()), name="daily_energy")
    if mistake == "parallel":
        # A second permit, in carbon and with rounded factors, covers just the approved plan.
        carbon = HOURS * np.round(EMISSION_FACTOR * 12 / 44, 7)
        approved = float((carbon * build(None).model.solution["output"]).sum())
        m.add_constraints((carbon * output).sum() <= approved, name="carbon_cap")

    fuel = (COST_CURVATURE * output * output).sum() + (RUNNING_COST * output).sum()
    wear = 3 * (pumping * pumping).sum() + 3 * (release * release).sum()
    m.add_objective(HOURS * (fuel + wear + trade_cost))
    _solve_silently(m)
    return Case(m, culprits)


def _solve_silently(m: linopy.Model) -> None:
    logger = logging.getLogger("linopy")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        m.solve("highs", progress=False, output_flag=False)
    finally:
        logger.setLevel(level)
