"""A run of a solver: whether it converged, where it ended, and how it got there."""

from verify.newton.result import SolveResult
from verify.report.blocks import Answer, Answers, Block, Cell, Heading, Mark, Paragraph, Table
from verify.report.documents import Options
from verify.report.documents.phrases import abridged, number, residual_plot
from verify.wording import counted, named, sentence

_LONGEST_VALUE = 10_100


def document(result: SolveResult, options: Options) -> list[Block]:
    verdict = Mark("Yes.", "good") if result.converged else Mark("No.", "bad")
    progress = f"Method '{result.method}' took {counted(result.iterations, 'iteration')}"
    if result.trace and not result.converged:
        progress += f", and the last residual is {result.trace[-1].residual_text}"
    multipliers = [[name, number(value)] for name, value in result.multipliers.items() if value]
    blocks: list[Block] = [
        Heading("Solve", 1),
        Answers([Answer("Did it converge?", verdict, f"{sentence(result.reason)} {progress}.")]),
        *(Paragraph(note, "Note.") for note in result.notes),
        Heading("Solution" if result.converged else "Best point found, not a solution"),
        *abridged(["Variable", "Value"], [[k, number(v)] for k, v in result.x.items()], options),
    ]
    if result.objective is not None:
        blocks.append(Paragraph(number(result.objective), "Objective:"))
    blocks += abridged(["Constraint", "Multiplier"], multipliers, options)
    if multipliers and len(multipliers) < len(result.multipliers):
        blocks.append(Paragraph("The other multipliers are zero."))
    blocks += _in_full(result.x_text or {}, options)
    if options.trace and result.trace:
        blocks += [Heading("Iterations"), _trace(result)]
    residuals = [entry.residual_text for entry in result.trace] if result.x_text else None
    return blocks + residual_plot(residuals or result.residuals)


def _in_full(x: dict[str, str], options: Options) -> list[Block]:
    limit = 12 if options.brief else 40
    blocks: list[Block] = [Heading("The iterate in full")] if x else []
    for name, text in list(x.items())[:limit]:
        shown = text if len(text) <= _LONGEST_VALUE else f"{len(text):,} characters; see JSON."
        blocks.append(Paragraph(shown, f"{name}:"))
    if len(x) > limit:
        blocks.append(Paragraph(f"The first {limit} of {len(x):,} values. JSON has them all."))
    return blocks


def _trace(result: SolveResult) -> Table:
    rows: list[list[Cell]] = []
    for k, entry in enumerate(result.trace):
        is_same = k > 0 and entry.face and entry.face == result.trace[k - 1].face
        face = "the same" if is_same else named(entry.face) or "none"
        step = entry.step_text if k else ""
        order = "" if entry.order is None else f"{entry.order:.2f}"
        rows.append([str(k), entry.residual_text, step, order, entry.kind, face])
    return Table(["k", "Residual", "Step", "Order", "Kind", "Active face"], rows, prose=True)
