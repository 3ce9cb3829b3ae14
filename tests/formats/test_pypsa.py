"""Nodal prices of a PyPSA network, against solving again with a little more and less load."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import verify

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
HOURS = pd.date_range("2025-01-01", periods=3, freq="h")


def network(*, is_committed):
    grid = pypsa.Network(snapshots=HOURS)
    grid.add("Bus", ["old town", "port"])
    grid.add("Line", "link", bus0="old town", bus1="port", x=1, s_nom=40)
    grid.add("Load", "homes", bus="old town", p_set=[20, 40, 55])
    grid.add("Load", "cranes", bus="port", p_set=[10, 10, 10])
    rules = {"committable": True, "p_min_pu": 0.3, "start_up_cost": 9} if is_committed else {}
    grid.add("Generator", "base", bus="port", p_nom=100, marginal_cost=20, **rules)
    grid.add("Generator", "peak", bus="old town", p_nom=30, marginal_cost=70, **rules)
    return grid


def one_sided_prices(grid):
    """HiGHS solves the model again, with its integers fixed and one balance moved."""
    highs, step = grid.model.to_highspy(), 1e-3
    highs.silent()
    for j in np.flatnonzero(grid.model.matrices.vtypes == "B"):
        highs.changeColBounds(j, *[round(grid.model.matrices.sol[j])] * 2)
    balance, base = grid.model.constraints["Bus-nodal_balance"], grid.objective
    for label, load in zip(balance.labels.values.flat, balance.rhs.values.flat):
        [row], ends = np.flatnonzero(grid.model.matrices.clabels == label), []
        for side in (-1, 1):
            highs.changeRowBounds(row, *[load + side * step] * 2)
            highs.run()
            is_solved = highs.getModelStatus().name == "kOptimal"
            ends.append(side * ((highs.getObjectiveValue() - base) / step if is_solved else np.inf))
        highs.changeRowBounds(row, load, load)
        yield ends


@pytest.mark.parametrize("is_committed", [False, True])
def test_nodal_prices_agree_with_one_sided_solves(is_committed):
    grid = network(is_committed=is_committed)
    grid.optimize(log_to_console=False)
    table = verify.prices(grid).to_frame("Bus-nodal_balance")
    assert set(table.index.get_level_values("snapshot")) == set(HOURS)
    assert set(table.index.get_level_values("name")) == {"old town", "port"}
    assert table.attrs == {"status": "holds", "evidence": "exact"}
    assert (table["lower"] < table["upper"]).any()
    np.testing.assert_allclose(table.to_numpy(), list(one_sided_prices(grid)), atol=1e-4)


def test_a_network_without_a_model_is_left_without_one():
    grid = network(is_committed=True)
    assert verify.audit(grid, time_limit=None).checks["solution"].status == "holds"
    assert grid._model is None
    assert grid.generators_t.p.empty


def test_buses_that_pypsa_lists_apart_are_in_the_same_table():
    grid = network(is_committed=False)
    grid.add("Generator", [f"spare {k}" for k in range(50)], bus="port", p_nom=1, marginal_cost=99)
    grid.snapshot_weightings.loc[:, :] = 2.0
    grid.optimize(log_to_console=False)
    assert any("meshed" in name for name in grid.model.constraints)
    found = verify.prices(grid, only="Bus-nodal_balance", time_limit=None)
    assert found.to_frame("Bus-nodal_balance").xs("port", level="name")["lower"][HOURS[2]] == 40
    assert "divided by that weight" in found.notes[-1]
