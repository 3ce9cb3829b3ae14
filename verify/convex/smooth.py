"""Functions that are smooth inside their domain: means, p-norms, and the boundaries of cones."""

from collections.abc import Sequence
from functools import partial

from flint import fmpq

from verify.convex.ranked import times
from verify.errors import Cause, InputError, OnKink, Undecided
from verify.expression import graph
from verify.expression.defined import Definition, halves, number
from verify.expression.graph import Node, call
from verify.scalars.elementary import power, ramp
from verify.scalars.number import Scalar, sign


class Smooth(Definition):
    arity: int | None = None
    is_smooth = True


def _log_of_product(bases: Sequence[Node], exponents: Sequence[Node]) -> Node:
    return graph.add(w * call("log", t) for t, w in zip(bases, exponents))


class GeometricMean(Smooth):
    """geo_mean(t₁, …, tₙ, w₁, …, wₙ) = Π tᵢ^wᵢ"""

    name = "geo_mean"

    def formula(self, *args: Node) -> Node:
        return call("exp", _log_of_product(*halves(self.name, args)))


class ExponentialCone(Smooth):
    """exp_cone(x, y, z) = y·exp(x/y) − z, for y > 0."""

    name, arity = "exp_cone", 3

    def formula(self, *args: Node) -> Node:
        x, y, z = args
        return call("exp", x / y + call("log", y)) - z


class PowerCone(Smooth):
    """pow_cone(z, t₁, …, tₙ, w₁, …, wₙ) has the sign of |z| − Π tᵢ^wᵢ, and its gradient where that
    is zero. Unlike it, it is smooth at z = 0."""

    name = "pow_cone"

    def formula(self, *args: Node) -> Node:
        mean = call("exp", _log_of_product(*halves(self.name, args[1:])))
        return (args[0] ** 2 / mean - mean) / 2


class PNorm(Smooth):
    """pnorm(t₁, …, tₙ, p) = (Σ |tᵢ|^p)^(1/p). For p < 1 the entries must be positive."""

    name = "pnorm"

    def formula(self, *args: Node) -> Node:
        entries, p = args[:-1], number("the p of pnorm", args[-1])
        if not (entries and p):
            raise InputError("write pnorm(t1, ..., p), with a p that is not zero")
        if p > 1:
            return graph.primitive(partial(_norm, p), entries)
        powers = (call("exp", call("log", t) * p) for t in entries)
        return graph.power(graph.add(powers), graph.num(1 / p))


def _norm(p: fmpq, t: Sequence[Scalar], order: int) -> graph.Derivatives:
    def size(a: Scalar, exponent: fmpq, parity: int = 1) -> Scalar:
        if exponent <= 0:
            return power(a * sign(a), exponent)
        # Floats do not mix with the exact zero that a ramp may give.
        return (ramp(a, exponent) or 0) + parity * (ramp(-a, exponent) or 0) + 0 * a

    total = sum(size(a, p) for a in t)
    if not order:
        return ramp(total, 1 / p), [], []
    where = "the kink of 'pnorm'" if p >= 2 else "a zero entry of 'pnorm', where it is not smooth"
    try:
        if not sign(total) or (p < 2 and not all(map(sign, t))):
            raise OnKink(f"the point lies on {where}")
    except Undecided:
        raise Undecided(f"the point may lie on {where}", Cause.KINK) from None
    length = power(total, 1 / p)
    slopes = [size(a, p - 1, -1) * length / total for a in t]
    scaled = [times(1 - p, slope / length) for slope in slopes]
    hessian = [[a * b for b in slopes] for a in scaled] if order > 1 else []
    for i, row in enumerate(hessian):
        row[i] = row[i] + times(p - 1, size(t[i], p - 2) * length / total)
    return length, slopes, hessian


KINDS = GeometricMean(), ExponentialCone(), PowerCone(), PNorm()
