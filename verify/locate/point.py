"""Whether a point solves the system, decided in the arithmetic of its coordinates."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from flint import arb

from verify.arithmetic.elimination import CONSTANT, dependencies
from verify.arithmetic.precision import working_precision
from verify.arithmetic.scalars import ZERO, Rounded, Scalar, ball, sign
from verify.arithmetic.simplex import nonnegative_solution
from verify.arithmetic.sparse import Vector, support, transpose
from verify.errors import NotSmooth, Undecided
from verify.expression.jets import exactly
from verify.model.lifting import lift
from verify.model.system import Evaluation, Row, System

if TYPE_CHECKING:
    from verify.newton.escape import Escape

Evidence = Literal["exact", "interval", "numerical"]
# Bits of working precision for refinement, enclosures and the checks on them.
PRECISION = 640


@dataclass(eq=False)
class Point:
    """A point in all the unknowns of a system. It is a solution if it has `multipliers`.

    Each row in `unclear` is listed as tight but may be inactive, weakly or strongly active.
    A numerical solution is believed to within the relative `error`. If it `is_deepest`, its
    multiplier is known to have the largest support and ranks of any. One that is no
    solution may have an `improvement`: its objective, and that of a better point. A numerical
    solution of a badly scaled model has the `units` in which it was found.
    """

    system: System
    x: Sequence[Scalar]
    evidence: Evidence
    tight: list[int] = field(default_factory=list)
    multipliers: Vector | None = None
    violated: tuple[int, Scalar] | None = None
    unclear: list[int] = field(default_factory=list)
    error: float = 0.0
    is_deepest: bool = False
    units: Sequence[float] = ()
    improvement: tuple[float, float] | None = None

    @cached_property
    def at(self) -> Evaluation:
        return Evaluation(self.system, self.x)

    @property
    def all_units(self) -> list[float]:
        """One for each unknown, of which a chart may have added some since."""
        return [*self.units, *[1.0] * (self.system.size - len(self.units))]

    @cached_property
    def gradients(self) -> dict[int, Vector]:
        return {i: self.at.gradient(i) for i in self.tight}

    @property
    def is_cusp(self) -> bool:
        """Whether the rows meet here with dependent gradients, and any lack of multipliers is more
        than the rounding of the variables that no row fixes."""
        if self.violated or not dependencies(list(self.gradients.values())):
            return False
        if self.multipliers is not None:
            return True
        blurred = [ball(value) * arb(1, 1e-10) for value in self.x[: self.system.n]]
        return examine_numerically(self.system, blurred, 0).multipliers is None


class NoOptimum(Exception):
    """Floating point finds a linear program infeasible or unbounded. That is no proof yet."""


@dataclass
class Located:
    """`point` is a solution, or is proved not to be one, or is None and `doubt` says why.

    For a numerical solution, `doubt` says what stood in the way of a proof. `origin` is where the
    search began: the given point, or the solver's if `solver` describes its run. An `escape` shows
    that the infimum is not attained.
    """

    origin: Sequence[Scalar]
    point: Point | None = None
    doubt: Undecided | None = None
    solver: str = ""
    residuals: list[float] = field(default_factory=list)
    escape: "Escape | None" = None

    @property
    def is_solution(self) -> bool:
        return self.point is not None and self.point.multipliers is not None


def at_origin(system: System, rows: Sequence[Row]) -> Evaluation:
    """These rows alone. If they are affine, their values and gradients are their coefficients."""
    return Evaluation(replace(system, objective=None, F={}, rows=rows), [ZERO] * system.size)


def examine(
    system: System, x: Sequence[Scalar], evidence: Evidence = "exact", guess: Vector | None = None
) -> Point:
    """Test the user's variables x. `guess` is a start for the search for multipliers."""
    convert = exactly if evidence == "exact" else as_rounded
    lifted = lift(system, x, convert)
    point = Point(system, lifted, evidence)
    values = Evaluation(system, lifted, order=0)
    for i, row in enumerate(system.rows):
        excess = values.g(i)
        side = sign(excess)
        if side > 0 or (side and row.is_equality):
            point.violated = i, excess * side
            return point
        if not side:
            point.tight.append(i)
    equations = transpose(point.gradients.values(), system.size)
    for j, value in point.at.F.items():
        equations[j][CONSTANT] = value
    # An equation that no multiplier can mend settles a large model without any elimination.
    if any(list(equation) == [CONSTANT] and sign(equation[CONSTANT]) for equation in equations):
        return point
    signed = {k for k, i in enumerate(point.tight) if not system.rows[i].is_equality}
    start = {k: guess[i] for k, i in enumerate(point.tight) if guess and i in guess}
    solution = nonnegative_solution(equations, signed, start)
    if solution is not None:
        point.multipliers = {point.tight[k]: value for k, value in support(solution).items()}
    return point


def examine_numerically(system: System, x: Sequence[Scalar], error: float) -> Point:
    """Test a point known to within `error`, counting as zero whatever that could explain."""
    with working_precision(PRECISION):
        point = examine(system, [Rounded(ball(v) + arb(0, error)) for v in x], "numerical")
    point.error = error
    return point


def as_rounded(x: Scalar) -> Rounded:
    return Rounded(ball(x))


def as_solution(system: System, given: Sequence[Scalar]) -> Point | None:
    """Exact roots of a solver's long decimals are costly, so balls screen the point first."""
    with suppress(NotSmooth, Undecided):
        if system.rests() and not _may_balance(system, given):
            return None
        if not all(rest.plain for rest in system.rests()):
            with suppress(Undecided):
                if examine_numerically(system, given, 0).multipliers is None:
                    return None
        if (point := examine(system, given)).multipliers is not None:
            return point
    return None


def _may_balance(system: System, given: Sequence[Scalar]) -> bool:
    """False if plain balls show a violated equality, or a force that no row can take."""
    if system.size > system.n:
        return True
    with suppress(Undecided):
        at, rows = Evaluation(system, [*map(ball, given)], 1, ball), system.rows
        values = [ball(at.g(i)) for i in range(len(rows))]
        if any(g > 0 or (row.is_equality and g < 0) for g, row in zip(values, rows)):
            return False
        forced = {j for i, g in enumerate(values) if not g < 0 for j in at.gradient(i)}
        return not any(abs(ball(f)) > 0 for j, f in at.F.items() if j not in forced)
    return True
