"""What the short proofs of a certificate establish: the point, its multipliers, and K."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from verify.arithmetic.scalars import ONE, ZERO, Scalar, is_abridged, sign
from verify.arithmetic.sparse import Matrix, Vector, add_to, combination, dot
from verify.certificate.cone import Cone
from verify.certificate.derivatives import mix
from verify.certificate.existence import RADIUS, prove_existence
from verify.certificate.linear import is_nonzero, relations
from verify.certificate.outcome import Refuted, require
from verify.certificate.point import Point, Row, around, side
from verify.certificate.statement import Statement, number
from verify.errors import NotSmooth, Undecided


def by_position(stated: Mapping[str, str], names: Sequence[str]) -> Vector:
    position = {name: k for k, name in enumerate(names)}
    for name in stated:
        require(name in position, f"'{name}' is not a name that can stand here")
    return {position[name]: number(text) for name, text in stated.items()}


class Evidence:
    """Each part raises `Refuted` if its proof is wrong, and `Undecided` if it is out of reach."""

    def __init__(self, certificate: Mapping[str, Any]) -> None:
        self.certificate, self.problem = certificate, Statement(certificate["problem"])
        self.is_exact = certificate["x_exact"] is not None
        self._done: dict[str, Any] = {}

    def _once(self, compute: Callable[[], Any]) -> Any:
        """Many claims rest on the same part, so its failure is remembered too."""
        key = compute.__name__
        if key not in self._done:
            try:
                self._done[key] = compute()
            except (Refuted, Undecided, NotSmooth) as error:
                self._done[key] = error
        if isinstance(self._done[key], Exception):
            raise self._done[key]
        return self._done[key]

    def proof(self, key: str, names: Sequence[str]) -> Vector:
        if self.certificate["proofs"][key] is None:
            gap = "" if self.is_exact else ", as the active set is not clear"
            raise Undecided(f"the certificate has no '{key}'{gap}")
        return by_position(self.certificate["proofs"][key], names)

    @property
    def point(self) -> Point:
        """The exact point, or a box that is proved to hold a solution with these active rows."""
        point: Point = self._once(self._point)
        return point

    def _point(self) -> Point:
        stated = self.certificate["x_exact" if self.is_exact else "centre"]
        if stated is None or (self.is_exact and any(map(is_abridged, stated.values()))):
            raise Undecided("the point is known only in floating point")
        given = by_position(stated, self.problem.variables)
        require(len(given) == len(self.problem.variables), "the point lacks a coordinate")
        x = [given[j] for j in range(len(given))]
        if self.is_exact:
            return Point(self.problem, x)
        box = Point(self.problem, [around(value, RADIUS) for value in x])
        multipliers = self._stated_multipliers(box)
        enclosed = [around(value, RADIUS) for value in multipliers]
        if any(not (row.is_equality or side(v)) for row, v in zip(box.rows, enclosed)):
            raise Undecided("a row may be weakly active, and enclosures cannot prove a zero")
        _require_solution(box, enclosed)
        prove_existence(box, x, multipliers)
        return box

    def _stated_multipliers(self, point: Point) -> list[Scalar]:
        stated = self.proof("row_multipliers", [row.name for row in point.rows])
        return [stated.get(k, ZERO) for k in range(len(point.rows))]

    @property
    def multipliers(self) -> list[Scalar]:
        """One for each active row. They prove that the point is a solution."""
        multipliers: list[Scalar] = self._once(self._multipliers)
        return multipliers

    def _multipliers(self) -> list[Scalar]:
        point = self.point
        if not self.is_exact:
            return [around(value, RADIUS) for value in self._stated_multipliers(point)]
        is_left_out = self.certificate["proofs"]["row_multipliers"] is None
        if is_left_out and (solved := unique_multipliers(point)) is not None:
            _require_signs(point, solved)
            return solved
        multipliers = self._stated_multipliers(point)
        _require_solution(point, multipliers)
        return multipliers

    @cached_property
    def _partition(self) -> tuple[list[Row], list[Row]]:
        """If a direction of K is negative on a row, that row's multiplier is zero in every
        solution of the balance. So the stated multipliers have the largest support."""
        point, held, weak = self.point, list[Row](), list[Row]()
        for row, multiplier in zip(point.rows, self.multipliers):
            (held if row.is_equality or sign(multiplier) else weak).append(row)
        if doubtful := [row for row in weak if row.name not in point.kinks]:
            u = point.extended(self.proof("critical_direction", self.problem.variables))
            require(
                not any(sign(dot(row.g.gradient, u)) for row in held)
                and all(sign(dot(row.g.gradient, u)) < 0 for row in doubtful),
                "the critical direction does not show that the multipliers have largest support",
            )
        return held, weak

    @property
    def held(self) -> list[Row]:
        return self._partition[0]

    @property
    def weak(self) -> list[Row]:
        return self._partition[1]

    @cached_property
    def cone(self) -> Cone:
        held, weak = ([row.g.gradient for row in rows] for rows in self._partition)
        return Cone(self.point.jacobian(self.multipliers), held, weak, not self.problem.F)

    def in_G(self, weights: Vector, rows: Sequence[Row]) -> Vector:
        return combination(weights, [row.normal for row in rows])

    def dependencies(self, rows: Sequence[Row]) -> Matrix:
        """Nonzero λ that span the combinations of the rows' normals with Σ λ∇G = 0."""
        found = relations([row.g.gradient for row in rows], self.point.size)
        return [λ for weights in found if is_nonzero(λ := self.in_G(weights, rows))]

    @cached_property
    def is_nondegenerate(self) -> bool:
        return not self.dependencies(self.point.rows)

    def _curved_dependencies(self, rows: Sequence[Row]) -> Matrix:
        is_affine = all(self.problem.G[k].degree < 2 for row in rows for k in row.normal)
        return [] if is_affine else self.dependencies(rows)

    def _is_flat(self, λ: Vector) -> bool:
        return not is_nonzero(mix((a, self.point.G[k]) for k, a in λ.items()).hessian)

    @cached_property
    def cone_with_one_A(self) -> Cone:
        if not all(map(self._is_flat, self._curved_dependencies(self.held))):
            raise Undecided("A depends on the choice of multiplier")
        return self.cone

    @cached_property
    def reduced_cone(self) -> Cone:
        """K describes the problem near the point if each dependency λ·G is affine. It is when it
        has no Hessian, and its summands of higher degree than two cancel as they stand."""
        for λ in self._curved_dependencies(self.point.rows):
            higher: Vector = {}
            for k, weight in λ.items():
                stack = [self.problem.G[k]]
                for _ in range(2):
                    stack = [t for s in stack for t in (s.args if s.op == "add" else [s])]
                for summand in (summand for summand in stack if summand.degree > 2):
                    add_to(higher, {id(summand): ONE}, weight)
            if is_nonzero(higher) or not self._is_flat(λ):
                raise Undecided("nonlinear active constraints are dependent")
        return self.cone


def unique_multipliers(point: Point) -> list[Scalar] | None:
    """The solution of the balance, or None if the active gradients are dependent."""
    gradients = [row.g.gradient for row in point.rows]
    if relations(gradients, point.size):
        return None
    for weights in relations([*gradients, point.F], point.size):
        return [weights.get(k, ZERO) / weights[len(gradients)] for k in range(len(gradients))]
    raise Refuted("no multipliers balance F at the point")


def _require_signs(point: Point, multipliers: Sequence[Scalar]) -> None:
    for name in point.violations:
        raise Refuted(f"the point violates '{name}'")
    for name, (weight, block) in point.norms.items():
        require(sign(dot(block, block) - weight * weight) <= 0, f"F exceeds the weight of {name}")
    for row, multiplier in zip(point.rows, multipliers):
        is_signed = row.is_equality or sign(multiplier) >= 0
        require(is_signed, f"the multiplier of '{row.name}' has the wrong sign")


def _require_solution(point: Point, multipliers: Sequence[Scalar]) -> None:
    _require_signs(point, multipliers)
    is_balanced = not any(map(side, point.residual(multipliers).values()))
    require(is_balanced, "the stated multipliers do not balance F at the point")
