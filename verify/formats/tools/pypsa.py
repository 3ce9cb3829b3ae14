"""A ``pypsa.Network``, through the linopy model that PyPSA builds for it."""

import re
import warnings
from typing import Any

from verify.formats.tools import linopy
from verify.model.problem import Problem


def read(network: Any) -> Problem:
    # The public property logs a warning where there is no model.
    if (model := network._model) is not None:
        note = "This is the model that PyPSA last built, without any later edit of the network."
    else:
        note = "The network has no model yet, so PyPSA's default model was built from a copy."
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            has_periods = len(network.investment_periods) > 0
            model = network.copy().optimize.create_model(multi_investment_periods=has_periods)
    problem = linopy.read(model, _family)
    problem.name = None if network.name in ("", "Unnamed Network") else network.name
    problem.notes.append(note)
    if len(network.investment_periods) or (network.snapshot_weightings["objective"] != 1).any():
        problem.price_notes = [
            "A price is for a whole snapshot, with its weight in the objective. PyPSA's "
            "marginal_price is this price divided by that weight."
        ]
    return problem


def _family(name: str) -> str:
    """To save memory, PyPSA puts the balances of buses with many components in families apart."""
    return re.sub(r"^Bus-meshed(-[0-9]+)?-nodal_balance$", "Bus-nodal_balance", name)
