"""`assert_prox`: a user's prox and its Jacobian against the exact ones."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from random import Random
from typing import Any

import numpy as np

from verify.calculus.membership import TOLERANCE, Candidate, is_prox_jacobian
from verify.calculus.proximal import whole_q
from verify.convex.separable import SeparableSum
from verify.errors import InputError, Undecided
from verify.formats.loading import as_problem
from verify.linear.sparse import dense
from verify.scalars.number import ONE, ZERO, Scalar, is_rational, to_float
from verify.testing.kinks import drawn, planted

Map = Callable[[Any], Any]


def assert_prox(
    problem: Any,
    prox: Map,
    jacobian: Map | None = None,
    *,
    examples: int = 200,
    tolerance: float = TOLERANCE,
    seed: int = 0,
) -> None:
    """Test NumPy functions of z against the prox of the problem's q, for γ = 1.

    `prox(z)` must be within the relative `tolerance` of the exact prox, and `jacobian(z)` of an
    element of its B-subdifferential. A mean of two elements is not one. Half of the `examples` are
    planted on kinks, a quarter beside them, and a quarter drawn. `AssertionError` gives a small z
    at which a function is wrong or raises.
    """
    __tracebackhide__ = True
    if not callable(prox) or not (jacobian is None or callable(jacobian)):
        raise InputError("prox and jacobian must be functions of z")
    if type(examples) is not int or examples < 1:
        raise InputError(f"examples must be a whole number of at least 1, not {examples!r}")
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise InputError(f"the tolerance must lie between 0 and 1, not {tolerance!r}")
    q = whole_q(as_problem(problem))
    trial = _Trial(q, prox, jacobian, tolerance)
    for z in sorted(islice(_points(q, Random(seed)), examples), key=_intricacy):
        if trial.fault(z):
            z = trial.shrunk(z)
            is_kink = len([*islice(q.prox_jacobians(z), 2)]) > 1
            where = f"At z = {_floats(z).tolist()}{', which is on a kink' * is_kink}"
            raise AssertionError(f"{where}, {trial.fault(z)}")


def _points(q: SeparableSum, random: Random) -> Iterator[list[Scalar]]:
    while True:
        yield planted(q, random)
        yield (z := planted(q, random))
        nudge = ONE / random.choice([16, 2**14])
        yield [_short(a) + nudge * random.randint(-3, 3) for a in z]
        yield drawn(q.size, random)


def _short(value: Scalar) -> Scalar:
    return value if is_rational(value) else ONE * round(to_float(value) * 2**20) / 2**20


def _floats(values: Any) -> Any:
    return np.array([*map(to_float, values)])


def _blurred(z: list[Scalar], scale: float) -> Iterator[list[Scalar]]:
    """z, and points that floats cannot tell from it, which may lie across a kink."""
    yield z
    random, unit = Random(0), ONE * int(scale) / 2**52
    for _ in range(16):
        yield [a + unit * random.randint(-64, 64) for a in z]


def _intricacy(z: list[Scalar]) -> tuple[int, float]:
    values = _floats(z)
    return sum(len(repr(abs(a))) for a in values.tolist()), float(abs(values).sum())


@dataclass(frozen=True)
class _Trial:
    q: SeparableSum
    prox: Map
    jacobian: Map | None
    tolerance: float

    def fault(self, z: list[Scalar]) -> str | None:
        """What is wrong at z, as a clause."""
        n, expected = len(z), _floats(self.q.prox(z))
        found = _output("prox", self.prox, z, (n,))
        if isinstance(found, str):
            return found
        scale = 1 + max(abs(_floats(z)).max(), abs(expected).max())
        if abs(found - expected).max() > self.tolerance * scale:
            return f"prox(z) is {found.tolist()}, but should be {expected.tolist()}."
        if self.jacobian is None:
            return None
        found = _output("jacobian", self.jacobian, z, (n, n))
        if isinstance(found, str):
            return found
        # A continuum whose members cannot be told refutes nothing.
        with suppress(Undecided):
            given = Candidate.of(found, True, self.tolerance)
            if not any(is_prox_jacobian(self.q, near, ONE, given) for near in _blurred(z, scale)):
                B = np.array([_floats(dense(row, n)) for row in next(self.q.prox_jacobians(z)).B])
                return f"jacobian(z) is\n{found}\nand is not in ∂_B prox, which has\n{B}"
        return None

    def shrunk(self, z: list[Scalar]) -> list[Scalar]:
        for i in range(len(z)):
            value = to_float(z[i])
            for simpler in (ZERO, ONE * int(np.sign(value)), ONE * round(value)):
                other = [*z[:i], simpler, *z[i + 1 :]]
                if _intricacy(other) < _intricacy(z) and self.fault(other):
                    z = other
                    break
        return z


def _output(name: str, function: Map, z: list[Scalar], shape: tuple[int, ...]) -> Any:
    """A finite array of this shape, or else a clause that says what is wrong."""
    try:
        with np.errstate(all="ignore"):
            value = function(_floats(z))
        value = np.asarray(value.toarray() if hasattr(value, "toarray") else value, float)
    except Exception as error:
        return f"{name}(z) fails with {error!r}."
    if value.shape != shape and not value.size == 1 == len(z):
        return f"{name}(z) has the shape {value.shape}, but should have {shape}."
    if not np.isfinite(value).all():
        return f"{name}(z) is not finite: {value.tolist()}."
    return value.reshape(shape)
