"""Finding a start that is strictly within the bounds and the domain of every function."""

from collections.abc import Iterator

import numpy as np

from verify.errors import NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.jets import Tape
from verify.linear.bounds.inertia import Floats
from verify.model.floats import Sample
from verify.newton.globalised.space import Hopeless, Space
from verify.scalars.elementary import DOMAINS
from verify.scalars.number import to_float


def _arguments(space: Space) -> Iterator[tuple[Tape, float, float]]:
    """Each argument that must lie in an open interval, inner ones first."""
    for node in graph.nodes(space.system.rests()):
        is_root = node.op == "pow" and to_float(constant_value(node.args[1])) % 1 != 0
        if node.degree and (is_root or node.op in DOMAINS):
            low, high = DOMAINS["log" if is_root else node.op]
            interval = -np.inf if low is None else low, np.inf if high is None else high
            yield Tape(node.args[:1], [node.op]), *interval


def _relax(x: Floats, argument: Tape, low: float, high: float, margin: float) -> None:
    """Move x along the argument's gradient until its linearisation is within the interval."""
    try:
        ((value, gradient, _),) = argument.run(x.tolist(), 1, to_float)
    except (NotSmooth, Undecided):
        return
    slopes = np.array(list(gradient.values()))
    if not low < float(value) < high and slopes.any():
        target = low + margin if float(value) <= low else high - margin
        x[list(gradient)] += (target - value) * slopes / (slopes @ slopes)


def interior(space: Space, x: Floats) -> Sample:
    """A usable point near x."""
    for margin in (1e-2, 1e-5):
        if sample := space.at(space.inside(x, margin)):
            return sample
    arguments = list(_arguments(space))
    # Overflow is the other way out of a domain, and a point nearer to zero cures it.
    tries = [(1, 1e-3), (1, 0.1), (0.1, 0.1), (1, 1), (1e-3, 0.1), (0, 0.1), (0, 1), (1, 10)]
    for shrink, spread in tries:
        trial = space.scattered(shrink * x, spread)
        for margin in 0.5 * 0.9 ** np.arange(100 if arguments else 1):
            for argument in arguments:
                _relax(trial, *argument, margin)
            trial = space.inside(trial, 1e-2 * margin)
            if sample := space.at(trial):
                return sample
    raise Hopeless("no point was found at which every function is defined and smooth")
