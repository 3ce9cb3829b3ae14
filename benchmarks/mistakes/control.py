"""A gantry crane in CasADi's Opti, which moves a swinging load from rest to rest at least effort.

Units are metres, seconds and radians. The motor's temperature is in kelvin above the air's.
"""

from contextlib import suppress

import casadi as ca
import numpy as np

from .case import Case

CULPRITS = {
    None: [],
    "missing": ["temperature"],
    "extra": ["pickup_point"],
    "redundant": ["drop_point"],
    "unreachable": ["arrival"],
    "units": ["trolley_position"],
    "confounded": ["drive_gain", "command"],
    "parallel": ["arrival", "stays_there"],
    "no_minimiser": ["heat_sink"],
}

STEPS, STEP = 24, 0.25
ROPE, GRAVITY = 4.0, 9.81
ACCELERATION_LIMIT = 1.1


def build(mistake: str | None) -> Case:
    culprits = list(CULPRITS[mistake])
    opti = ca.Opti()

    def variable(name, size=1, start=0.0):
        symbol = opti.variable(size)
        opti.update_user_dict(symbol, {"name": name})
        opti.set_initial(symbol, start)
        return symbol

    def require(name, constraint):
        opti.subject_to(constraint)
        opti.update_user_dict(constraint, {"name": name})

    distance = 15.0 if mistake == "unreachable" else 8.0
    # The position is in counts of a 10 nm encoder when the units are wrong.
    per_metre = 1e8 if mistake == "units" else 1.0
    straight = np.linspace(0, distance * per_metre, STEPS + 1)
    position = variable("trolley_position", STEPS + 1, straight) / per_metre
    speed, angle, swing = (variable(name, STEPS + 1) for name in ("speed", "angle", "swing"))
    temperature = variable("temperature", STEPS + 1)
    acceleration = variable("command", STEPS)
    if mistake == "confounded":
        # The gain is tuned along with the commands that it multiplies.
        gain = variable("drive_gain", start=1.0)
        require("amplifier_range", opti.bounded(0.5, gain, 2))
        acceleration = gain * acceleration
    cooling = 0.1
    if mistake == "no_minimiser":
        cooling = variable("heat_sink", start=cooling)
        require("least_cooling", cooling >= 0.05)

    state = ca.horzcat(position, speed, angle, swing).T
    require("motion", ca.vec(state[:, 1:] - _step().map(STEPS)(state[:, :-1], acceleration.T)) == 0)
    warming = 8 * acceleration**2 - cooling * temperature[1:]
    require("heating", ca.diff(temperature) == STEP * warming)
    require("drive_limit", opti.bounded(-ACCELERATION_LIMIT, acceleration, ACCELERATION_LIMIT))
    require("insulation_limit", opti.bounded(-20, temperature, 80))
    require("departure", state[:, 0] == 0)
    if mistake != "missing":
        require("cold_start", temperature[0] == 0)
    require("arrival", position[-1] == distance)
    require("load_at_rest", state[2:, -1] == 0)
    if mistake == "parallel":
        # Rest is stated as being in the same place an instant later.
        require("stays_there", position[-1] + 1e-7 * speed[-1] == distance)
    else:
        require("trolley_at_rest", speed[-1] == 0)

    load = position + ROPE * ca.sin(angle)
    if mistake == "extra":
        require("pickup_point", load[0] == 0.3)
    if mistake == "redundant":
        require("drop_point", load[-1] == distance)

    cost = STEP * (ca.sumsqr(acceleration) + 10 * ca.sumsqr(angle))
    if mistake == "no_minimiser":
        # Heat now has a price but the heat sink has none, so a larger one is always better.
        cost += 0.05 * STEP * ca.sum1(temperature)
    opti.minimize(cost)
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    with suppress(RuntimeError):
        opti.solve()
    return Case(opti, culprits)


def _step() -> ca.Function:
    """One Runge-Kutta step of the trolley and its pendulum."""
    state, acceleration = ca.SX.sym("state", 4), ca.SX.sym("acceleration")

    def slope(at):
        _, speed, angle, swing = ca.vertsplit(at)
        pull = GRAVITY * ca.sin(angle) + acceleration * ca.cos(angle)
        return ca.vertcat(speed, acceleration, swing, -pull / ROPE - 0.05 * swing)

    k1 = slope(state)
    k2 = slope(state + STEP / 2 * k1)
    k3 = slope(state + STEP / 2 * k2)
    k4 = slope(state + STEP * k3)
    following = state + STEP / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return ca.Function("step", [state, acceleration], [following])
