"""norm(t₁, t₂, ...) is the least s with (s, t) in the second-order cone."""

from flint import fmpq

from verify.arithmetic.elementary import sqrt
from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import Vector, dot
from verify.certificate.chart import Chart, Twin
from verify.certificate.cones import CONES
from verify.certificate.jets import Jet, mix, to_the
from verify.expression.graph import Node, add, call


class Norm(Twin):
    name, arity = "norm", None

    def formula(self, *args: Node) -> Node:
        return call("sqrt", add(t**2 for t in args))

    def local(self, t: list[Jet], settings: list[Scalar], chart: Chart) -> Jet:
        if any(chart.side(entry.value) for entry in t):
            return to_the(mix((ONE, entry * entry) for entry in t), fmpq(1, 2))
        s = chart.unknown(ZERO, _length)
        chart.cone(CONES["second_order"], [s, *t])
        return s


def _length(d: Vector) -> Scalar:
    return sqrt(square) if sign(square := dot(d, d)) else ZERO


TWIN = Norm()
