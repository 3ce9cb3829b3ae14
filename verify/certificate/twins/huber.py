"""huber(t, δ) is t²/2 up to |t| = δ. Beyond, it is the least (|t| − p)²/2 + δp over p >= 0."""

from flint import fmpq

from verify.arithmetic.scalars import Scalar
from verify.certificate.chart import Chart, Twin
from verify.certificate.jets import Jet, mix
from verify.expression.graph import Node, call, num

_HALF = fmpq(1, 2)


class Huber(Twin):
    name, settings, degree = "huber", ("δ",), 2

    def formula(self, *args: Node) -> Node:
        t, delta = args
        return (t**2 - call("max", call("abs", t) - delta, num(0)) ** 2) / 2

    def local(self, t: list[Jet], settings: list[Scalar], chart: Chart) -> Jet:
        (delta,) = settings
        for label, size in (("<= δ", t[0]), (">= -δ", -t[0])):
            beyond = chart.side(size.value - delta)
            if beyond > 0:
                return mix([(delta, size - delta * _HALF)])
            if beyond == 0:
                p = chart.bend(label, size - delta)
                return mix([(_HALF, (size - p) * (size - p)), (delta, p)])
        return mix([(_HALF, t[0] * t[0])])


TWIN = Huber()
