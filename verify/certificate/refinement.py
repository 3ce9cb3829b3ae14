"""The equations that hold near a stated centre, and Newton's method on them.

Nothing here is trusted: `existence` proves whatever it keeps.
"""

from collections.abc import Callable, Collection, Hashable, Sequence

from flint import arb

from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball, sign
from verify.arithmetic.sparse import Matrix, Vector, dense, scaled
from verify.certificate.inertia import Factors, bordered, embedded
from verify.certificate.linear import identity
from verify.certificate.outcome import Refuted
from verify.certificate.point import Point, Side
from verify.certificate.statement import Statement
from verify.errors import Undecided

_MAX_STEPS, _MAX_FACTORISATIONS = 40, 6


class Pattern:
    """Which rows and kinks are active. Whatever may be zero in the first box counts as zero."""

    def __init__(self, released: Collection[str] = ()) -> None:
        self._sides: dict[Hashable, int] = dict.fromkeys(released, -1)

    def guess(self, key: Hashable, value: Callable[[], Scalar]) -> int:
        """The first answer to a question stands."""
        if key not in self._sides:
            found = value()
            self._sides[key] = 0 if isinstance(found, arb) and found.contains(0) else sign(found)
        return self._sides[key]

    def confirm(self, key: Hashable, value: Callable[[], Scalar]) -> int:
        """A zero becomes an equation. Any other sign must hold as it stands."""
        if (side := self._sides[key]) and not side * ball(value()) > 0:
            raise Undecided("the active set is not clear")
        return side


class Equations:
    """H(z) = 0 is the balance of F and then the active rows, for z = (x, further coordinates, ν).

    `at_bounds` has the exact values of the variables that an active bound fixes, and `bound_rows`
    the position of that row for each.
    """

    def __init__(
        self, problem: Statement, centre: Sequence[Scalar], radius: float, released: Collection[str]
    ) -> None:
        self.problem, self.pattern, self.at_bounds = problem, Pattern(released), dict[int, Scalar]()
        box, keys = [around(value, radius) for value in centre], {}
        for bound, g in problem.domain.rows:
            if len(g.gradient) == 1 and bound.key not in released:
                ((j, a),) = g.gradient.items()
                if j not in keys and box[j].overlaps(ball(-g.value / a)):
                    self.at_bounds[j], keys[j] = -g.value / a, bound.key
        x = [self.at_bounds.get(j, value) for j, value in enumerate(box)]
        self.first = first = Point(problem, x, self.pattern.guess, 1)
        if _fault(first):
            if fault := _fault(Point(problem, box, Pattern().guess, 1)):
                raise Refuted(fault)
            raise Undecided("the active set is not clear")
        position = {row.key: k for k, row in enumerate(first.rows)}
        self.bound_rows = {j: position[key] for j, key in keys.items()}
        self.size, self.is_symmetric = first.size, not problem.F

    def at(
        self, z: Sequence[Scalar], order: int, side: Side | None = None
    ) -> tuple[Point, list[Scalar]]:
        point = Point(self.problem, z[: self.size], side or self.pattern.guess, order)
        balance = dense(point.residual(z[self.size :]), self.size)
        return point, [*balance, *(row.g.value for row in point.rows)]

    def jacobian(self, point: Point, z: Sequence[Scalar]) -> Matrix:
        return bordered(point.jacobian(z[self.size :]), [row.g.gradient for row in point.rows])

    def start(self, centre: Sequence[Scalar], λ: Vector) -> list[Scalar]:
        """The centre, and multipliers of the rows that balance F and amount to λ in G."""
        first, size, boxed = self.first, self.size, self.problem.boxed
        z = [ball(value).mid() for value in (*centre, *first.z[first.n :])]
        z = [self.at_bounds.get(j, value) for j, value in enumerate(z)]
        if all(row.key == row.part and row.normal.keys() <= λ.keys() for row in first.rows) and (
            self.problem.named == boxed
        ):
            return z + [(λ[k] * a).mid() for row in first.rows for k, a in row.normal.items()]
        point = Point(self.problem, z, self.pattern.guess, 1)
        J = [
            row.g.gradient | {size + k: a for k, a in row.normal.items() if k in λ}
            for row in point.rows
        ]
        target = scaled(point.F, -ONE) | {size + k: a for k, a in λ.items()}
        width = size + len(self.problem.G)
        # Least squares, as the multipliers of a projection.
        return (
            z + Factors(bordered(identity(width), J)).solve(dense(target, width + len(J)))[width:]
        )

    def refined(self, z: list[Scalar], accuracy: arb) -> list[Scalar]:
        """The shift in the factors keeps the steps short along a line of solutions."""
        factors, before, left = None, arb(0), _MAX_FACTORISATIONS
        for _ in range(_MAX_STEPS):
            point, H = self.at(z, 1 if factors else 2)
            size = length(H)
            if factors and size < factors.margin * accuracy:
                return z
            if not (factors and size < before / 1000):
                if not (left := left - 1):
                    break
                K = self.jacobian(self.at(z, 2)[0] if factors else point, z)
                factors = Factors(K if self.is_symmetric else embedded(K))
            step = factors.solve(H if self.is_symmetric else H + [ZERO] * len(H))[-len(H) :]
            z = [
                self.at_bounds[k] if k in self.at_bounds else (a - b).mid()
                for k, (a, b) in enumerate(zip(z, step))
            ]
            before = size
        raise Undecided("Newton's method does not settle from the centre")


def _fault(box: Point) -> str:
    """A plain reason why a box holds no solution, if there is one."""
    for name in box.violations:
        return f"the whole box violates '{name}'"
    touched = {j for row in box.rows for j in row.g.gradient}
    is_off = any(j not in touched and abs(ball(a)) > 0 for j, a in box.F.items())
    return "no multipliers balance F in the box" if is_off else ""


def length(values: Sequence[Scalar]) -> arb:
    """An upper bound of the Euclidean norm."""
    return sum((ball(value).abs_upper() ** 2 for value in values), arb(0)).upper().sqrt().upper()


def around(value: Scalar, radius: float) -> arb:
    """A ball whose radius is relative to 1 + |value|."""
    return ball(value) + arb(0, radius) * (1 + abs(ball(value)))
