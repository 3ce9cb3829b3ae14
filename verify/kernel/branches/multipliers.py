"""The signs that the multipliers at a point can have.

The multipliers are one known multiplier ν plus any relation among the tight rows. So each question
is a linear program in those relations, and is trivial where the rows are independent.
"""

from collections.abc import Collection, Mapping
from functools import cached_property

from verify.errors import Cause, Undecided
from verify.kernel.regularity.active import ActiveSet
from verify.linear.exact.elimination import CONSTANT
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.sparse import Vector, add_to, support
from verify.scalars.number import ONE, ZERO, Scalar, midpoint, sign, to_float

# The sign that is asked of each row's multiplier: 1 for at least zero, -1 for at most, or 0.
Signs = Mapping[int, int]
# In floating point, a force counts as zero below this share of the largest.
_NEGLIGIBLE = 1e-7


class Multipliers:
    def __init__(self, active: ActiveSet) -> None:
        self.active, self.point = active, active.point
        self.known = self.point.multipliers or {}

    @cached_property
    def _relations(self) -> list[Vector]:
        relations = list(self.active.dependencies)
        if relations and (self.point.unclear or any(p.inner for p in self.point.system.cones)):
            raise Undecided(
                "kinks or pairs meet dependent constraints, among which are a cone or "
                "a row that may be inactive",
                Cause.DEPENDENT_ROWS,
            )
        return relations

    def _wrong(self, signs: Signs) -> list[int]:
        """An unclear row's multiplier is known to be at least zero."""
        unclear = set(self.point.unclear)
        found = {i: sign(self.known[i]) for i in signs if i in self.known and i not in unclear}
        return [i for i, side in found.items() if side and side != signs[i]]

    def with_signs(self, signs: Signs) -> Vector | None:
        """A multiplier that has them, if there is one."""
        if not self._wrong(signs):
            return self.known
        if not self._relations:
            return None
        count = len(self._relations)
        equations = {i: {count + i: -ONE * side} if side else {} for i, side in signs.items()}
        for k, relation in enumerate(self._relations):
            for i in signs.keys() & relation.keys():
                equations[i][k] = relation[i]
        for i in signs.keys() & self.known.keys():
            equations[i][CONSTANT] = self.known[i]
        found = self._solution(equations, {count + i for i, side in signs.items() if side})
        if found is None:
            return None
        total = dict(self.known)
        for k in (k for k in found if 0 <= k < count):
            add_to(total, self._relations[k], found[k])
        # The program's own values are free of the rounding in this sum.
        total |= {i: side * found.get(count + i, ZERO) for i, side in signs.items()}
        return {i: value for i, value in total.items() if i not in signs or sign(value)}

    def descent(self, released: Collection[int]) -> Vector | None:
        """The slacks that a direction of descent gives these rows while it keeps the others tight.

        By Farkas's lemma there is none exactly if some multiplier is nonnegative on them.
        """
        if not (wrong := self._wrong(dict.fromkeys(released, 1))):
            return None
        if lone := [i for i in wrong if not any(i in relation for relation in self._relations)]:
            return {min(lone, key=lambda i: to_float(self.known[i])): ONE}
        on_released = [{i: a for i, a in r.items() if i in released} for r in self._relations]
        slope = {i: a for i, a in self.known.items() if i in released}
        if self.point.evidence == "numerical":
            return self._descent_in_floats([*filter(None, on_released)], slope, released)
        found = nonnegative_solution([*on_released, slope | {CONSTANT: ONE}], set(released))
        return found and support({i: a for i, a in found.items() if i in released})

    def _solution(self, equations: Mapping[int, Vector], signed: set[int]) -> Vector | None:
        if self.point.evidence != "numerical":
            return nonnegative_solution(equations.values(), signed)
        from verify.linear.guesses.highs import Simplex

        # Each unknown is measured so that its largest force is that of the known multiplier.
        rows = [{k: self._force(i, a) for k, a in row.items()} for i, row in equations.items()]
        sizes: dict[int, float] = {}
        for k, a in (entry for row in rows for entry in row.items() if entry[0] != CONSTANT):
            sizes[k] = max(sizes.get(k, 0.0), abs(a))
        sizes = {k: size for k, size in sizes.items() if size}
        scaled = [{k: a / sizes[k] for k, a in row.items() if k in sizes} for row in rows]
        # A column of ones lets every row miss by a negligible amount.
        slack = {k: max(sizes, default=0) + 1 + k for k in range(len(rows))}
        program = Simplex(
            [row | {slack[k]: 1.0} for k, row in enumerate(scaled)], [*sizes, *slack.values()]
        )
        lower = dict.fromkeys(signed, 0.0) | dict.fromkeys(slack.values(), -_NEGLIGIBLE / 10)
        upper = dict.fromkeys(slack.values(), _NEGLIGIBLE / 10)
        program.constrain([-row.get(CONSTANT, 0.0) for row in rows], lower, upper)
        if (status := program.minimise({})) == "failed":
            raise Undecided("the signs of the multipliers are beyond floating point")
        values = program.values() if status == "optimal" else None
        return (
            None
            if values is None
            else {
                k: midpoint(values[k] / size)
                for k, size in sizes.items()
                if k not in signed or values[k] > _NEGLIGIBLE
            }
        )

    def _descent_in_floats(
        self, relations: list[Vector], slope: Vector, released: Collection[int]
    ) -> Vector | None:
        from verify.linear.guesses.highs import Simplex

        rows = [{i: self._force(i, a) for i, a in relation.items()} for relation in relations]
        program = Simplex(rows, list(released))
        program.constrain([0.0] * len(rows), *(dict.fromkeys(released, end) for end in (0.0, 1.0)))
        cost = {i: self._force(i, a) for i, a in slope.items()}
        if program.minimise(cost) != "optimal":
            raise Undecided("the signs of the multipliers are beyond floating point")
        slacks = {i: value for i, value in program.values().items() if value > _NEGLIGIBLE}
        if sum(cost.get(i, 0.0) * value for i, value in slacks.items()) > -_NEGLIGIBLE:
            return None
        return {i: midpoint(value * self._lengths[i]) for i, value in slacks.items()}

    @cached_property
    def _lengths(self) -> dict[int, float]:
        gradients = self.point.gradients.items()
        return {
            i: max((abs(to_float(a)) for a in g.values()), default=0) or 1 for i, g in gradients
        }

    @cached_property
    def _largest_force(self) -> float:
        forces = (abs(to_float(a)) * self._lengths[i] for i, a in self.known.items())
        return max(forces, default=0) or 1

    def _force(self, row: int, multiplier: Scalar) -> float:
        return to_float(multiplier) * self._lengths[row] / self._largest_force
