"""Points at which to test a prox: drawn at many scales, or planted exactly on its kinks."""

from random import Random

from flint import fmpq

from verify.convex.composed import Composed
from verify.convex.function import ConvexFunction
from verify.convex.semidefinite_indicator import SemidefiniteIndicator
from verify.convex.separable import SeparableSum
from verify.convex.sparse_group import SparseGroup
from verify.convex.walls import is_piecewise_quadratic, walls
from verify.errors import Undecided
from verify.linear.sparse import dense, dot
from verify.scalars.number import ONE, ZERO, Scalar, to_float

_SCALES = (fmpq(1, 8), fmpq(1, 2), ONE, ONE, fmpq(4), fmpq(256))


def drawn(size: int, random: Random) -> list[Scalar]:
    """Short numbers that floats hold exactly, with many zeros and ties."""
    scale, share = random.choice(_SCALES), random.choice([0.4, 0.8, 1])
    return [scale * random.randint(-5, 5) * (random.random() < share) for _ in range(size)]


def planted(f: ConvexFunction, random: Random) -> list[Scalar]:
    """Most often a kink of the prox for γ = 1, or the centre of a norm or a ball."""
    z = drawn(f.size, random)
    if isinstance(f, SeparableSum):
        share = random.choice([0.5, 1])
        for indices, part in f.blocks:
            for i, a in zip(indices, planted(part, random) if random.random() < share else ()):
                z[i] = a
        return z
    if isinstance(f, Composed):
        return f.nearest(z, planted(f.inner, random))
    if isinstance(f, SemidefiniteIndicator):
        return _singular_matrix(f.order, random)
    if isinstance(f, SparseGroup) and random.random() < 0.5:
        return planted(f.inner, random)
    if is_piecewise_quadratic(f) and random.random() < 0.6:
        return _on_nearest_wall(f, z)
    # A point d of one piece of the graph of ∂q, plus a slope d* of another, is often on both.
    centre = getattr(f, "centre", None)
    centre = centre if isinstance(centre, list) else [ZERO] * f.size
    z = [a + c for a, c in zip(z, centre)]
    d, base = f.prox(z), f.prox(centre)
    return random.choice([d, [c + a - b for c, a, b in zip(base, z, d)], base])


def _on_nearest_wall(f: ConvexFunction, z: list[Scalar]) -> list[Scalar]:
    try:
        found = walls(f, z, ONE)
    except Undecided:  # z is on many kinks already
        return z
    if not found:
        return z
    a, room = min(found, key=lambda w: to_float(w.room * w.room / dot(w.normal, w.normal)))
    return [entry + room * rate / dot(a, a) for entry, rate in zip(z, dense(a, f.size))]


def _singular_matrix(order: int, random: Random) -> list[Scalar]:
    entries = [ZERO] * order**2
    for _ in range(random.randrange(order)):
        side, v = random.choice([-1, 1]), [random.randint(-2, 2) for _ in range(order)]
        entries = [a + side * v[k // order] * v[k % order] for k, a in enumerate(entries)]
    return entries
