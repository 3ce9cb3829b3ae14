"""Whether a point solves the system, decided in the arithmetic of its coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from flint import arb

from verify.errors import Undecided
from verify.expression.jets import exactly
from verify.kernel.points.box import Box
from verify.kernel.statement import Evidence
from verify.linear.exact.elimination import CONSTANT, dependencies
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.sparse import Vector, support, transpose
from verify.model.lifting import Forms, lift
from verify.model.system import Evaluation, Row, System
from verify.scalars.algebraic import Algebraic
from verify.scalars.number import Rounded, Scalar, ball, is_rational, sign
from verify.scalars.precision import working_precision
from verify.scalars.symbolic import Symbolic

# Bits of working precision for refinement, enclosures and the checks on them.
PRECISION = 640


@dataclass(eq=False)
class Point:
    """A point in all the unknowns of a system. It is a solution if it has `multipliers`.

    Each row in `unclear` is listed as tight but may be inactive, weakly or strongly active.
    A numerical solution is believed to within the relative `error`. If it `is_deepest`, its
    multiplier is known to have the largest support and ranks of any. A numerical
    solution of a badly scaled model has the `units` in which it was found, and may bring its own
    `analyser`, which answers the questions of the checks in floating point.

    A proved point has the `witness` from which the kernel finds it again: its box, or a guess at
    its multipliers. Once the solution of a chart is confirmed for a problem, `chart` has that
    problem's forms and the choice of chart.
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
    analyser: Callable[["Point", Any], Any] | None = None
    witness: Box | Vector | None = None
    chart: tuple[Forms, Any] | None = None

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


def at_origin(system: System, rows: Sequence[Row]) -> Evaluation:
    """These rows alone. If they are affine, their values and gradients are their coefficients."""
    return Evaluation.at_zero(replace(system, objective=None, F={}, rows=rows))


def examine(
    system: System, x: Sequence[Scalar], evidence: Evidence = "exact", guess: Vector | None = None
) -> Point:
    """Test the user's variables x. `guess` is a start for the search for multipliers."""
    if evidence != "numerical" and (evidence != "exact" or not all(map(is_exact, x))):
        raise Undecided("only exact coordinates can be tested by substitution")
    if len(x) != system.n:
        raise Undecided("the point has the wrong number of coordinates")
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
    start = start if all(map(is_exact, start.values())) else {}
    solution = nonnegative_solution(equations, signed, start)
    if solution is not None:
        point.multipliers = {point.tight[k]: value for k, value in support(solution).items()}
        point.witness = point.multipliers
    return point


def examine_numerically(system: System, x: Sequence[Scalar], error: float) -> Point:
    """Test a point known to within `error`, counting as zero whatever that could explain."""
    with working_precision(PRECISION):
        point = examine(system, [Rounded(ball(v) + arb(0, error)) for v in x], "numerical")
    point.error = error
    return point


def as_rounded(x: Scalar) -> Rounded:
    return Rounded(ball(x))


def is_exact(x: Scalar) -> bool:
    return is_rational(x) or isinstance(x, Algebraic | Symbolic)
