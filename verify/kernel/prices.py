"""Shadow prices at a solution: −λ for a minimum and λ for a maximum, over all multipliers λ."""

from collections import defaultdict

from verify.errors import Undecided
from verify.kernel.prover import Complication, Prover, Rule, Unproved
from verify.kernel.regularity.active import ActiveSet
from verify.kernel.statement import Statement
from verify.linear.exact.null_space import moved_by
from verify.linear.programs.ranges import GREATEST, LEAST, Ranges
from verify.linear.sparse import Vector, dot, support
from verify.scalars.number import ZERO, Scalar, sign, to_float

Ends = tuple[Scalar | None, Scalar | None]

# Prices concern only the gradients of the rows, and which of them are tight.
_COVERED = (
    Complication.UNCLEAR_ROWS,
    Complication.CURVED_DEPENDENCE,
    Complication.DEPENDENT_CONES,
    Complication.CONE_VERTEX,
    Complication.CURVATURE_JUMPS,
    Complication.LOOSE_UNKNOWNS,
)


def price_ranges(prover: Prover, wanted: list[str] | None, in_floats: bool = False) -> Statement:
    """Its value is the `PriceRanges` of the active constraints, or of those that are `wanted`."""

    def derive(prover: Prover) -> PriceRanges | Unproved | None:
        point, active, sense = prover.point, prover.analysis.active, prover.account.problem.sense
        if not prover.account.is_solution:
            return None
        is_unclear = not set(point.unclear).isdisjoint(active.involved)
        if in_floats or is_unclear or point.evidence == "numerical":
            return Unproved(PriceRanges(active, sense, wanted, in_floats=True))
        return PriceRanges(active, sense, wanted, in_floats=False)

    return prover.require(Rule("prices", "the simplex method", derive, _COVERED))


class PriceRanges:
    """`formulas` has each price, by name, as a multiple of one coordinate of the multipliers."""

    def __init__(
        self, active: ActiveSet, sense: int, wanted: list[str] | None, in_floats: bool
    ) -> None:
        self._in_floats, system = in_floats, active.system
        names = [name for name, _ in system.components]
        # Each price as a combination of the rows' multipliers.
        formulas: dict[int, Vector] = defaultdict(dict)
        for i in active.tight:
            for k, weight in active.rows[i].normal.items():
                formulas[k][i] = -sense * weight
        self.formulas = {names[k]: formulas[k] for k in sorted(formulas) if k < len(names)}
        if wanted is not None:
            self.formulas = {name: self.formulas.get(name, {}) for name in wanted}

        in_cones = {i for p in system.cones if p.inner for i in (*p.rows, *p.face_rows)}
        if not in_cones.isdisjoint(moved_by(active.multiplier_freedom)):
            raise Undecided("the multipliers can move within a cone, and so form no polyhedron")
        origin = dict(active.point.multipliers or {})
        moves = [support(move) for move in active.multiplier_freedom]
        places = {name: k for k, name in enumerate(names, len(active.rows))}
        # A price of several rows becomes a coordinate of its own.
        for name, formula in self.formulas.items():
            if len(formula) > 1:
                new = places[name]
                for vector in (origin, *moves):
                    vector |= support({new: dot(formula, vector)})
                self.formulas[name] = {new: 1}
        signed = active.inequalities(active.tight)
        self._ranges = Ranges(origin, moves, signed, in_floats)
        moving = self._ranges.moving
        self.not_unique = {name for name, f in self.formulas.items() if moving.intersection(f)}

    def ends(self, name: str) -> Ends:
        """None for an end that is infinite."""
        if not (formula := self.formulas[name]):
            return ZERO, ZERO
        ((i, weight),) = formula.items()
        weight = to_float(weight) if self._in_floats else weight
        ends = (self._ranges.end(i, side) for side in (LEAST, GREATEST))
        first, second = (None if end is None else weight * end for end in ends)
        return (first, second) if sign(weight) > 0 else (second, first)
