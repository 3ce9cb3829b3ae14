"""What to do about the checks that fail or are undecided: one paragraph for each cause."""

from typing import Any

from verify.auditing.result import Result
from verify.errors import Cause
from verify.regularity.checks import DEFINITIONS
from verify.report.blocks import Block, Heading, Mark, Paragraph, Table, Tone
from verify.report.documents import Options
from verify.report.documents.phrases import abridged, exactly, names
from verify.wording import listing

Witness = dict[str, Any]
_RESOLUTIONS = {
    Cause.TIME: "Allow more time with --time-limit, or more cores with --jobs.",
    Cause.MEMORY: "Run the audit with more memory, or with fewer --jobs.",
    Cause.INTERRUPTED: "Run the audit again, to its end.",
    Cause.NO_SOLUTION: "Give a more accurate point or another start, or raise --radius.",
    Cause.FAR_SOLUTION: "Solve to a tighter tolerance, or raise --radius to audit that solution.",
    Cause.KINK: "Move the kinked function to a term of q or to a convex constraint, or smooth it.",
    Cause.DEPENDENT_ROWS: "Remove a constraint of each dependent set, and audit again.",
    Cause.UNPROVED_ZERO: "If you know the solution exactly, give it so: balls cannot prove a zero.",
    Cause.ONLY_NUMERICAL: "Give the solution exactly, or drop --proved to accept this evidence.",
    Cause.METHOD: "The table of checks gives the obstacle.",
}


def advice(result: Result, options: Options) -> list[Block]:
    failures: dict[str, dict[str, Witness]] = {}
    doubts: dict[str, list[str]] = {}
    for key, check in result.checks.items():
        if check.status == "fails":
            witness = check.witness or {}
            failures.setdefault(_cause(witness, failures), {})[key] = witness
        elif check.status == "undecided":
            doubts.setdefault(_RESOLUTIONS[check.cause or Cause.METHOD], []).append(key)
    blocks: list[Block] = [Heading("What to do")] if failures or doubts else []
    for witnesses in sorted(failures.values(), key=set(result.required).isdisjoint):
        tone: Tone = "unsure" if set(result.required).isdisjoint(witnesses) else "bad"
        lead = f"{listing(witnesses, 12)} {'fail' if len(witnesses) > 1 else 'fails'}."
        key, first = next(iter(witnesses.items()))
        blocks.append(Paragraph(DEFINITIONS[key].advice(first, result), Mark(lead, tone)))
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
