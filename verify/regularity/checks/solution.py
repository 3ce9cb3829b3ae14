"""Is the point a solution?"""

from verify import wording
from verify.arithmetic.scalars import brief, text
from verify.locate.point import Point
from verify.regularity.definition import Advice, Definition, Findings
from verify.regularity.verdict import Verdict, Witness, along, listing, named, normalised


def solution(point: Point, distance: float | None) -> Verdict:
    """`distance` is from the given point, if there was one."""
    where = f", {wording.length(distance)} from the given point" if distance else ""
    if point.multipliers is None:
        return _refuted(point, where)
    if point.evidence == "interval":
        return Verdict(True, f"A solution is proved to exist in a tiny box{where}.")
    if point.evidence == "numerical":
        return Verdict(True, f"Newton's method settles on a solution{where}.")
    if distance == 0:
        return Verdict(True, "The point solves the equation exactly.")
    return Verdict(True, f"An exact solution was found{where}.")


def _refuted(point: Point, where: str) -> Verdict:
    from verify.locate.blame import Blame

    system, blame = point.system, Blame(point)
    if direction := blame.descent():
        u = normalised(direction, system.n)
        witness: Witness = {"kind": "descent", "direction": named(u, system.names)}
        if point.improvement:
            return Verdict(False, _improvable(*point.improvement, along(u, system.names)), witness)
        subject = f"Refinement leads to a point{where}, that" if where else "The point"
        return Verdict(
            False,
            f"{subject} is {'nearly ' * bool(point.violated)}feasible but no multiplier balances F "
            f"there: the linearised constraints allow the descent direction "
            f"{along(u, system.names)}, and no solution was found nearby.",
            witness,
        )
    row, amount = blame.violation()
    name = system.rows[row].name
    subject = f"'{name}'"
    if pair := next((p.name for p in system.pairs if system.rows[row].end in p.ends), None):
        subject = f"the complementarity condition '{pair}'" + f", in {subject}," * (pair != name)
    return Verdict(
        False,
        f"The point violates {subject} by {brief(amount)}, and no solution was found nearby.",
        {"kind": "violation", "constraint": pair or name, "amount": text(amount)},
    )


def _improvable(before: float, after: float, direction: str) -> str:
    gain = abs(after - before)
    share = f", or {100 * gain / abs(before):.2g}%" if before else ""
    return (
        f"The objective can be improved by {gain:.6g}{share}: from {before:.10g} to {after:.10g}. "
        f"A first step that way is {direction}."
    )


def advice(witness: Witness, found: Findings) -> Advice:
    if witness["kind"] == "conflict":
        fault = f"{listing(witness['coefficients'])} cannot hold together."
        return Advice("Infeasible", fault, "Check their data, and relax one.")
    if witness["kind"] == "ray":
        fault = f"A feasible move in {listing(witness['direction'])} goes downhill without end."
        remedy = "Look for a missing bound or constraint on these, or a cost of the wrong sign."
        return Advice("Unbounded" if found.has_objective else "No solution", fault, remedy)
    solve_first = "Solve again from here, with your solver or {solve}."
    if witness["kind"] == "violation":
        fault = f"The point violates '{witness['constraint']}'."
        remedy = (
            f"Check that the point belongs to this model. {solve_first} If solvers call the model "
            "infeasible, relax the constraints that are violated most."
        )
        return Advice("Not a solution", fault, remedy)
    if branch := witness.get("branch"):
        fault = (
            f"The point sits where the branches of {listing(branch)} meet, and one of them goes "
            f"downhill, by a move in {listing(witness['direction'])}."
        )
        remedy = (
            "Solvers often stop at such a corner. Take a small step in the direction that the "
            "table of checks gives, and solve again from there, with your solver or {solve}."
        )
        return Advice("Spurious stationary point", fault, remedy)
    fault = f"A feasible move in {listing(witness['direction'])} goes downhill."
    remedy = f"The solver stopped early, or solved another model. {solve_first}"
    if found.checks["robinson_cq"].status == "fails":
        fault = f"To first order, a move in {listing(witness['direction'])} goes downhill."
        remedy = (
            "Where the constraint qualifications fail, even an optimum may have no multiplier. "
            "Restate the dependent constraints first, then solve again."
        )
    return Advice("Not a solution", fault, remedy)


CHECK = Definition(
    key="solution", advice=advice, required_for=("polyhedral", "composite", "general", "mpec")
)
