"""A proof that a box holds a solution."""

from collections.abc import Hashable
from dataclasses import replace

from flint import arb

from verify.errors import Undecided
from verify.kernel.points.box import (
    SINGULAR,
    Box,
    BoxEquations,
    balance,
    balanced,
    in_balls,
    not_implied,
    tied,
)
from verify.kernel.points.existence import ways_to_prove
from verify.kernel.points.point import Point
from verify.linear.exact.elimination import relations
from verify.linear.sparse import Vector, sparse
from verify.model.system import Evaluation, System
from verify.scalars.number import ZERO, Scalar, ball, is_proved_zero, is_rational
from verify.scalars.traced import Atoms


def enclose(system: System, box: Box) -> Point:
    """Raises `Undecided` if there is no proof."""
    equations = BoxEquations(system, box)
    centre = equations.centre
    for radii, test in ways_to_prove(equations):
        spread = {k: centre[k] + arb(0, r) for k, r in zip(box.unknowns, radii, strict=True)}
        point = _over(equations, z := tied(centre | spread, box.ties))
        if test(equations.jacobian(point.at, point.multipliers or {})):
            _require_signs(point)
            if equations.surplus:
                _require_implied(equations, z, point.gradients)
            return point
    raise Undecided(SINGULAR)


def _over(equations: BoxEquations, z: Vector) -> Point:
    system, box, centre, atoms = equations.system, equations.box, equations.centre, Atoms()
    traced = set(box.traced)
    z = tied(z | {k: atoms.traced(z[k]) for k in sorted(traced)}, box.ties)
    if traced:
        is_plain = [is_rational(z[j]) and j not in traced for j in range(system.size)]
        at = Evaluation(system, [arb(z[j]) if so else z[j] for j, so in enumerate(is_plain)])
    else:
        at = in_balls(system, z, order=2)
    x = [centre[j] if is_rational(centre[j]) else z[j] for j in range(system.size)]
    multipliers = sparse(balanced(at, z, box.bounds)[1])
    point = Point(system, x, "interval", equations.tight, multipliers, witness=box)
    point.at, point.unclear = at, list(box.unclear)
    return point


def _require_signs(point: Point) -> None:
    """Prove what the equations leave out: the signs of the multipliers, and of the other rows."""
    tight, unclear, multipliers = set(point.tight), set(point.unclear), point.multipliers or {}
    for i, row in enumerate(point.system.rows):
        if i not in tight:
            if row.is_equality or not ball(point.at.g(i)) < 0:
                raise Undecided(f"'{row.name}' is not satisfied on the whole box")
        elif not (row.is_equality or i in unclear or ball(multipliers.get(i, ZERO)) >= 0):
            raise Undecided(f"the multiplier of '{row.name}' may have the wrong sign")


def _require_implied(equations: BoxEquations, z: Vector, gradients: dict[int, Vector]) -> None:
    """With the pinned values put in, each surplus equation must be a combination of the sources
    with constant weights. That covers a row that is redundant everywhere, and the equation of an
    unknown along a line of solutions. An unclear row may not hold, so nothing follows from it."""
    box, size, atoms = equations.box, equations.system.size, Atoms()
    sources = [k for k in box.sources if k - size not in box.unclear]
    values = _formulas(equations, z, gradients, [*sources, *equations.surplus], atoms)
    surplus = [k for k in equations.surplus if not is_proved_zero(values[k])]
    columns: dict[Hashable, int] = {}
    vectors = [
        {columns.setdefault(key, len(columns)): a for key, a in atoms.terms(values[k]).items()}
        for k in ([*sources, *surplus] if surplus else ())
    ]
    basis = relations(vectors, lambda p: p >= len(sources)).solved
    if left := [surplus[p - len(sources)] for p in basis if p >= len(sources)]:
        raise not_implied(equations.system, left)


def _formulas(
    fitted: BoxEquations,
    box: Vector,
    gradients: dict[int, Vector],
    equations: list[int],
    atoms: Atoms,
) -> dict[int, Scalar]:
    """Tracing is slow, so only the part of the system that enters these equations is evaluated."""
    system = fitted.system
    size, variables = system.size, {k for k in equations if k < system.size}
    acting = [i for i, gradient in gradients.items() if not variables.isdisjoint(gradient)]
    rows = sorted({*acting, *(k - size for k in equations if k >= size)})
    part = replace(
        system,
        objective=system.objective if variables else None,
        F={j: function for j, function in system.F.items() if j in variables},
        rows=[system.rows[i] for i in rows],
        unused={},
    )
    z = tied({k: atoms.traced(value) for k, value in box.items()}, fitted.box.ties)
    x = [z[j] for j in range(size)]
    at, position = Evaluation(part, x, int(bool(variables))), {i: p for p, i in enumerate(rows)}
    bounds = set(fitted.box.bounds.values())
    multipliers = {position[i]: z[size + i] for i in acting if i not in bounds}
    total = balance(at, multipliers) if variables else {}
    return {k: total.get(k, ZERO) if k < size else at.g(position[k - size]) for k in equations}
