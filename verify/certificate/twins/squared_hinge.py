"""squared_hinge(t) is t² above 0. Below, it is the least (t + p)² over p >= 0."""

from verify.arithmetic.scalars import ZERO, Scalar
from verify.certificate.chart import Chart, Twin
from verify.certificate.jets import Jet
from verify.expression.graph import Node, call


class SquaredHinge(Twin):
    name, degree = "squared_hinge", 2

    def formula(self, *args: Node) -> Node:
        (t,) = args
        return t * (t + call("abs", t)) / 2

    def local(self, t: list[Jet], settings: list[Scalar], chart: Chart) -> Jet:
        side = chart.side(t[0].value)
        if side:
            return t[0] * t[0] if side > 0 else Jet(ZERO)
        shifted = t[0] + chart.bend(">= 0", -t[0])
        return shifted * shifted


TWIN = SquaredHinge()
