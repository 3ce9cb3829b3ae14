"""A fit of the reactions A → B → C to three batch runs, with NumPy and SciPy's `minimize`.

Rates are per hour, activation energies in 10 kJ/mol and charges in mol/L. The make-up of the
stock and the detector's response to each species are fitted too.
"""

import warnings

import numpy as np
from scipy.optimize import minimize

import verify

from .case import Case

CULPRITS = {
    None: [],
    "missing": ["charge", "response"],
    "extra": ["constraints[4]"],
    "redundant": ["constraints[4]"],
    "unreachable": ["constraints[4]"],
    "units": ["charge"],
    "confounded": ["activity", "rate[0]"],
    "parallel": ["constraints[4]", "constraints[5]"],
    "no_minimiser": ["saturation"],
}

TIMES = np.array([0.1, 0.3, 0.6, 1.0, 1.5, 2.2, 3.0, 4.5])
TEMPERATURES = (318.15, 333.15, 348.15)
TRUTH = {
    "rate": np.array([1.4, 0.3]),
    "energy": np.array([5.2, 5.8]),
    "charge": np.array([0.9, 1.0, 1.1]),
    "fraction": np.array([0.9, 0.06, 0.04]),
    "response": np.array([1.0, 1.3, 0.8]),
}
# Each family has its starting values, a lower bound and an upper bound.
FAMILIES = {
    "rate": ([1.0, 0.2], 0.1, 5.0),
    "energy": ([5.0, 6.0], 2.0, 12.0),
    "charge": ([1.0, 1.0, 1.0], 0.0, np.inf),
    "fraction": ([0.9, 0.05, 0.05], 0.0, 1.0),
    "response": ([1.0, 1.0, 1.0], 0.0, np.inf),
}


def _rates(p, temperature):
    return p["rate"] * np.exp(p["energy"] * (1e4 / 8.314 * (1 / 333.15 - 1 / temperature)))


def _composition(p, temperature, time):
    first, second = _rates(p, temperature)
    first = first * p["activity"][0] if "activity" in p else first
    a0, b0, c0 = p["fraction"]
    first_decay, second_decay = np.exp(-first * time), np.exp(-second * time)
    a = a0 * first_decay
    b = b0 * second_decay + a0 * first / (second - first) * (first_decay - second_decay)
    return a, b, a0 + b0 + c0 - a - b


def _signals(p):
    signals = np.concatenate(
        [
            charge * response * share
            for charge, temperature in zip(p["charge"], TEMPERATURES)
            for response, share in zip(p["response"], _composition(p, temperature, TIMES))
        ]
    )
    return signals / (1 + signals / p["saturation"][0]) if "saturation" in p else signals


def _measure():
    """The detector reads slightly high at the top of its range, so it shows no saturation."""
    exact = _signals(TRUTH)
    return exact + 0.03 * exact**2 + np.random.default_rng(3).normal(0, 0.01, exact.size)


MEASURED = _measure()


def build(mistake: str | None) -> Case:
    culprits = list(CULPRITS[mistake])
    families = dict(FAMILIES)
    # The charges are in nmol/L when the units are wrong.
    per_molar = 1e9 if mistake == "units" else 1.0
    families["charge"] = ([per_molar] * 3, 0.0, np.inf)
    if mistake == "confounded":
        # Every run has the same catalyst, so its activity only ever multiplies the first rate.
        families["activity"] = ([1.0], 0.0, np.inf)
    if mistake == "no_minimiser":
        families["saturation"] = ([10.0], 1.0, np.inf)

    names, start, bounds, places = [], [], [], {}
    for family, (values, lower, upper) in families.items():
        places[family] = slice(len(start), len(start) + len(values))
        names += [f"{family}[{k}]" for k in range(len(values))] if len(values) > 1 else [family]
        start += values
        bounds += [(lower, upper)] * len(values)

    def unpack(x):
        p = {family: x[place] for family, place in places.items()}
        return p | {"charge": p["charge"] / per_molar}

    def misfit(x):
        return 50 * np.sum((_signals(unpack(x)) - MEASURED) ** 2)

    constraints = [
        {"type": kind, "fun": lambda x, row=row: row(unpack(x))} for kind, row in _rows(mistake)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = minimize(misfit, start, bounds=bounds, constraints=constraints)
    problem = verify.from_scipy(misfit, result, bounds=bounds, constraints=constraints, names=names)
    return Case(problem, culprits)


def _rows(mistake):
    rows = [
        ("eq", lambda p: np.sum(p["fraction"]) - 1),
        ("eq", lambda p: p["fraction"][0] - 0.9),
        ("ineq", lambda p: p["energy"][1] - p["energy"][0] - 1),
    ]
    if mistake != "missing":
        # Only the weighed total separates the charges from the detector's responses.
        rows.append(("eq", lambda p: np.sum(p["charge"]) - 3))
    if mistake in ("extra", "redundant"):
        # The assay of A has already put the impurities at a tenth.
        impurities = 0.08 if mistake == "extra" else 0.1
        rows.append(("eq", lambda p: p["fraction"][1] + p["fraction"][2] - impurities))
    if mistake == "unreachable":
        # Even at the slowest allowed rate, too much B has decayed after two hours.
        rows.append(("ineq", lambda p: _composition(p, 333.15, 2.0)[1] - 0.9))
    if mistake == "parallel":
        # One published rate is entered twice, once with its temperature in single precision.
        rows += [
            ("eq", lambda p, at=at: _rates(p, at)[0] - _rates(TRUTH, at)[0])
            for at in (343.15, float(np.float32(343.15)))
        ]
    return rows
