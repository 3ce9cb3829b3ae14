"""The witness of a point, as the `proofs` of a certificate and back."""

import math
from collections.abc import Mapping
from typing import Any

from flint import arb

from verify.certificate.numbers import number
from verify.json_types import as_json
from verify.kernel.branches.contacts import Guess
from verify.kernel.branches.pieces import Route, Site
from verify.kernel.points.box import Box
from verify.kernel.points.charts import Choice
from verify.linear.sparse import Vector
from verify.model.constraints import End
from verify.scalars.number import Scalar, ball, is_rational

# A coordinate of a box keeps this many digits beyond its error.
_SPARE_DIGITS, _MAX_DIGITS = 15, 190


def written(site: Site) -> dict[str, Any]:
    route, choice, box = site.route, site.choice, site.box
    return {
        "route": {
            "faces": {name: list(signs) for name, signs in route.faces},
            "centre": list(route.centre),
            "reach": route.reach,
            "contacts": [{"z": list(z), "tolerance": tolerance} for z, tolerance in route.contacts],
            "zeros": None
            if route.zeros is None
            else [end._asdict() for end in sorted(route.zeros)],
            "is_narrowed": route.is_narrowed,
        },
        "chart": choice
        and {
            "branches": as_json(choice.branches),
            "strata": {name: [*map(int, stratum)] for name, stratum in choice.strata},
            "touching": sorted(choice.touching),
            "levels": [
                {"term": name, "rank": k, "level": str(a)} for (name, k), a in choice.levels
            ],
        },
        "box": box and _written_box(box),
        "multipliers": site.multipliers and {str(i): str(a) for i, a in site.multipliers.items()},
    }


def _written_box(box: Box) -> dict[str, Any]:
    """A fraction is pinned, and a decimal is not."""
    error = min(max(box.error, 1e-300), 1)
    digits = min(_SPARE_DIGITS - math.floor(math.log10(error)), _MAX_DIGITS)

    def entry(value: Scalar) -> str:
        if is_rational(value):
            return str(value)
        decimal = str(ball(value).str(digits, radius=False))
        return decimal if "." in decimal else f"{decimal}.0"

    stated: dict[str, Any] = as_json(vars(box) | {"error": error})
    stated["centre"] = {k: entry(value) for k, value in box.centre.items()}
    for key in ("centre", "bounds", "ties"):
        stated[key] = {str(k): value for k, value in stated[key].items()}
    return stated


def read_site(proofs: Mapping[str, Any]) -> Site:
    """Raises `ValueError` if it is malformed."""
    route, chart, box = proofs["route"], proofs["chart"], proofs["box"]
    return Site(
        Route(
            [(name, tuple(signs)) for name, signs in route["faces"].items()],
            route["centre"],
            abs(route["reach"]),
            [Guess(each["z"], abs(each["tolerance"])) for each in route["contacts"]],
            None if route["zeros"] is None else frozenset(End(**end) for end in route["zeros"]),
            route["is_narrowed"],
        ),
        chart
        and Choice(
            tuple(
                None if labels is None else tuple(map(tuple, labels))
                for labels in chart["branches"]
            ),
            tuple((name, tuple(stratum)) for name, stratum in chart["strata"].items()),
            frozenset(chart["touching"]),
            tuple(
                ((each["term"], each["rank"]), number(each["level"])) for each in chart["levels"]
            ),
        ),
        box and _read_box(box),
        proofs["multipliers"] and indexed(proofs["multipliers"]),
    )


def indexed(stated: Mapping[str, str]) -> Vector:
    return {int(k): number(value) for k, value in stated.items()}


def _read_box(stated: Mapping[str, Any]) -> Box:
    centre = {int(k): arb(a).mid() if "." in a else number(a) for k, a in stated["centre"].items()}
    bounds = {int(j): i for j, i in stated["bounds"].items()}
    ties = {int(k): (leader, factor) for k, (leader, factor) in stated["ties"].items()}
    return Box(**{**stated, "centre": centre, "bounds": bounds, "ties": ties})
