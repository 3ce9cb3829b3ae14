"""The edge of a polyhedral cone along which a linear function gains most."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress

from flint import fmpq

from verify.linear.exact.elimination import CONSTANT
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.programs.optimum import Program, Solver, Unconfirmed
from verify.linear.sparse import Matrix, Vector, add_to, all_rational, dot, support
from verify.scalars.number import ONE, ZERO, to_float

# A long vector keeps small gains above HiGHS's tolerance.
_LENGTH = 1024


def steepest(
    equations: Matrix,
    signed: Collection[int],
    gain: Vector,
    sizes: Mapping[int, float],
    least: float,
) -> Vector | None:
    """A solution w of minimal support, nonnegative in the signed columns, for which gain·w exceeds
    `least` times Σ sizesₖ|wₖ|. None proves nothing. Each column that is not signed needs a size."""
    # Column 2k is the positive part of wₖ and 2k + 1 the negative, in units of about its size.
    units = {k: fmpq(2) ** -math.frexp(size)[1] for k, size in sizes.items()}

    def split(row: Vector) -> Vector:
        parts = {2 * k: a * units.get(k, ONE) for k, a in row.items()}
        return parts | {c + 1: -a for c, a in parts.items() if c // 2 not in signed}

    rows, rates = [*map(split, equations)], split(gain)
    length = dict.fromkeys(split(dict.fromkeys(sizes, ONE)), ONE)
    parts = _best(rows, rates, length, least)
    w: Vector = {}
    for c, value in support(parts or {}).items():
        add_to(w, {c // 2: value}, units.get(c // 2, ONE) * (-1) ** c)
    total = sum(sizes.get(k, 0) * abs(to_float(value)) for k, value in w.items())
    return w if w and to_float(dot(gain, w)) > least * total else None


def _best(rows: Matrix, gain: Vector, length: Vector, least: float) -> Vector | None:
    columns = set().union(gain, length, *rows)
    if all_rational([*rows, gain]):
        spare, cost = max(columns, default=0) + 1, {c: -a for c, a in gain.items()}
        bounded = [*rows, {**length, spare: ONE, CONSTANT: fmpq(-_LENGTH)}]
        solver = Solver(Program(bounded, dict.fromkeys([*columns, spare], ZERO)))
        with suppress(Unconfirmed):
            if -solver.estimate(cost) <= least * _LENGTH / 4:
                return None
            return {c: a for c, a in solver.minimise(cost).values.items() if c != spare}
    return nonnegative_solution([*rows, {**gain, CONSTANT: -ONE}], columns)
