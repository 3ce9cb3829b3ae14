"""`verify.critical_cone`: K in the user's variables."""

from typing import Any

from polyhedra import Cone
from verify.calculus.element import decidable
from verify.calculus.solution import proved_solution
from verify.errors import InputError, Undecided
from verify.formats.loading import as_problem
from verify.kernel.points.point import PRECISION
from verify.kernel.regularity.patterns import analyse
from verify.linear.exact.elimination import Echelon
from verify.linear.sparse import Vector, combination, dense, support
from verify.parallel.executor import Executor
from verify.scalars.number import ONE, Scalar, is_rational, sign
from verify.scalars.precision import working_precision


def critical_cone(problem: Any, point: Any = None) -> Cone:
    """The critical cone K at the solution that `point` is, or is within 1e-4 of.

    These are the feasible directions u with F·u + q′(x; u) = 0. `InputError` says why if K is not a
    rational polyhedron, or cannot be found with proof.
    """
    problem = as_problem(problem)
    with working_precision(PRECISION), decidable():
        solution = proved_solution(problem, point)[0].point
        if solution.unclear:
            raise Undecided("a constraint may or may not be weakly active")
        analysis = analyse(solution, Executor())
        if analysis.active.entangled:
            raise analysis.entanglement()
        for position in analysis.vertices:
            raise InputError(f"K is not polyhedral at the vertex of '{position.block.name}'")
        n, size = solution.system.n, solution.system.size
        # The unknowns that stand for q go first, and with them any irrational slope of q.
        held = Echelon(analysis.linear.held, lambda column: column < n)
        solved = {j: {j: ONE} for j in range(size)} | held.expressions()
        A = [_rational(combination(row, solved), size) for row in analysis.linear.weak]
        A_eq = [_rational(solved[j] | {j: -ONE}, size) for j in held.solved if j < n]
    if not any(any(row[n:]) for row in A + A_eq):
        return Cone([row[:n] for row in A], [row[:n] for row in A_eq], ambient=n)
    lifted = Cone(A, A_eq, ambient=size)
    rays, lines = ([v[:n] for v in vectors] for vectors in (lifted.rays, lifted.lineality))
    return Cone.from_generators(rays, lines, ambient=n)


def _rational(row: Vector, size: int) -> list[Scalar]:
    """A positive multiple of the row."""
    row = support(row)
    if not all(map(is_rational, row.values())):
        pivot = next(iter(row))
        side = sign(row[pivot])
        row = {j: side * a / row[pivot] for j, a in row.items()} | {pivot: side * ONE}
    if not all(map(is_rational, row.values())):
        raise InputError(
            "a polyhedra.Cone is rational, and a normal of K is irrational or enclosed"
        )
    return dense(row, size)
