"""What a failing check means to a modeller, and what to do about it."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

from verify.auditing.result import Check
from verify.kernel.regularity.verdict import Witness, listing


class Advice(NamedTuple):
    """A fault in plain words. Checks whose advice has the same `title` fail for one cause.

    `size` counts the names involved, since small faults are the easiest to understand and mend.
    """

    title: str
    fault: str
    remedy: str
    size: int = 0


class Findings(Protocol):
    """What advice may draw on, beside the witness."""

    @property
    def checks(self) -> Mapping[str, Check]: ...

    @property
    def optimum(self) -> str | None: ...

    @property
    def unique(self) -> bool | None: ...

    @property
    def undetermined(self) -> Sequence[str] | None: ...

    @property
    def has_objective(self) -> bool: ...


UNDETERMINED = "Undetermined variables"


DEPENDENT = "Dependent constraints"


WEAKLY_ACTIVE = "Weakly active constraints"


def _isolated_calmness(witness: Witness, found: Findings) -> Advice:
    """It also serves the other checks that fail on a flat direction."""
    moved, size = listing(witness["direction"]), len(witness["direction"])
    cure = "a small quadratic cost on them" if found.has_objective else "a small multiple of x to F"
    remedy = f"fix one variable of each such move, or add {cure}."
    if found.unique:
        return Advice(
            "Singular solution",
            f"The solution is isolated, but only terms of higher order hold {moved} in place.",
            f"Expect slow convergence, and few correct digits there. To avoid that, add {cure}.",
            size,
        )
    if found.unique is None:
        fault = f"To first order, nothing holds {moved} in place."
        remedy = f"Solve from another start, and compare these variables. If they differ, {remedy}"
        return Advice("Flat direction", fault, remedy, size)
    return Advice(
        UNDETERMINED, f"Other solutions differ in {moved}.", f"To have one, {remedy}", size
    )


def _is_flat(found: Findings) -> bool:
    return found.checks["isolated_calmness"].status == "fails" or found.unique is False


def _lipschitz_stability(witness: Witness, found: Findings) -> Advice:
    if witness["kind"] == "singular_face":
        return _scd_regularity(witness, found)
    first, second = (set(face["tight"]) for face in witness["faces"])
    cones = {face["cone"]["name"] for face in witness["faces"] if "cone" in face}
    switched = sorted((first ^ second) | cones)
    return Advice(
        "Unstable switch",
        f"The determinant changes sign between holding and releasing {listing(switched)}.",
        "Do not rely on this solution under changed data. Look for another from a different "
        "start, or decide in the model what binds.",
        len(switched),
    )


def _nondegeneracy(witness: Witness, found: Findings) -> Advice:
    involved = witness["coefficients"]
    fault = f"To first order, one of {listing(involved)} follows from the others."
    remedy = (
        "Remove a constraint that the others imply, and write opposite inequalities as one "
        "equality. If equations hold a variable on its bound, drop the bound. Restate nonlinear "
        "constraints that are tangent here."
    )
    if len(involved) == 1:
        fault = f"The gradient of {listing(involved)} vanishes here."
        remedy = "Restate it so that it does not: write x == 0 for x^2 == 0."
    elif found.checks["robinson_cq"].status == "holds":
        remedy = (
            "More inequalities are active than the point needs. Remove one only if the others "
            "imply it everywhere, since it may matter under other data."
        )
    if found.checks["unique_multiplier"].status == "fails":
        remedy += " The multipliers are one choice of many: {prices} gives their ranges."
    return Advice(DEPENDENT, fault, remedy, len(involved))


def _scd_regularity(witness: Witness, found: Findings) -> Advice:
    if _is_flat(found):
        return _isolated_calmness(witness, found)
    cure = "a small quadratic cost" if found.has_objective else "a small multiple of x to F"
    released = witness["face"]["released"]
    switch = f"With {listing(released)} released, the" if released else "The"
    return Advice(
        "Singular Newton matrix",
        f"{switch} linearised equation does not resist a move in {listing(witness['direction'])}.",
        f"If the solver stalls or the solution jumps with the data, add {cure}.",
        len(witness["direction"]),
    )


def _solution(witness: Witness, found: Findings) -> Advice:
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


def _sosc(witness: Witness, found: Findings) -> Advice:
    moved, size = listing(witness["direction"]), len(witness["direction"])
    if found.optimum == "no":
        return Advice(
            "Not an optimum",
            f"The point is stationary, but a move in {moved} improves the objective.",
            "Take a small step in the direction that the table of checks gives, and solve again.",
            size,
        )
    if _is_flat(found):
        return _isolated_calmness(witness, found)
    return Advice(
        "Curvature not positive",
        f"Second derivatives do not show that a move in {moved} makes the objective worse.",
        "Compare the objective at feasible points nearby that differ in these variables.",
        size,
    )


def _ssosc(witness: Witness, found: Findings) -> Advice:
    if found.checks["sosc"].status != "holds":
        return _sosc(witness, found)
    singular = found.checks["scd_regularity"].witness
    if singular and singular["kind"] == "singular_face" and witness["curvature"] == "0":
        return _scd_regularity(singular, found)
    return Advice(
        "Curvature not positive",
        f"The optimum is strict, but the curvature is not positive along a move in "
        f"{listing(witness['direction'])} that only weakly active constraints stop.",
        "Under changed data, solve again and compare: the optimum may split or jump.",
        len(witness["direction"]),
    )


def _strict_complementarity(witness: Witness, found: Findings) -> Advice:
    names = witness["constraints"]
    fault = f"A small change in the data can switch {listing(names)} on or off."
    remedy = "Do not use a derivative of the solution that assumes a fixed active set."
    return Advice(WEAKLY_ACTIVE, fault, remedy, len(names))


def _strong_regularity(witness: Witness, found: Findings) -> Advice:
    is_dependent = witness["kind"] == "dependency"
    advise = _nondegeneracy if is_dependent else _lipschitz_stability
    return advise(witness, found)


ADVICE: dict[str, Callable[[Witness, Findings], Advice]] = {
    "face_regularity": _scd_regularity,
    "isolated_calmness": _isolated_calmness,
    "lipschitz_stability": _lipschitz_stability,
    "nondegeneracy": _nondegeneracy,
    "robinson_cq": _nondegeneracy,
    "scd_regularity": _scd_regularity,
    "solution": _solution,
    "sosc": _sosc,
    "ssosc": _ssosc,
    "strict_complementarity": _strict_complementarity,
    "strong_regularity": _strong_regularity,
    "unique_multiplier": _nondegeneracy,
}
