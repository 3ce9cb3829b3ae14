"""A proof that the surplus equations hold wherever the square ones do.

With the pinned values put in, each must be a combination of those with constant weights. That
covers a row that is redundant everywhere, and the equation of an unknown along a line of solutions.
"""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import replace

from flint import arb

from verify.arithmetic.elimination import relations
from verify.arithmetic.scalars import ZERO, Scalar, is_proved_zero
from verify.arithmetic.sparse import Vector
from verify.arithmetic.traced import Atoms
from verify.errors import Cause, Undecided
from verify.locate.iterate import balance
from verify.locate.square import Square
from verify.model.system import Evaluation

# The variables that each tight row depends on.
Pattern = Mapping[int, Iterable[int]]


def require_implied(
    square: Square, box: Vector, gradients: dict[int, Vector], unclear: Collection[int]
) -> None:
    """`gradients` are those of the tight rows over the box. An unclear row may not hold as an
    equation, so nothing follows from it."""
    sources = [k for k in square.sources if k - square.iterate.system.size not in unclear]
    if left := _unproved(square, box, gradients, sources):
        raise not_implied(square, left)


def unproved(square: Square) -> list[int]:
    """The surplus equations that `require_implied` would fail on. This is a cheap forecast."""
    iterate, size = square.iterate, square.iterate.system.size
    rows, related = iterate.system.rows, [*square.surplus, *square.sources]
    if all(k >= size and rows[k - size].g.degree <= 1 for k in related):
        return []
    J = iterate.estimate.sample.J
    pattern = {i: J.indices[J.indptr[i] : J.indptr[i + 1]].tolist() for i in iterate.tight}
    box = iterate.z | {k: iterate.z[k] + arb(0, iterate.error) for k in square.unknowns}
    pattern = {i: [*row, *rows[i].g.linear, *rows[i].g.Q] for i, row in pattern.items()}
    return _unproved(square, box, pattern, square.sources)


def not_implied(square: Square, equations: list[int]) -> Undecided:
    if max(equations) < square.iterate.system.size:
        return Undecided("the solution seems not to be isolated, and not to lie on a line of them")
    return Undecided(
        "dependent constraints could not be proved active together", Cause.DEPENDENT_ROWS
    )


def _unproved(square: Square, box: Vector, pattern: Pattern, sources: list[int]) -> list[int]:
    atoms = Atoms()
    values = _formulas(square, box, pattern, [*sources, *square.surplus], atoms)
    surplus = [k for k in square.surplus if not is_proved_zero(values[k])]
    columns: dict[Hashable, int] = {}
    vectors = [
        {columns.setdefault(key, len(columns)): a for key, a in atoms.terms(values[k]).items()}
        for k in ([*sources, *surplus] if surplus else ())
    ]
    basis = relations(vectors, lambda p: p >= len(sources)).solved
    return [surplus[p - len(sources)] for p in basis if p >= len(sources)]


def _formulas(
    square: Square, box: Vector, pattern: Pattern, equations: list[int], atoms: Atoms
) -> dict[int, Scalar]:
    """Tracing is slow, so only the part of the system that enters these equations is evaluated."""
    system = square.iterate.system
    size, variables = system.size, {k for k in equations if k < system.size}
    acting = [i for i, used in pattern.items() if not variables.isdisjoint(used)]
    rows = sorted({*acting, *(k - size for k in equations if k >= size)})
    part = replace(
        system,
        objective=system.objective if variables else None,
        F={j: function for j, function in system.F.items() if j in variables},
        rows=[system.rows[i] for i in rows],
        components=(),
    )
    z = square.iterate.tied({k: atoms.traced(value) for k, value in box.items()})
    x = [z[j] for j in range(size)]
    at, position = Evaluation(part, x, int(bool(variables))), {i: p for p, i in enumerate(rows)}
    bounds = set(square.bounds.values())
    multipliers = {position[i]: z[size + i] for i in acting if i not in bounds}
    total = balance(at, multipliers) if variables else {}
    return {k: total.get(k, ZERO) if k < size else at.g(position[k - size]) for k in equations}
