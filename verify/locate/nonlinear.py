"""The strongest evidence for a solution of a small system, from one guess at the active set."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from flint import fmpq
from scipy.linalg import null_space, qr

from verify.arithmetic.elimination import CONSTANT, Echelon
from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball
from verify.arithmetic.sparse import dense
from verify.errors import NotSmooth, Undecided
from verify.locate.enclosure import MayNotExist, enclose
from verify.locate.estimate import Estimate, Region
from verify.locate.monotone import enclose_on_box
from verify.locate.point import Point, at_origin, examine, examine_numerically
from verify.locate.recognition import as_algebraic, as_rational, simplest
from verify.locate.refinement import Iterate, refine, scaled_equations
from verify.model.system import Evaluation, System

_ROUNDS = 6
# The size, in unknowns plus active rows, up to which dense refinement is attempted.
MAX_REFINED = 300
_USABLE_ERROR = 1e-18
# Near a singular point, an equation without a root can have a very small residual.
_NUMERICAL_RESIDUAL = 1e-60


def proofs(system: System, estimate: Estimate, region: Region) -> Iterator[Point]:
    """Exact or enclosed solutions near the estimate: the cheapest first, and then stronger ones.

    Raises `Undecided` with the obstacle if there is none.
    """
    if system.size + int(estimate.active.sum()) > MAX_REFINED:
        if not (point := enclose_on_box(system, estimate)):
            raise Undecided("the model is too large")
        yield point
        return
    refiner, doubt = Refiner(system, estimate, region), ""
    for active in estimate.active_sets(region.reach):
        try:
            point = refiner.solution(active)
        except NotSmooth as error:
            doubt = f"refinement leads to where the map is not differentiable: {error}"
        except Undecided as error:
            doubt = str(error)
        else:
            if point and point.evidence != "numerical":
                yield point
                return
    raise Undecided(doubt or refiner.doubt or "refinement did not settle")


class Refiner:
    """Refinement from one estimate. `doubt` keeps the last reason why no proof was found."""

    def __init__(self, system: System, estimate: Estimate, region: Region) -> None:
        self.system, self.estimate, self.region = system, estimate, region
        self.doubt = ""
        self.residuals: list[float] = []
        self._may_not_exist = False
        self._tried: set[frozenset[int]] = set()

    def solution(self, active: list[int]) -> Point | None:
        for _ in range(_ROUNDS):
            if frozenset(active) in self._tried:
                return None
            self._tried.add(frozenset(active))
            iterate, point = self._settle(Iterate.start(self.estimate, active))
            if point or not iterate or iterate.error > _USABLE_ERROR * self.estimate.scales.length:
                return point
            guess = self._numerical(iterate)
            if guess:
                return self._strengthen(iterate, guess)
            active = self._corrected(iterate)
        return None

    def cusp(self, active: list[int]) -> Point | None:
        """An exact feasible point without multipliers, at which the rows meet with dependent
        gradients. Solvers creep toward such a point with ever larger multipliers."""
        start = Iterate.start(self.estimate, active)
        for iterate in refine(self.system, self.estimate, start, self.region, rows_only=True):
            point = self._recognised(iterate)
            if point and point.is_feasible_with_dependent_rows:
                return point
        return None

    def _settle(self, start: Iterate) -> tuple[Iterate | None, Point | None]:
        """The last iterate, and an exact solution if one was recognised on the way."""
        iterate = None
        for iterate in refine(self.system, self.estimate, start, self.region):
            self.residuals = list(iterate.residuals)
            point = self._recognised(iterate)
            if point and point.multipliers is not None:
                return iterate, point
        return iterate, None

    def _recognised(self, iterate: Iterate) -> Point | None:
        x: list[Scalar] = []
        for k, value in enumerate(iterate.z[: self.system.n]):
            x.append(iterate.pins[k] if k in iterate.pins else as_algebraic(value, iterate.error))
            if x[-1] is None:
                return None
        try:
            return examine(self.system, x) if self.region.holds(x) else None
        except Undecided:
            return None

    def _numerical(self, iterate: Iterate) -> Point | None:
        if not self.region.holds(iterate.z):
            return None
        point = examine_numerically(self.system, iterate.z[: self.system.n], iterate.error)
        return None if point.multipliers is None else point

    def _corrected(self, iterate: Iterate) -> list[int]:
        """Add the violated rows, and release those whose multiplier has the wrong sign."""
        rows, size = self.system.rows, self.system.size
        at = Evaluation(self.system, iterate.z[:size], order=0, convert=ball)
        violated = {i for i in range(len(rows)) if ball(at.g(i)) > iterate.error}
        kept = {
            i for i, nu in zip(iterate.active, iterate.z[size:]) if rows[i].is_equality or nu >= 0
        }
        return sorted(violated | kept)

    def _strengthen(self, iterate: Iterate, guess: Point) -> Point | None:
        best = self._enclosed(guess, {}, {})
        if best and not best.unclear:
            return best
        with suppress(NotSmooth, Undecided):
            if exact := self._on_affine_rows(iterate, guess):
                return exact
        for pins in self._pins(iterate):
            with suppress(NotSmooth, Undecided):
                pinned, exact = self._settle(iterate.pinned(pins))
                if exact:
                    return exact
                if pinned and (nearby := self._numerical(pinned)):
                    found = nearby.multipliers or {}
                    zeros = {i: ZERO for i in nearby.tight if i not in found}
                    guesses = {i: as_rational(nu, 1e6 * pinned.error) for i, nu in found.items()}
                    simple = {i: nu for i, nu in guesses.items() if nu is not None}
                    for multipliers in (zeros, zeros | simple):
                        if point := self._enclosed(nearby, pins, multipliers):
                            return point
        is_clear = iterate.residuals[-1] < _NUMERICAL_RESIDUAL and not self._may_not_exist
        return best or (guess if is_clear else None)

    def _on_affine_rows(self, iterate: Iterate, guess: Point) -> Point | None:
        """A bound such as π/2 states a coordinate that no recognition would find."""
        system = self.system
        rows = [system.rows[i] for i in guess.tight if system.rows[i].g.degree <= 1]
        if not any(row.g.rest for row in rows):
            return None
        origin, unrecognised = at_origin(system, rows), 0
        equations = [{**origin.gradient(k), CONSTANT: origin.g(k)} for k in range(len(rows))]
        for k in range(system.size):
            if (value := as_algebraic(iterate.z[k], iterate.error)) is not None:
                equations.append({k: ONE, CONSTANT: -value})
            elif (unrecognised := unrecognised + 1) > len(rows):
                return None  # too many for the rows to fix
        echelon = Echelon(equations)
        if not echelon.consistent or len(echelon.solved) < system.size:
            return None
        x = dense(echelon.complete({CONSTANT: ONE}), system.size)[: system.n]
        point = examine(system, x)
        return point if point.multipliers is not None and self.region.holds(x) else None

    def _enclosed(
        self, guess: Point, pins: dict[int, fmpq], multipliers: dict[int, fmpq]
    ) -> Point | None:
        try:
            return enclose(guess, pins, multipliers)
        except (NotSmooth, Undecided) as error:
            self.doubt = self.doubt or str(error)
            self._may_not_exist |= isinstance(error, MayNotExist)
            return None

    def _pins(self, iterate: Iterate) -> Iterator[dict[int, fmpq]]:
        """The coordinates that look rational, with simple values for those that are free to move
        along a set of solutions; then only the ones that look like zero."""
        size = self.system.size
        guesses = {k: as_rational(iterate.z[k], iterate.error) for k in range(size)}
        rational = {k: value for k, value in guesses.items() if value is not None}
        _, J, free = scaled_equations(self.system, self.estimate, iterate.pinned(rational))
        movable = [k for k in free if k < self.system.n]
        loose = []
        if movable:
            matrix = np.array([float(entry) for entry in J.entries()]).reshape(J.nrows(), -1)
            _, R, order = qr(null_space(matrix, rcond=1e-12)[: len(movable)].T, pivoting=True)
            loose = [movable[k] for k, size in zip(order, np.abs(np.diag(R))) if size > 1e-6]
        for share in (1e-2, 1e-6) if loose else (0,):
            yield rational | {k: simplest(iterate.z[k], share * self.region.reach) for k in loose}
        zeros = {k: value for k, value in rational.items() if value == 0}
        if zeros != rational or loose:
            yield zeros
