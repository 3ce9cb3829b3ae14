"""One-sided derivatives of a solution in a parameter."""

from verify.report.blocks import Answer, Answers, Block, Cell, Heading, Mark, Paragraph
from verify.report.documents import Options
from verify.report.documents.answers import with_evidence
from verify.report.documents.phrases import abridged, number, values
from verify.sensitivities.result import Sensitivity
from verify.wording import sentence


def document(result: Sensitivity, options: Options) -> list[Block]:
    blocks: list[Block] = [
        Heading(f"Sensitivity to {result.wrt}", 1),
        Answers([Answer("Is the solution differentiable?", *_answer(result))]),
        *(Paragraph(warning, Mark("Warning.", "unsure")) for warning in result.warnings),
        *(Paragraph(note, "Note.") for note in result.notes),
    ]
    header = ["Parameter", "Variable", "Value", "From the left", "Exactly"]
    header += ["From the right", "Exactly"]
    at = {name: number(value) for name, value in (result.x or {}).items()}
    rows: list[list[Cell]] = []
    for parameter, column in (result.columns or {"": result}).items():
        left = values(column.left or {}, column.left_exact)
        right = values(column.right or {}, column.right_exact)
        rows += [[parameter, name, at.get(name, ""), *left[name], *right[name]] for name in left]
    if len(rows) > 15:
        # In a long table, the variables that have a kink, or move, must not be the ones left out.
        rows.sort(key=lambda row: (row[3:5] == row[5:], row[3] == row[5] == "0"))
    if result.differentiable:
        header, rows = [*header[:3], "Derivative", "Exactly"], [row[:5] for row in rows]
    return blocks + abridged(header, rows, options)


def _answer(result: Sensitivity) -> tuple[Mark, str]:
    if result.status == "fails":
        why = sentence(result.reason.removeprefix("No derivative is guaranteed, as "))
        return Mark("No derivative is guaranteed.", "bad"), why
    if result.status != "holds" or result.differentiable is None:
        return Mark("Undecided.", "unsure"), result.reason
    if result.differentiable:
        return with_evidence("Yes", "good", result.reason, result.evidence)
    return with_evidence("No", "unsure", result.reason, result.evidence)
