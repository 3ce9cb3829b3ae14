"""Sparse SDPA files: minimise c·x with x₁F₁ + … + xₘFₘ − F₀ positive semidefinite."""

import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from flint import fmpq

from verify.errors import InputError
from verify.expression.graph import num
from verify.formats.assembly import outside
from verify.formats.text import decode, read_bytes
from verify.linear.sparse import Vector, sparse
from verify.model.constraints import Constraint, Psd, psd
from verify.model.discrete import Discrete
from verify.model.function import Function
from verify.model.problem import PolyhedralEquation
from verify.model.scope import located
from verify.scalars.number import ZERO
from verify.scalars.reading import decimal, shorten

# The zeros of a block are held too, so a short file could otherwise ask for any amount of memory.
MAX_CELLS = 10_000_000
_PUNCTUATION = str.maketrans(",(){}", "     ")
# For each cell (i, j) with i <= j, the entry of Fₖ at k − 1, so that F₀ is at −1.
Block = dict[tuple[int, int], Vector]


def read(path: str | PathLike[str]) -> PolyhedralEquation:
    """The variables are x1, x2, …, and the constraints block1, block2, …

    Entry k of a diagonal block is the scalar constraint ``block2[k]``.
    """
    lines = _Lines(text := decode(read_bytes(path), guess=True))
    with located(lambda: f"line {lines.number}"):
        [count], [block_count] = map(_whole, lines.take(1)), map(_whole, lines.take(1))
        if min(count, block_count) < 1:
            raise InputError("there must be at least one variable and one block")
        sizes = [*map(_whole, lines.take(block_count))]
        if 0 in sizes or sum(max(-size, size * abs(size)) for size in sizes) > MAX_CELLS:
            raise InputError(f"blocks must not be empty, or have over {MAX_CELLS:,} cells in all")
        cost = sparse(dict(enumerate(map(decimal, lines.take(count)))))
        blocks: list[Block] = [{} for _ in sizes]
        for fields in lines.rest:
            _add_entry(fields, count, sizes, blocks)
        if not lines.integers <= set(range(count)):
            raise InputError(f"*INTEGER lists a variable that is not among 1 to {count}")
    constraints: dict[str, Constraint | Psd] = {}
    for number, (size, block) in enumerate(zip(sizes, blocks), 1):
        constraints |= _constraints(f"block{number}", size, block)
    problem = PolyhedralEquation(
        [f"x{k}" for k in range(1, count + 1)],
        minimize=Function(linear=cost),
        constraints=constraints,
        name=Path(path).name.partition(".")[0],
    )
    if lines.integers:
        problem.discrete = Discrete(sorted(lines.integers))
    if not any(blocks):
        problem.notes.append("The SDPA file has no entry of any matrix; check that it is complete.")
    elif not text[-1].isspace():
        problem.notes.append("The SDPA file has no final line break; check that it is complete.")
    return problem


class _Lines:
    def __init__(self, text: str) -> None:
        self.number, self.rest = 1, self._fields(text)
        self.integers: set[int] = set()

    def _fields(self, text: str) -> Iterator[list[str]]:
        in_integers = False
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            self.number = number if line else self.number
            # SCIP-SDP adds these sections in the form of comments.
            in_integers = in_integers or line == "*INTEGER"
            if in_integers and (listed := re.fullmatch(r"\*\s*([0-9]+)", line)):
                self.integers.add(_whole(listed[1]) - 1)
            if line == "*RANK1":
                raise outside("the model has constraints on the rank")
            if fields := re.split('[*"=]', line)[0].translate(_PUNCTUATION).split():
                yield fields

    def take(self, count: int) -> list[str]:
        """The numbers of a part of the header, which may run over lines and end in a remark."""
        found: list[str] = []
        while len(found) < count:
            if (fields := next(self.rest, None)) is None:
                raise InputError("the file ends too early; it may be truncated")
            found += fields
        if found[count:] and found[count][0] in "+-.0123456789":
            raise InputError(f"expected {count} number(s) in this part of the header, not more")
        return found[:count]


def _whole(typed: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,12}", typed):
        raise InputError(f"expected a whole number, not '{shorten(typed)}'")
    return int(typed)


def _add_entry(fields: list[str], count: int, sizes: list[int], blocks: list[Block]) -> None:
    if len(fields) != 5:
        raise InputError("an entry has five numbers: matrix, block, row, column and value")
    k, number, i, j = map(_whole, fields[:4])
    if not (0 <= k <= count and 1 <= number <= len(sizes)):
        raise InputError(f"there is no block {number} of matrix {k}")
    size, (i, j) = sizes[number - 1], sorted((i, j))
    if i < 1 or j > abs(size) or (size < 0 and i != j):
        raise InputError(f"block {number} has no entry ({i}, {j})")
    cell = blocks[number - 1].setdefault((i - 1, j - 1), {})
    if k - 1 in cell:
        raise InputError(f"entry ({i}, {j}) is given twice; list one triangle only")
    cell[k - 1] = decimal(fields[4])


def _constraints(name: str, size: int, block: Block) -> dict[str, Constraint | Psd]:
    right: dict[tuple[int, int], fmpq] = {at: cell.pop(-1, ZERO) for at, cell in block.items()}
    if size > 1:
        zero = Function()
        rows = [[zero] * size for _ in range(size)]
        for (i, j), cell in block.items():
            rows[i][j] = rows[j][i] = Function(-right[i, j], sparse(cell))
        return {name: psd(rows)}
    scalars = (
        Constraint(
            name + f"[{i + 1}]" * (size < 0), Function(linear=sparse(cell)), num(right[i, i])
        )
        for (i, _), cell in sorted(block.items())
    )
    return {row.name: row for row in scalars}
