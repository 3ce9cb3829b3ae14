"""Sparse linear equations with sign constraints, over any scalars.

Large rational systems go to `programs`. The others go to `tableau`, and so does any on which
floating point fails.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import count

from verify.errors import Undecided
from verify.linear.exact.elimination import CONSTANT, lone_columns
from verify.linear.exact.null_space import balance, null_space
from verify.linear.exact.solving import solve, solves
from verify.linear.programs.tableau import pivot_to_largest_support, pivot_to_nonnegative
from verify.linear.sparse import (
    Matrix,
    Vector,
    add_to,
    all_rational,
    cleared,
    combination,
    dot,
    sparse,
    support,
)
from verify.scalars.number import ONE, ZERO, sign

# With fewer entries than this, pivoting by hand is quicker than loading HiGHS.
_LARGE = 300


def nonnegative_solution(
    equations: Iterable[Vector],
    signed: Collection[int],
    guess: Vector | None = None,
) -> Vector | None:
    """A solution that is nonnegative in the `signed` columns, if one exists. Without a guess to
    start from, it is a vertex."""
    rows = list(equations)
    start = {c: v for c, v in (guess or {}).items() if c not in signed or sign(v) > 0}
    if _is_large_and_rational([*rows, start]):
        from verify.linear.programs.optimum import Program, feasible

        if start and solves(rows, {**start, CONSTANT: ONE}):
            return sparse(start)
        if start or len(set().union(*rows) - {CONSTANT}) <= len(rows):
            found = solve(rows, start, lambda c: bool(start) and c in signed and c not in start)
            if found is not None and all(v > ZERO for c, v in found.items() if c in signed):
                return found
        with suppress(Undecided):
            return feasible(Program(rows, dict.fromkeys(signed, ZERO)))
    return pivot_to_nonnegative(rows, signed, start)


def largest_support(equations: Iterable[Vector], signed: Collection[int]) -> Vector:
    """A solution of homogeneous equations that is at least 1 in every signed column that can be
    positive at all, and 0 in the other signed columns."""
    rows = list(equations)
    if not signed:
        return {}
    if _is_large_and_rational(rows):
        with suppress(Undecided):
            # A row that alone holds an unsigned column can always be met.
            rows = [*map(sparse, rows)]
            lone = lone_columns(dict(enumerate(rows)), set().union(*rows).difference(signed))
            solution = _by_one_program([r for i, r in enumerate(rows) if i not in lone], signed)
            multiple, factor = cleared(solution)
            rest = {c: -dot(rows[i], multiple) / (factor * rows[i][c]) for i, c in lone.items()}
            return solution | sparse(rest)
    return pivot_to_largest_support(rows, signed)


def _by_one_program(rows: Matrix, signed: Collection[int]) -> Vector:
    """Give each signed column a twin in [0, 1], and maximise the twins' sum (Freund, Roundy and
    Todd). The dual solution proves that the columns left at zero can be nothing else."""
    from verify.linear.programs.optimum import Program, minimise

    shift = 1 + max(set(signed).union(*rows))
    twins = [c + shift for c in signed]
    doubled = [row | {c + shift: a for c, a in row.items() if c in signed} for row in rows]
    lower = dict.fromkeys([*signed, *twins], ZERO)
    program = Program(doubled, lower, dict.fromkeys(twins, ONE), dict.fromkeys(twins, -ONE))
    solution = minimise(program).values
    add_to(solution, {c - shift: solution.pop(c) for c in twins if c in solution}, ONE)
    return solution


def widest_solution(equations: Sequence[Vector], signed: Collection[int], width: int) -> Vector:
    """A solution of homogeneous equations, nonnegative in the signed columns, that is nonzero in
    every column in which any such solution is."""
    solution = support(largest_support(equations, signed))
    zeros = [{column: ONE} for column in signed if column not in solution]
    for direction in null_space([*equations, *zeros], range(width)).cover():
        if (change := support(direction)).keys() - solution.keys():
            # A short enough step keeps the signs, and all but a few steps cancel nothing.
            step = ONE
            for column in (c for c in change if c in signed):
                while sign(solution[column] + step * change[column]) <= 0:
                    step /= 16
            shared = [(solution[c], step * a) for c, a in change.items() if c in solution]
            parts = next(k for k in count(1) if all(sign(k * a + b) for a, b in shared))
            add_to(solution, change, step / parts)
    return solution


def nonzero_solution(
    equations: Sequence[Vector],
    signed: Collection[int],
    width: int,
    image: Callable[[Vector], Vector],
) -> Vector | None:
    """A solution of homogeneous equations, nonnegative in the signed columns, whose image under a
    linear map has the largest possible support. None if that is empty."""
    entries = balance({column: image({column: ONE}) for column in range(width)})
    # An entry of the image that mixes several columns becomes a column too.
    mixed = [row for row in entries if len(row) > 1]
    extended = [*equations, *({**row, width + k: -ONE} for k, row in enumerate(mixed))]
    found = widest_solution(extended, signed, width + len(mixed))
    solution = {column: value for column, value in found.items() if column < width}
    return solution if support(image(solution)) else None


def signed_relation(
    vectors: Mapping[int, Vector], signed: Collection[int], images: Mapping[int, Vector]
) -> Vector | None:
    """A minimal relation among the vectors, nonnegative in the signed ones, that is not also one
    among the images. No relation among the unsigned vectors alone may be of that kind."""
    equations = balance(vectors)

    def vertex(section: Vector) -> Vector:
        return support(
            nonnegative_solution([*equations, {**section, CONSTANT: -ONE}], signed) or {}
        )

    found = vertex(dict.fromkeys(signed, ONE))
    if not found or support(combination(found, images)):
        return found or None
    everywhere = {i: images.get(i, {}) for i in range(1 + max(vectors))}
    wide = nonzero_solution(
        equations, signed, len(everywhere), lambda w: combination(w, everywhere)
    )
    if wide is None:
        return None
    image = combination(wide, everywhere)
    return vertex({i: dot(image, images[i]) for i in vectors})


def _is_large_and_rational(rows: Matrix) -> bool:
    return sum(map(len, rows)) > _LARGE and all_rational(rows)
