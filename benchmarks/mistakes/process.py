"""An isomerisation loop in Pyomo: mixer, cooled reactor, flash, and recycle with a purge.

Flows are in kmol/h. The flowsheet is square, and fixed variables are its specifications.
"""

import pyomo.environ as pyo

from .case import Case

CULPRITS = {
    None: [],
    "missing": ["purge_fraction"],
    "extra": ["production_target"],
    "redundant": ["overall_balance"],
    "unreachable": ["production_target"],
    "units": ["duty", "reaction_heat", "jacket_balance"],
    "confounded": ["activity", "volume"],
    "parallel": ["metered_moles", "metered_mass"],
    "no_minimiser": ["volume"],
}

FEED = {"reactant": 90.0, "product": 0.0, "inert": 10.0}
STOICHIOMETRY = {"reactant": -1, "product": 1, "inert": 0}
VAPOUR_PRESSURE = {"reactant": 12.0, "product": 1.0, "inert": 150.0}  # bar
# The species are isomers, so these differ only by the rounding of their sources.
MOLAR_MASS = {"reactant": 72.14878, "product": 72.14878, "inert": 72.14879}
HEAT_OF_REACTION = 0.04  # GJ/kmol
COOLANT_UPTAKE = 0.0836  # GJ/t


def build(mistake: str | None) -> Case:
    culprits = list(CULPRITS[mistake])
    model = _flowsheet(duty_per_gigajoule=1e9 if mistake == "units" else 1.0)
    _plant(model, mistake)
    results = pyo.SolverFactory("ipopt").solve(model, load_solutions=False)
    # Pyomo warns about a failed solve or refuses to load it, but its last point is wanted too.
    results.solver.status = pyo.SolverStatus.ok
    model.solutions.load_from(results)
    return Case(model, culprits)


def _flowsheet(duty_per_gigajoule: float) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("isomerisation")
    m.species = pyo.Set(initialize=list(FEED))

    def nonnegative(start, *index):
        return pyo.Var(*index, domain=pyo.NonNegativeReals, initialize=start)

    m.feed = nonnegative(FEED, m.species)
    m.volume = nonnegative(8.0)
    m.activity = nonnegative(0.9)
    m.temperature = nonnegative(420.0)
    m.pressure = nonnegative(4.0)
    m.purge_fraction = pyo.Var(bounds=(0, 1), initialize=0.25)
    for given in (m.feed, m.volume, m.activity, m.temperature, m.pressure, m.purge_fraction):
        given.fix()

    m.inlet = nonnegative(50.0, m.species)
    m.outlet = nonnegative(50.0, m.species)
    m.recycle = nonnegative(15.0, m.species)
    m.vent = nonnegative(5.0, m.species)
    m.x = nonnegative(1 / 3, m.species)
    m.y = nonnegative(1 / 3, m.species)
    m.liquid = nonnegative(80.0)
    m.vapour = nonnegative(60.0)
    m.rate_constant = nonnegative(50.0)
    m.extent = nonnegative(70.0)
    m.duty = nonnegative(3.0 * duty_per_gigajoule)
    m.coolant = nonnegative(30.0)

    def for_each_species(rule):
        return pyo.Constraint(m.species, rule=lambda _, s: rule(s))

    m.mixer = for_each_species(lambda s: m.inlet[s] == m.feed[s] + m.recycle[s])
    m.arrhenius = pyo.Constraint(
        expr=m.rate_constant == 50 * pyo.exp(7000 * (1 / 415 - 1 / m.temperature))
    )
    m.rate_law = pyo.Constraint(
        expr=m.extent
        == m.activity * m.volume * m.rate_constant * m.outlet["reactant"] / sum(m.outlet.values())
    )
    m.reactor = for_each_species(lambda s: m.outlet[s] == m.inlet[s] + STOICHIOMETRY[s] * m.extent)
    m.reaction_heat = pyo.Constraint(
        expr=m.duty == duty_per_gigajoule * HEAT_OF_REACTION * m.extent
    )
    m.jacket_balance = pyo.Constraint(
        expr=m.duty == duty_per_gigajoule * COOLANT_UPTAKE * m.coolant
    )
    m.flash = for_each_species(lambda s: m.outlet[s] == m.liquid * m.x[s] + m.vapour * m.y[s])
    m.raoult = for_each_species(lambda s: m.pressure * m.y[s] == VAPOUR_PRESSURE[s] * m.x[s])
    m.sum_x = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.sum_y = pyo.Constraint(expr=sum(m.y.values()) == 1)
    m.split = for_each_species(lambda s: m.vent[s] == m.purge_fraction * m.vapour * m.y[s])
    m.splitter = for_each_species(lambda s: m.vent[s] + m.recycle[s] == m.vapour * m.y[s])
    return m


def _plant(m: pyo.ConcreteModel, mistake: str | None) -> None:
    production = m.liquid * m.x["product"]
    if mistake == "missing":
        m.purge_fraction.unfix()
    elif mistake == "extra":
        # The plant could make this much, but no specification is freed in exchange.
        m.production_target = pyo.Constraint(expr=production == 80)
    elif mistake == "redundant":
        m.overall_balance = pyo.Constraint(
            expr=sum(m.feed.values()) == m.liquid + sum(m.vent.values())
        )
    elif mistake == "unreachable":
        # No reactor makes more product than there is reactant in the feed.
        m.volume.unfix()
        m.production_target = pyo.Constraint(expr=production == 95)
    elif mistake == "confounded":
        # Plant data reveal only the product of these two.
        m.activity.unfix()
        m.volume.unfix()
        m.measured_production = pyo.Constraint(expr=production == 78)
    elif mistake == "parallel":
        # Two meters cannot tell isomers apart.
        m.feed["reactant"].unfix()
        m.feed["inert"].unfix()
        m.metered_moles = pyo.Constraint(expr=sum(m.feed.values()) == sum(FEED.values()))
        m.metered_mass = pyo.Constraint(
            expr=sum(MOLAR_MASS[s] * m.feed[s] for s in FEED)
            == sum(MOLAR_MASS[s] * FEED[s] for s in FEED)
        )
    elif mistake == "no_minimiser":
        # A larger reactor always loses less, and its size costs nothing.
        m.volume.unfix()
        m.lost_reactant = pyo.Objective(expr=m.vent["reactant"] + m.liquid * m.x["reactant"])
