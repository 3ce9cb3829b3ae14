"""Where to draw the faces of a cone: the largest at the top, each joined to its facets."""

from collections.abc import Sequence
from typing import NamedTuple

from verify.report.blocks import Face

_ROW, _MARGIN, _GUTTER = 92, 22, 56
_SLOT, _CHARACTER = 52, 7


class Node(NamedTuple):
    face: Face
    x: int
    y: int


class Layout(NamedTuple):
    """`dimensions` has the height and the dimension of each row whose faces agree on one."""

    width: int
    height: int
    nodes: list[Node]
    edges: list[tuple[Node, Node]]
    dimensions: list[tuple[int, int]]


def layout(faces: Sequence[Face]) -> Layout:
    # Rows go by inclusion, since the two sides of a kink have the same dimension.
    depths: dict[Face, int] = {}
    for face in sorted(faces, key=lambda face: (len(face.tight), face.label)):
        depths[face] = max((d + 1 for f, d in depths.items() if f.tight < face.tight), default=0)
    rows = [[f for f in depths if depths[f] == d] for d in range(max(depths.values()) + 1)]
    slots = [max(_SLOT, *(_CHARACTER * (len(f.label) + 1) for f in row)) for row in rows]
    width = max(len(row) * slot for row, slot in zip(rows, slots))
    nodes = [
        Node(face, _GUTTER + width * (2 * k + 1) // (2 * len(row)), _MARGIN + _ROW * depth)
        for depth, row in enumerate(rows)
        for k, face in enumerate(row)
    ]
    edges = [
        (upper, lower)
        for upper in nodes
        for lower in nodes
        if upper.face.tight < lower.face.tight and lower.y == upper.y + _ROW
    ]
    dimensions = [
        (_MARGIN + _ROW * depth, row[0].dimension)
        for depth, row in enumerate(rows)
        if len({face.dimension for face in row}) == 1
    ]
    return Layout(_GUTTER + width, _ROW * len(rows) - 28, nodes, edges, dimensions)
