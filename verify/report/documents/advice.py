"""What to do about the checks that fail or are undecided: one paragraph for each cause."""

import re
from typing import Any

from verify.auditing.result import Result
from verify.report.blocks import Block, Heading, Mark, Paragraph, Table, Tone
from verify.report.documents import Options
from verify.report.documents.phrases import abridged, exactly, names
from verify.wording import listing

Witness = dict[str, Any]
_SOLVE_FIRST = (
    "To solve from this point first, write [start] in place of [point], or in Python audit the "
    "result of verify.solve(problem, point). To search further around it, raise the radius."
)


def advice(result: Result, options: Options) -> list[Block]:
    failures: dict[str, dict[str, Witness]] = {}
    doubts: dict[str, list[str]] = {}
    for key, check in result.checks.items():
        if check.status == "fails":
            witness = check.witness or {}
            failures.setdefault(_cause(witness, failures), {})[key] = witness
        elif check.status == "undecided":
            doubts.setdefault(_resolution(result, check.reason), []).append(key)
    blocks: list[Block] = [Heading("What to do")] if failures or doubts else []
    for witnesses in sorted(failures.values(), key=set(result.required).isdisjoint):
        tone: Tone = "unsure" if set(result.required).isdisjoint(witnesses) else "bad"
        lead = f"{listing(witnesses, 12)} {'fail' if len(witnesses) > 1 else 'fails'}."
        first = next(iter(witnesses.values()))
        blocks.append(Paragraph(_remedy(result, first), Mark(lead, tone)))
        if not options.brief:
            blocks += [*_vectors(witnesses, options), *_opposite_faces(first)]
    for resolution, keys in doubts.items():
        lead = f"{listing(keys, 12)} {'are' if len(keys) > 1 else 'is'} undecided."
        blocks.append(Paragraph(resolution, Mark(lead, "unsure")))
    return blocks


def _cause(witness: Witness, known: dict[str, dict[str, Witness]]) -> str:
    """The kind of witness, except that one flat direction is one cause, whatever it shows."""
    if "direction" in witness and witness.get("curvature", "0") == "0":
        for cause, others in known.items():
            if any(other.get("direction") == witness["direction"] for other in others.values()):
                return cause
    return str(witness.get("kind"))


def _remedy(result: Result, witness: Witness) -> str:
    moved = names(witness.get("direction", ()), 12)
    match witness.get("kind"):
        case "violation":
            return (
                f"Check '{witness['constraint']}', and that the point belongs to this model. "
                f"{_SOLVE_FIRST}"
            )
        case "descent" if result.checks["robinson_cq"].status == "fails":
            return (
                "Where the constraint qualifications fail, even an optimum may have no multiplier. "
                "Restate the dependent constraints first, then solve again."
            )
        case "descent":
            return (
                f"The solver may have stopped early: moving {moved} is a descent direction. "
                f"{_SOLVE_FIRST}"
            )
        case "dependency":
            return _dependency(result, list(witness["coefficients"]))
        case "weakly_active":
            is_stable = result.checks["lipschitz_stability"].status == "holds"
            return (
                f"{'This does not harm stability. ' * is_stable}A small change in the data can "
                f"switch {names(witness['constraints'])} on or off, so a derivative of the "
                "solution may differ by side. Take both from 'ge-verify sensitivity'."
            )
        case "singular_face":
            cure = "a small quadratic term" if result.details.goal else "a small multiple of x to F"
            return (
                f"On {_face(witness['face'])}, the linearised equation does not resist a move "
                f"in {moved}. Fix a variable that moves, add a constraint, or add {cure}."
            )
        case "opposite_faces":
            first, second = (set(face["tight"]) for face in witness["faces"])
            return (
                f"The determinant changes sign between holding and releasing "
                f"{names(sorted(first ^ second))}. Do not rely on this solution under changed "
                "data: look for another, or decide in the model what binds."
            )
        case "linearised_solution":
            return (
                f"There {'are' if result.details.is_affine else 'may be'} other solutions "
                f"arbitrarily close, differing in {moved}. If you need a unique one, remove a "
                "redundant variable, or add a condition that picks it."
            )
        case "curvature":
            return _curvature(result, moved)
    return "The table of checks gives the reason."


