"""Exact solutions of nonlinear systems: guess the coordinates, then examine the point."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from verify.errors import NotSmooth, Undecided
from verify.kernel.points.point import Point, at_origin, examine
from verify.linear.exact.elimination import CONSTANT, Echelon
from verify.linear.sparse import dense
from verify.model.system import System
from verify.newton.active_set import Estimate
from verify.scalars.number import ONE, Scalar, is_rational, to_float
from verify.scalars.recognition import as_algebraic, as_rational, simplest
from verify.search.iterate import Iterate

# Lattice reduction, and arithmetic in the field that they generate, is slow for more.
_MAX_IRRATIONALS = 12


def examined(system: System, x: Sequence[Scalar] | None) -> Point | None:
    with suppress(NotSmooth, Undecided):
        return None if x is None else examine(system, x)
    return None


def rounded(estimate: Estimate, error: float) -> list[Scalar] | None:
    """The user's variables as fractions, if all are too simple to be this close by chance."""
    x: list[Any] = []
    for value in estimate.x[: estimate.sample.floats.system.n].tolist():
        x.append(as_rational(value, error * (1 + abs(value))))
        if x[-1] is None:
            return None
    return x


def simplified(estimate: Estimate, error: float) -> list[Scalar] | None:
    """The simplest fractions within the error, unless floats can tell that they are no solution.
    Newton's steps only creep toward a singular point."""
    floats, scales = estimate.sample.floats, estimate.scales
    x = [simplest(v, error * (1 + abs(v))) for v in estimate.x[: floats.system.n].tolist()]
    with suppress(NotSmooth):
        sample, tolerance = floats.at(floats.lift(map(to_float, x))), 1e-11 * scales.length
        excess = sample.g / scales.row
        is_free = abs(sample.J[excess > -tolerance]).sum(axis=0) == 0
        misses = [excess, -excess[floats.is_equality], abs(sample.F / scales.map)[is_free]]
        return x if all((miss < tolerance).all() for miss in misses) else None
    return None


def recognised(iterate: Iterate, *, algebraic: bool) -> list[Scalar] | None:
    x, allowed = list[Any](), _MAX_IRRATIONALS if algebraic else 0
    for value in iterate.x[: iterate.system.n]:
        x.append(value if is_rational(value) else as_rational(value, iterate.error))
        if x[-1] is None and (allowed := allowed - 1) < 0:
            return None
    for j in (j for j, guess in enumerate(x) if guess is None):
        x[j] = as_algebraic(iterate.z[j], iterate.error)
        if x[j] is None:
            return None
    return x


def on_affine_rows(iterate: Iterate) -> list[Scalar] | None:
    """The exact point that the active affine rows and the recognised coordinates fix, if they do.

    It finds a coordinate at a bound such as π/2, which could not be recognised from its digits.
    """
    system = iterate.system
    rows = [system.rows[i] for i in iterate.tight if system.rows[i].g.degree <= 1]
    if not any(row.g.rest for row in rows):
        return None
    origin, unrecognised = at_origin(system, rows), 0
    equations = [{**origin.gradient(k), CONSTANT: origin.g(k)} for k in range(len(rows))]
    for j, value in enumerate(iterate.x):
        guess = value if is_rational(value) else as_algebraic(value, iterate.error)
        if guess is not None:
            equations.append({j: ONE, CONSTANT: -guess})
        elif (unrecognised := unrecognised + 1) > min(len(rows), _MAX_IRRATIONALS):
            return None
    with suppress(Undecided):
        echelon = Echelon(equations)
        if echelon.consistent and len(echelon.solved) == system.size:
            return dense(echelon.complete({CONSTANT: ONE}), system.size)[: system.n]
    return None
