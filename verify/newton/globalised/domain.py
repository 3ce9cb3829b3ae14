"""Finding a point at which every function is defined."""

import numpy as np

from verify.model.floats import Floats, Sample
from verify.newton.globalised.space import Hopeless, Space


def enter_domain(space: Space, x: Floats) -> Sample:
    for spread in np.repeat([1e-3, 0.1, 1, 10, 1000], 8):
        if sample := space.at(space.scattered(x, spread)):
            return sample
    raise Hopeless("no point was found at which every function is defined")
