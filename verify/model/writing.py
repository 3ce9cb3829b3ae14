"""Extending a system by the unknowns and rows that a convex function or a cone asks for."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from flint import fmpq

from verify.convex.eigenvalues import order_of
from verify.convex.lifting import Cell, Values
from verify.convex.self_dual import Cone
from verify.convex.semidefinite import Semidefinite
from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.jets import Convert, Tape, exactly
from verify.linear.sparse import Matrix, Vector, combination
from verify.model.blocks import Block, Lifted, Tally
from verify.model.function import Function, split, weighted_sum
from verify.model.powers import Powers
from verify.model.system import Role, Row, System
from verify.scalars.number import ONE, Scalar

# The square of an affine argument in more variables than this would make a Hessian dense.
_NARROW = 12
# Where a chart holds thresholds, by the term's name and k.
Levels = Mapping[tuple[str, int], fmpq]


class Extension:
    """A system under construction. The rows that hold thresholds at their `levels` come last, so
    that the others are numbered alike with any levels."""

    def __init__(self, system: System, levels: Levels | None = None) -> None:
        self.levels, self.held, self.tallies = levels or {}, list[Row](), list(system.tallies)
        self.base, self.size = system, system.size
        self.rows, self.lifted = list(system.rows), list(system.lifted)
        self.blocks, self.arguments = list(system.blocks), list(system.arguments)

    def system(self) -> System:
        parts = {key: getattr(self, key) for key in ("tallies", "lifted", "blocks", "arguments")}
        return replace(self.base, size=self.size, rows=self.rows + self.held, **parts)

    def unknowns(self, count: int, inputs: Sequence[Function], values: Values) -> list[Node]:
        self.lifted.append(Lifted(self.size, inputs, values))
        self.size += count
        return [graph.var(k) for k in range(self.size - count, self.size)]

    def components(self, names: Sequence[str]) -> Matrix:
        """New components of G, as normals."""
        first = len(self.base.components) + len(self.arguments)
        self.arguments += names
        return [{first + k: ONE} for k in range(len(names))]

    def block(
        self, name: str, cone: Cone, args: Sequence[Function], normals: Matrix, **role: bool
    ) -> None:
        self.blocks.append(Block(name, cone, args, normals, self.base.powers, **role))

    def for_block(self, block: Block) -> "Writer":
        return Writer(self, block.name, block.args, block.normals)


@dataclass
class Writer:
    """The `Lifting` of one term or cone. With `frozen_at`, its unknowns become constants: their
    values at that point."""

    extension: Extension
    name: str
    args: Sequence[Function]
    normals: Matrix
    settings: Sequence[Node] = ()
    role: Role = Role.CONSTRAINT
    frozen_at: Sequence[Scalar] | None = None
    is_in_q: bool = False

    @property
    def size(self) -> int:
        return len(self.args)

    def constants(self) -> list[Node]:
        return constants_of(self.args, self.settings)

    def typed_argument(self, k: int) -> Node:
        return self.args[k].node()

    def is_negative_of(self, k: int, other: int) -> bool:
        total = weighted_sum([(ONE, self.args[k]), (ONE, self.args[other])])
        return not (total.constant or total.linear or total.Q or total.rest)

    def argument(self, k: int) -> Node:
        arg = self.args[k]
        if arg.degree > 1 or len(arg.variables()) <= _NARROW:
            return arg.node()
        [name] = self.extension.unknowns(1, [arg], list)
        link = weighted_sum([(ONE, arg), (-ONE, split(name))])
        self.extension.rows.append(Row(self.name, link, True, role=Role.LINK))
        return name

    def unknowns(self, count: int, values: Values) -> list[Node]:
        inputs = [*self.args, *map(split, self.settings)]
        if self.frozen_at is not None:
            given = evaluate(inputs, self.frozen_at, self.extension.base.powers)
            return [*map(graph.constant, values(given))]
        return self.extension.unknowns(count, inputs, values)

    def row(
        self, own: Node, linear: Vector | None = None, side: str = "", is_equality: bool = False
    ) -> None:
        g, normal = self._combined(own, linear or {})
        self.extension.rows.append(Row(self.name, g, is_equality, normal, side, self.role))

    def bend(self, unknown: Node, side: str) -> None:
        if self.frozen_at is None:
            self.extension.rows.append(Row(self.name, split(-unknown), side=side, role=Role.BEND))

    def _combined(self, own: Node, linear: Vector) -> tuple[Function, Vector]:
        g = weighted_sum([*((a, self.args[k]) for k, a in linear.items()), (ONE, split(own))])
        return g, combination(linear, self.normals)

    def semidefinite(self, cells: Sequence[Cell], label: str = "") -> None:
        args, normals = zip(*(self._combined(*cell) for cell in cells))
        cone = Semidefinite(order_of(self.name, len(cells)))
        self.extension.block(self.name + label, cone, args, [*normals], is_term=self.is_in_q)

    def level(self, k: fmpq) -> fmpq | None:
        return self.extension.levels.get((self.name, int(k))) if k.denominator == 1 else None

    @contextmanager
    def counted(
        self, when_smooth: int, threshold: Node | None = None, k: fmpq | None = None
    ) -> Iterator[None]:
        extension = self.extension
        first_row, first_block = len(extension.rows), len(extension.blocks)
        yield
        loose = [threshold.value] if threshold and k and k.denominator == 1 else []
        if threshold and k and (level := self.level(k)) is not None:
            extension.held.append(Row(self.name, split(threshold - level), True, role=Role.LINK))
            loose = []
        rows, blocks = range(first_row, len(extension.rows)), extension.blocks[first_block:]
        names = [block.name for block in blocks]
        extension.tallies.append(Tally(self.name, rows, names, when_smooth, loose))


def constants_of(args: Sequence[Function], settings: Sequence[Node]) -> list[Node]:
    return [*(graph.num(arg.constant) for arg in args), *settings]


def evaluate(
    functions: Sequence[Function],
    x: Sequence[Scalar],
    powers: Powers,
    convert: Convert = exactly,
    name: str = "q",
) -> list[Scalar]:
    """The values alone, in the arithmetic that `convert` leads to."""
    values = []
    for f in functions:
        parts = [convert(a) * x[i] for i, a in f.linear.items()]
        parts += [convert(a / 2) * x[i] * x[j] for i, row in f.Q.items() for j, a in row.items()]
        values.append(sum(parts, convert(f.constant)))
    if rests := {k: f.rest for k, f in enumerate(functions) if f.rest}:
        tape = Tape(list(rests.values()), [name] * len(rests), partial(powers.is_extended, 2))
        for k, jet in zip(rests, tape.run(x, 0, convert)):
            values[k] = values[k] + jet[0]
    return values
