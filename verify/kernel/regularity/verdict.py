"""A check's answer, with its witness in the user's names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from verify import wording
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.critical_cone import Face
from verify.kernel.regularity.vertex import Element
from verify.linear.sparse import Vector, combination, dense, scaled
from verify.scalars.number import (
    ONE,
    ZERO,
    Rounded,
    brief,
    is_proved_zero,
    is_rational,
    midpoint,
    sign,
    text,
    to_float,
)

Witness = dict[str, Any]
# So many names, or about so many characters of them.
_LISTED, _ROOM = 6, 120


@dataclass(frozen=True)
class Verdict:
    """`on_subpatterns`: the argument also covers each weak row being inactive or strong."""

    holds: bool
    reason: str
    witness: Witness | None = None
    on_subpatterns: bool = False


def listing(names: Iterable[str]) -> str:
    return wording.grouped(names, _LISTED, _ROOM)


def visible(u: Vector, n: int) -> Vector:
    """The user's part of a vector, without entries that are proved zero."""
    return {j: value for j, value in sorted(u.items()) if j < n and not is_proved_zero(value)}


def normalised(u: Vector, n: int) -> Vector:
    """A positive multiple whose largest entry among the first n is ±1, if that keeps it simple."""
    largest = max(visible(u, n).values(), key=lambda value: abs(to_float(value)), default=ONE)
    if isinstance(largest, Rounded):
        largest = midpoint(largest)
    return scaled(u, ONE * sign(largest) / largest) if is_rational(largest) else u


def named(u: Vector, names: Sequence[str]) -> dict[str, str]:
    return {names[j]: text(value) for j, value in visible(u, len(names)).items()}


def along(u: Vector, names: Sequence[str]) -> str:
    entries = [f"{names[j]}: {brief(value)}" for j, value in visible(u, len(names)).items()]
    count = max(2, sum(used <= _ROOM for used in accumulate(map(len, entries[:_LISTED]))))
    return f"({', '.join(entries[:count] + ['…'] * (len(entries) > count))})"


def face_witness(analysis: Analysis, face: Face) -> Witness:
    """The weakly active rows that the face holds at equality, and those that it releases."""
    names, tight = analysis.linear.weak_names, set(face.tight)
    return {
        "tight": [names[k] for k in face.tight],
        "released": [name for k, name in enumerate(names) if k not in tight],
    }


def element_witness(analysis: Analysis, element: Element) -> Witness:
    """A face of the weak rows, with the Newton matrix of the cone at its vertex."""
    [position], names = analysis.vertices, analysis.linear.weak_names
    name, weak = position.block.name, analysis.vertex.weak
    face: Witness = {
        "tight": [names[k] for k in weak if k not in element.released],
        "released": [names[k] for k in element.released],
    }
    if element.ray is None:
        face["released" if sign(element.theta) else "tight"].append(name)
        return face
    # The multipliers of the inner cone's rows sit at the same places as its coordinates.
    ray = dense(combination(element.ray, position.face_basis), len(position.inner_rows))
    rows = [ZERO] * (len(position.rows) - len(ray)) + ray
    cone = position.block.cone
    ray = [w * a for w, a in zip(cone.weights, cone.multiplier(position.stratum, (), rows))]
    return face | {"cone": {"name": name, "ray": [*map(text, ray)], "theta": text(element.theta)}}


def face_phrase(face: Witness) -> str:
    if cone := face.get("cone"):
        others = f", with {listing(face['released'])} released" if face["released"] else ""
        return f"a Newton matrix along a boundary ray of '{cone['name']}'{others}"
    if not face["released"]:
        return f"the face that holds {listing(face['tight'])}" if face["tight"] else "the only face"
    return f"the face that releases {listing(face['released'])}"
