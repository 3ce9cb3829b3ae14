"""One-sided derivatives of a solution in a parameter."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from verify.report.blocks import Answer, Answers, Block, Heading, Mark, Paragraph
from verify.report.documents import Options
from verify.report.documents.answers import with_evidence
from verify.report.documents.phrases import abridged, number, values
from verify.wording import sentence

if TYPE_CHECKING:
    from verify.sensitivities.result import Sensitivity


def document(results: Sequence["Sensitivity"], options: Options) -> list[Block]:
    return [block for result in results for block in _sensitivity(result, options)]


def _sensitivity(result: "Sensitivity", options: Options) -> list[Block]:
    left = values(result.left or {}, result.left_exact)
    right = values(result.right or {}, result.right_exact)
    header = ["Variable", "Value", "From the left", "Exactly", "From the right", "Exactly"]
    at = {name: number(value) for name, value in (result.x or {}).items()}
    # In a long table, the variables with a kink must not be the ones left out.
    order = sorted(left, key=lambda name: left[name] == right[name]) if len(left) > 15 else left
    rows = [[name, at.get(name, ""), *left[name], *right[name]] for name in order]
    if result.differentiable:
        header, rows = ["Variable", "Value", "Derivative", "Exactly"], [row[:4] for row in rows]
    return [
        Heading(f"Sensitivity to {result.wrt}", 1),
        Answers([Answer("Is the solution differentiable?", *_answer(result))]),
        *(Paragraph(warning, Mark("Warning.", "unsure")) for warning in result.warnings),
        *(Paragraph(note, "Note.") for note in result.notes),
        *abridged(header, rows, options),
    ]


def _answer(result: "Sensitivity") -> tuple[Mark, str]:
    if result.status == "fails":
        why = sentence(result.reason.removeprefix("No derivative is guaranteed, as "))
        return Mark("No derivative is guaranteed.", "bad"), why
    if result.status != "holds" or result.differentiable is None:
        return Mark("Undecided.", "unsure"), result.reason
    if result.differentiable:
        return with_evidence("Yes", "good", result.reason, result.evidence)
    return with_evidence("No", "unsure", result.reason, result.evidence)
