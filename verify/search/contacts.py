"""The likely state of each contact, in floating point."""

from collections.abc import Sequence

import numpy as np

from verify.kernel.branches.contacts import Guess
from verify.linear.bounds.inertia import Floats
from verify.model.problem import Problem
from verify.newton.friction import arrays, solved
from verify.scalars.number import Scalar, to_float
from verify.scalars.reading import rational

_POLISHING_STEPS = 60


# Relative to its own terms, a contact this near to another state may be in either.
MARGINS = (1e-9, 1e-6, 1e-13)


def polished(problem: Problem, given: Sequence[Scalar], radius: float) -> list[Scalar]:
    """A solver's error can hide the states, so they are read at a better point if one is near."""
    r = np.array([*map(to_float, given)])
    better = solved(problem, r, 1e-15, _POLISHING_STEPS).r if radius else r
    is_near = np.abs(better - r).max() <= radius * (1 + np.abs(r).max())
    return [*map(rational, better.tolist())] if is_near and radius else list(given)


def measured(problem: Problem, at: Sequence[Scalar]) -> tuple[Floats, Floats]:
    """For each contact, z and the size of the terms that make it up."""
    r, (W, b, _) = np.array([*map(to_float, at)]), arrays(problem)
    shape = len(problem.contacts), -1
    rho = np.array([[to_float(contact.rho)] for contact in problem.contacts])
    z = r.reshape(shape) - rho * (W @ r + b).reshape(shape)
    terms = np.abs(r).reshape(shape) + rho * (abs(W) @ np.abs(r) + np.abs(b)).reshape(shape)
    return z, np.maximum(terms.max(axis=1), 1e-7 * terms.max())


def guesses(problem: Problem, at: Sequence[Scalar], margin: float) -> list[Guess]:
    z, sizes = measured(problem, at)
    return [Guess(each, margin * size or margin) for each, size in zip(z.tolist(), sizes.tolist())]
