"""Is the point a solution?"""

from verify.arithmetic.scalars import brief, text
from verify.locate.point import Point, descent
from verify.regularity.definition import Definition, Findings
from verify.regularity.verdict import Verdict, Witness, along, listing, named, normalised


def solution(point: Point, distance: float | None) -> Verdict:
    """`distance` is from the given point, if there was one."""
    system = point.system
    where = f", {distance:.1e} from the given point" if distance else ""
    if point.violated:
        name, amount = system.rows[point.violated[0]].name, point.violated[1]
        return Verdict(
            False,
            f"The point violates '{name}' by {brief(amount)}, and no solution was found nearby.",
            {"kind": "violation", "constraint": name, "amount": text(amount)},
        )
    if point.multipliers is None:
        u = normalised(descent(point), system.n)
        subject = f"Refinement leads to a point{where}, that" if distance else "The point"
        return Verdict(
            False,
            f"{subject} is feasible but no multiplier balances F there: the linearised constraints "
            f"allow the descent direction {along(u, system.names)}, "
            "and no solution was found nearby.",
            {"kind": "descent", "direction": named(u, system.names)},
        )
    if point.evidence == "interval":
        return Verdict(True, f"A solution is proved to exist in a tiny box{where}.")
    if point.evidence == "numerical":
        return Verdict(True, f"Newton's method settles on a solution{where}.")
    if distance == 0:
        return Verdict(True, "The point solves the equation exactly.")
    return Verdict(True, f"An exact solution was found{where}.")


def advice(witness: Witness, found: Findings) -> str:
    solve_first = (
        "To solve from this point first, write [start] in place of [point], or in Python audit the "
        "result of verify.solve(problem, point). To search further around it, raise the radius."
    )
    if witness["kind"] == "violation":
        name = witness["constraint"]
        return f"Check '{name}', and that the point belongs to this model. {solve_first}"
    if found.checks["robinson_cq"].status == "fails":
        return (
            "Where the constraint qualifications fail, even an optimum may have no multiplier. "
            "Restate the dependent constraints first, then solve again."
        )
    moved = listing(witness["direction"])
    return (
        f"The solver may have stopped early: moving {moved} is a descent direction. {solve_first}"
    )


CHECK = Definition(
    key="solution", advice=advice, required_for=("polyhedral", "composite", "general")
)
