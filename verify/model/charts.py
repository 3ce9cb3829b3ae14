"""Smooth rows in place of a system's cones. They describe the problem near one point only."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from verify.convex.self_dual import ConeFace, Stratum
from verify.expression import graph
from verify.model.blocks import Block, Position
from verify.model.function import Function, split, weighted_sum
from verify.model.system import Role, Row, System
from verify.model.writing import Extension, evaluate
from verify.scalars.number import ONE, ZERO, Scalar, midpoint, to_float


def charted(system: System, strata: Sequence[Stratum]) -> System:
    extension, positions = Extension(replace(system, blocks=())), []
    for block, stratum in zip(system.blocks, strata, strict=True):
        first, size = len(extension.rows), extension.size
        inner = block.cone.chart(extension.for_block(block), stratum)
        rows = [i for i in range(first, len(extension.rows)) if extension.rows[i].role != Role.LINK]
        for i in rows if block.is_term and not inner else ():
            extension.rows[i] = replace(extension.rows[i], role=Role.LINK)
        positions.append(Position(block, stratum, rows, inner, range(size, extension.size)))
    return replace(extension.system(), cones=positions)


def opened(system: System, faces: Iterable[tuple[int, ConeFace]]) -> System:
    """Let the arguments of some cones leave their stratum, along a face of the inner cone.

    Each coordinate of the face is a new unknown, with the row that it is nonnegative. Beyond a
    half-line, those rows have the face's span and no more: the cone is then at its vertex.
    """
    extension, positions = Extension(system), list(system.cones)
    for k, (face, basis) in faces:
        position = positions[k]
        if face is None:
            continue
        steps, first = extension.unknowns(len(basis), [], list), len(extension.rows)
        for j, i in enumerate(position.inner_rows):
            step = graph.add(graph.constant(e[j]) * t for e, t in zip(basis, steps) if j in e)
            g = weighted_sum([(ONE, extension.rows[i].g), (ONE, split(step))])
            extension.rows[i] = replace(extension.rows[i], g=g)
        name = position.block.name
        extension.rows += [Row(name, Function(ZERO, {t.value: -ONE})) for t in steps]
        face_rows = range(first, len(extension.rows))
        positions[k] = replace(position, face=face, face_basis=basis, face_rows=face_rows)
    return replace(extension.system(), cones=positions)


def smoothed(system: System, slack: Scalar) -> System:
    """Smooth rows for sets that hold the cones and are within `slack` of them."""
    extension = Extension(replace(system, blocks=()))
    for block in system.blocks:
        block.cone.smoothed(extension.for_block(block), slack)
    return extension.system()


def in_floats(block: Block, x: Sequence[float]) -> list[float]:
    """The values of the block's arguments."""
    others = evaluate([replace(f, linear={}) for f in block.args], x, block.powers, to_float)
    return [
        sum([a * x[j] for j, a in row.items()], float(c)) for row, c in zip(block.linear, others)
    ]


def stratum_reached(position: Position, x: Sequence[float], error: float = 0) -> Stratum:
    """In floats, the position's own if its pivots are clearly positive, and otherwise a lower one.
    Newton's method on too high a rank converges to the edge of its chart, or beyond. The `error`
    of x is absolute."""
    cone, linear, y = position.block.cone, position.block.linear, in_floats(position.block, x)
    size = max((max(map(abs, row.values())) for row in linear if row), default=1)
    length = 1 + max(abs(x[j]) for j in {0}.union(*linear))
    tolerance = max(error, 1e-11 * length) * size
    inner = [midpoint(a - tolerance * e) for a, e in zip(y, cone.centre)]
    if cone.covers(position.stratum, inner):
        return position.stratum
    return cone.stratum(y, tolerance)[: len(position.stratum) - 1]
