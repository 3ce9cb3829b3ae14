"""What a certificate needs to know of the point behind a result."""

from collections.abc import Sequence
from typing import NamedTuple

from verify.kernel.branches.pieces import Account, Site
from verify.kernel.sensitivity.products import Product
from verify.scalars.number import ball, text


class Provenance(NamedTuple):
    """An exact point has `x_exact`. An enclosed one has a `centre` of 100 digits, and a `radius`
    that bounds the error of each coordinate and multiplier, relative to 1 + its size. The kernel
    finds either again from its `site`.

    The rest leads from the user's model to the problem of that point: the values that held its
    integers, whether its products were read as an MPEC, and those replaced by their branch.
    """

    x_exact: dict[str, str] | None = None
    centre: dict[str, str] | None = None
    radius: float | None = None
    site: Site | None = None
    anchor: Sequence[float] | None = None
    is_read_as_mpec: bool = False
    products: Sequence[Product] = ()


def provenance(
    account: Account, anchor: Sequence[float] | None = None, is_read_as_mpec: bool = False
) -> Provenance:
    point, names = account.point, account.problem.variables
    found = Provenance(anchor=anchor, is_read_as_mpec=is_read_as_mpec)
    if point.evidence == "numerical":
        return found
    if point.evidence == "exact":
        return found._replace(x_exact=dict(zip(names, map(text, point.x))), site=account.site)
    x = point.x[: len(names)]
    digits = [ball(value).mid().str(100, radius=False) for value in x]
    balls = map(ball, [*x, *(point.multipliers or {}).values()])
    radius = max(float(value.rad() / (1 + abs(value.mid()))) for value in balls)
    return found._replace(centre=dict(zip(names, digits)), radius=radius, site=account.site)