def _dependency(result: Result, involved: list[str]) -> str:
    if len(involved) == 1:
        text = f"The gradient of {names(involved)} vanishes here. Restate it so that it does not."
    else:
        text = (
            f"The gradients of {names(involved)} are dependent. Remove one if it is redundant, "
            "write opposite inequalities as one equality, or restate them. There may be more "
            "such sets, so audit again."
        )
    if result.checks["unique_multiplier"].status == "fails":
        text += " Until then, do not read the multipliers as prices: they are one choice of many."
    return text


def _curvature(result: Result, moved: str) -> str:
    if result.optimum == "no":
        return f"Take a small step in {moved}, along the direction u of sosc, and solve again."
    if result.checks["sosc"].status == "holds":
        return (
            f"The curvature is not positive along a move in {moved} that leaves K. The optimum "
            "is still strict, but may not persist uniquely under changed data."
        )
    if result.optimum == "weak":
        return f"Moving {moved} reaches other optima. A small quadratic term would pick one."
    return f"Compare the objective at feasible points nearby that differ in {moved}."


def _face(face: Witness) -> str:
    if face["released"]:
        return f"the face that releases {names(face['released'])}"
    return f"the face that holds {names(face['tight'])}" if face["tight"] else "the only face"


def _resolution(result: Result, reason: str) -> str:
    solution = result.checks["solution"]
    cause = reason if solution.status == "holds" else f"{reason} {solution.reason}"
    if "to within rounding" in cause:
        return (
            "A better point will not help. Remove the redundant constraint or variable that the "
            "table names, or type the data exactly, such as 1/3 for 0.3333333333333333."
        )
    # Names are quoted, and must not be mistaken for the cause.
    reason = re.sub("'.*'", "", reason.lower())
    if "memory" in reason:
        return "Run the audit with more memory, or with fewer --jobs."
    if "interrupt" in reason or "ended early" in reason:
        return "Run the audit again, to its end."
    if "time limit" in reason:
        return "Allow more time with --time-limit, or more cores with --jobs."
    if "only numerical evidence" in reason:
        return "Give the solution exactly, or leave out --proved to accept numerical evidence."
    if solution.status != "holds":
        return "Give a more accurate point or another start, or search further with --radius."
    if result.checks["nondegeneracy"].status == "fails":
        return "Remove the dependence among the constraints, and audit again."
    if result.x_exact is None:
        return "If you know the solution exactly, give it so: rounded numbers cannot prove a zero."
    return "The table gives the obstacle. A smaller model with the same structure may be decided."


def _vectors(witnesses: dict[str, Witness], options: Options) -> list[Block]:
    """Each distinct vector among the witnesses, as a column named for its first check."""
    columns: dict[str, dict[str, str]] = {}
    kind = "direction"
    for key, witness in witnesses.items():
        kind = "coefficients" if "coefficients" in witness else "direction"
        if witness.get(kind) and witness[kind] not in columns.values():
            columns[key] = witness[kind]
    subject, title = ("Variable", "Direction") if kind == "direction" else ("Gradient of", "Weight")
    header = [f"{title} for {key}" if len(columns) > 1 else title for key in columns]
    involved = dict.fromkeys(name for column in columns.values() for name in column)
    rows = [[name, *(exactly(c.get(name, "0")) for c in columns.values())] for name in involved]
    return abridged([subject, *header], rows, options)


def _opposite_faces(witness: Witness) -> list[Block]:
    rows = [
        [
            "positive" if face["sign"] > 0 else "negative",
            *(names(face[part], 40) or "none" for part in ("tight", "released")),
        ]
        for face in witness.get("faces", ())
    ]
    return [Table(["Determinant", "Holds", "Releases"], rows)] if rows else []
