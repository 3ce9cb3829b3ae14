"""The linearisation behind an audit: its matrices and the signs on its faces."""

from collections import Counter

from verify.auditing.result import Result
from verify.report.blocks import (
    Block,
    Cell,
    Face,
    Formula,
    Heading,
    Lattice,
    Mark,
    Matrix,
    Paragraph,
    Table,
)
from verify.wording import counted, named

_MAX_DRAWN = 32
_SIGNS = {1: Mark("positive", "good"), -1: Mark("negative", "unsure"), 0: Mark("zero", "bad")}


def geometry(result: Result) -> list[Block]:
    if result.checks["solution"].status != "holds":
        return []
    return [Heading("Faces of the critical cone"), *_faces(result), *_matrices(result)]


def _faces(result: Result) -> list[Block]:
    signs = result.details.face_signs
    if not signs:
        return [Paragraph(_unlisted(result))]
    if len(signs) == 1:
        return [Paragraph(f"K has one face, on which det ZᵀAZ is {_SIGNS[signs[0].sign].text}.")]
    tally = Counter(face.sign for face in signs)
    split = ", ".join(f"{_SIGNS[s].text} on {tally[s]:,}" for s in _SIGNS if tally[s])
    opening = (
        f"K has {counted(len(signs), 'face')}, and det ZᵀAZ is {split}. "
        "Regularity needs no zero, and stability needs one sign throughout."
    )
    if len(signs) > _MAX_DRAWN:
        counts = Counter((face.dimension, face.sign) for face in signs)
        rows: list[list[Cell]] = [
            [str(d), *(_count(counts[d, sign], sign) for sign in _SIGNS)]
            for d in sorted({face.dimension for face in signs}, reverse=True)
        ]
        header = ["Dimension", "Positive (+)", "Negative (−)", "Zero (0)"]
        return [Paragraph(f"{opening} The table counts them by dimension."), Table(header, rows)]
    smallest_first = sorted(signs, key=lambda face: -len(face.tight))
    weak = dict.fromkeys(name for face in smallest_first for name in face.tight)
    numbers = {name: str(k) for k, name in enumerate(weak, 1)}
    ordered = sorted(signs, key=lambda face: -face.dimension)
    faces = [
        Face(frozenset(f.tight), f.dimension, f.sign, ",".join(map(numbers.__getitem__, f.tight)))
        for f in ordered
    ]
    rows = [[named(f.tight, 32) or "none", str(f.dimension), _SIGNS[f.sign]] for f in ordered]
    table = Table(["Weakly active rows held", "Dimension", "Determinant"], rows)
    return [Paragraph(opening), Lattice(faces, list(weak), table)]


def _count(count: int, sign: int) -> Cell:
    return Mark(f"{count:,}", _SIGNS[sign].tone) if count else "0"


def _unlisted(result: Result) -> str:
    text = "The faces were not listed."
    if result.faces is not None:
        text = f"K has {counted(result.faces, 'face')}, whose signs were not listed one by one."
    stable, regular = result.checks["lipschitz_stability"], result.checks["scd_regularity"]
    if stable.status == "holds":
        return f"{text} {stable.reason}"
    reasons = [check.reason for check in (regular, stable) if check.evidence]
    return " ".join([text, *dict.fromkeys(reasons)])


def _matrices(result: Result) -> list[Block]:
    details = result.details
    if not details.A:
        return []
    blocks: list[Block] = [
        Heading("Linearisation"),
        Paragraph(f"Columns: {named(result.x or (), 20)}. Long entries are rounded."),
        Matrix("A", [[Formula(entry) for entry in row] for row in details.A]),
    ]
    if details.gradients:
        shown = list(details.gradients)[:_MAX_DRAWN]
        omitted = len(details.gradients) - len(shown)
        rows = named(shown, _MAX_DRAWN) + f", leaving out {omitted:,} more" * bool(omitted)
        blocks += [
            Paragraph(f"The rows of J are the outward gradients of {rows}."),
            Matrix("J", [list(map(Formula, details.gradients[name])) for name in shown]),
        ]
    return blocks
