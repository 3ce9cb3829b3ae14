"""max(t₁, t₂, ...) is the least s with every tⱼ <= s."""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce

from verify.arithmetic.scalars import Scalar, sign
from verify.arithmetic.sparse import dot
from verify.certificate.chart import Chart, Twin
from verify.certificate.jets import Jet


class Maximum(Twin):
    name, arity, degree = "max", None, 1

    def local(self, t: list[Jet], settings: list[Scalar], chart: Chart) -> Jet:
        return maximum({str(k): piece for k, piece in enumerate(t, 1)}, chart)


def maximum(pieces: Mapping[str, Jet], chart: Chart) -> Jet:
    top = _largest(pieces.values(), chart.side)
    tied = {k: t for k, t in pieces.items() if t is top or chart.side(t.value - top.value) >= 0}
    if len(tied) == 1:
        return top
    s = chart.unknown(
        top.value, lambda d: _largest([Jet(dot(t.gradient, d)) for t in tied.values()], sign).value
    )
    for label, t in tied.items():
        chart.row(label, t - s)
    return s


def _largest(pieces: Iterable[Jet], side: Callable[[Scalar], int]) -> Jet:
    return reduce(lambda best, t: t if side(t.value - best.value) > 0 else best, pieces)


TWIN = Maximum()
