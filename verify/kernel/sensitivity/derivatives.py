"""First the guarantee that one-sided derivatives exist, and then the derivatives."""

import math
from typing import NamedTuple

from verify.errors import Undecided
from verify.expression.constants import constant_value
from verify.kernel.points.point import Point
from verify.kernel.prover import Complication, Prover, Rule
from verify.kernel.regularity import kinks
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.verdict import listing
from verify.kernel.sensitivity.binding import NoGuarantee, binding_rows, may_part_jointly, mentions
from verify.kernel.sensitivity.linearised import LinearisedProblem
from verify.kernel.sensitivity.unseen import require_unseen_parts_to_stay
from verify.kernel.statement import Statement
from verify.model.system import Evaluation
from verify.scalars.number import Scalar, sign, to_float

# The rule refuses unclear rows and dependent cones, and `binding_rows` treats dependent rows.
_COVERED = (
    Complication.UNCLEAR_ROWS,
    Complication.CURVED_DEPENDENCE,
    Complication.DEPENDENT_CONES,
    Complication.CONE_VERTEX,
    Complication.CURVATURE_JUMPS,
)


class Slopes(NamedTuple):
    """dx/dp from each side. `is_smooth` is None if enclosures cannot tell whether they agree, and
    the `switching` rows may be why not. If it `adds_up`, its sum with others that do is the
    derivative of their joint move."""

    left: list[Scalar]
    right: list[Scalar]
    is_smooth: bool | None
    adds_up: bool
    switching: list[str]


def derivative(prover: Prover, wrt: str) -> Statement:
    """Its value is the `Slopes`, or else the reason why there is `NoGuarantee`."""

    def derive(prover: Prover) -> Slopes | NoGuarantee | None:
        try:
            return _slopes(prover, wrt) if prover.account.is_solution else None
        except NoGuarantee as why:
            return why

    return prover.require(Rule("derivative", "the linearised problem", derive, _COVERED))


def _slopes(prover: Prover, wrt: str) -> Slopes:
    _require_stability(prover, wrt)
    point, analysis, active = prover.point, prover.analysis, prover.analysis.active
    if point.unclear:
        rows = listing(active.rows[i].name for i in point.unclear)
        raise Undecided(f"it depends on whether {rows} is weakly active, which is not known")
    value, n = constant_value(prover.account.problem.scope.parameters[wrt]), point.system.n
    require_unseen_parts_to_stay(prover, wrt, value)
    at = Evaluation(point.system.with_parameter_as_unknown(wrt), [*point.x, value])
    left = right = _direction(analysis, wrt, at, 1)
    switching = [*active.weak, *(i for move in active.multiplier_freedom for i in move)]
    if switching := [i for i in switching if not active.rows[i].is_equality]:
        left = [-entry for entry in _direction(analysis, wrt, at, -1)]
    is_smooth = left is right or _are_equal(left[:n], right, point)
    # Kinks of q can switch while x moves smoothly. Then q's own unknowns show it.
    adds_up = left is right or bool(_are_equal(left, right, point))
    adds_up = adds_up and not may_part_jointly(active, wrt)
    names = [active.rows[i].name for i in switching]
    return Slopes(left[:n], right[:n], is_smooth, adds_up, names)


def _require_stability(prover: Prover, wrt: str) -> None:
    for term in prover.account.problem.terms:
        if mentions([term.weight], wrt) and sign(constant_value(term.weight)) == 0:
            raise NoGuarantee(f"the weight of {term.name} is zero, so q is concave on one side")
    stability = prover.state("lipschitz_stability").value
    if prover.holds("lipschitz_stability"):
        return
    why = stability.reason.removesuffix(".")
    if direction := (stability.witness or {}).get("direction"):
        why = (
            f"the linearised problem does not resist a move in {listing(direction)}. An audit "
            "tells whether other solutions lie that way, and what to do"
        )
    raise NoGuarantee(f"the solution is not stable: {why}")


def _direction(analysis: Analysis, wrt: str, at: Evaluation, dp: int) -> list[Scalar]:
    if analysis.active.entangled:
        raise analysis.entanglement()
    binding = binding_rows(analysis, wrt, at, dp)
    linearised = LinearisedProblem(analysis.active, at, dp, binding)
    if not analysis.vertices:
        return linearised.direction(may_pivot=not kinks.is_stable_only_where_met(analysis))
    assert analysis.vertex, "it raises unless one second-order cone makes the continuum"
    return linearised.at_vertex(analysis.vertices[0].face_rows)


def _are_equal(left: list[Scalar], right: list[Scalar], point: Point) -> bool | None:
    if point.evidence == "numerical":
        pairs = zip(map(to_float, left), map(to_float, right))
        return all(math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9) for a, b in pairs)
    answer: bool | None = True
    for a, b in zip(left, right):
        try:
            if sign(a - b):
                return False
        except Undecided:
            answer = None
    return answer
