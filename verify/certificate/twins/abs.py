"""abs(t) is max(t, −t)."""

from verify.arithmetic.scalars import Scalar
from verify.certificate.chart import Chart, Twin
from verify.certificate.jets import Jet
from verify.certificate.twins.max import maximum


class Absolute(Twin):
    name, degree = "abs", 1

    def local(self, t: list[Jet], settings: list[Scalar], chart: Chart) -> Jet:
        return maximum({">= 0": t[0], "<= 0": -t[0]}, chart)


TWIN = Absolute()
