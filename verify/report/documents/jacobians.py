"""T_S or T_uγ, face by face."""

from typing import Any

import sympy

from verify.calculus.table import JacobianTable, TableFace
from verify.report.blocks import Block, Cell, Equation, Formula, Heading, Mark, Matrix, Paragraph
from verify.report.documents import Options
from verify.report.documents.phrases import abridged
from verify.wording import counted, named


def document(table: JacobianTable, options: Options) -> list[Block]:
    point: list[list[Cell]] = [[name, Formula(str(value))] for name, value in table.x.items()]
    blocks: list[Block] = [
        Heading(f"{table.map} of {table.name}" if table.name else table.map, 1),
        Paragraph(_overview(table)),
        *(Paragraph(note, "Note.") for note in table.notes),
        *(Paragraph(end.remark, Mark("Note.", "unsure")) for end in table.ends),
        *abridged(["Variable", "Value"], point, options),
    ]
    is_renamed = table.gamma is not None and table.gamma.is_Symbol and table.parameter != "γ"
    letters = {table.gamma: sympy.Symbol("γ", positive=True)} if is_renamed else {}
    for position, face in enumerate(table.faces, 1):
        blocks += _face(position, face, letters)
    for end in (end for end in table.ends if end.faces):
        rows: list[list[Cell]] = [
            [
                named(f.tight, 40) or "none",
                str(f.dimension),
                Formula(str(f.determinant.xreplace(letters))),
            ]
            for f in end.faces
        ]
        blocks.append(Heading(f"Faces at {table.parameter} = {end.value}"))
        blocks += abridged(["Tight", "Dimension", "det V"], rows, options)
    return blocks


def _overview(table: JacobianTable) -> str:
    faces = counted(len(table.faces), "face")
    text = f"There {'is' if len(table.faces) == 1 else 'are'} {faces}" if table.complete else ""
    text = text or f"The list stops after {faces}"
    if singular := sum(face.determinant == 0 for face in table.faces):
        text += f", with a zero determinant on {singular:,}"
    if table.is_rounded:
        text = f"The point is a solution, rounded. {text}"
    elif table.parameter is None:
        text = f"The point is {'a' if table.is_solution else 'not a'} solution. {text}"
    if table.gamma is None:
        return f"{text}."
    value = "any positive number" if table.gamma.is_Symbol else table.gamma
    if table.parameter == "γ":
        return f"{text}. Here γ is your parameter. The γ of T_uγ is written gamma, and is {value}."
    return f"{text}. γ is {value}."


def _face(position: int, face: TableFace, letters: dict[Any, Any]) -> list[Block]:
    def formula(value: Any) -> Formula:
        return Formula(str(value.xreplace(letters)))

    blocks: list[Block] = [
        Heading(f"Face {position}, of dimension {face.dimension}"),
        Paragraph(f"{named(face.tight, 40) or 'none'}.", "Tight:"),
        Matrix("V", [[formula(entry) for entry in row] for row in face.matrix.tolist()]),
        Equation("det V", formula(face.determinant)),
    ]
    if face.determinant == 0:
        blocks.append(Paragraph(face.remark or "", Mark("Singular.", "bad")))
    elif face.remark:
        blocks.append(Paragraph(face.remark))
    return blocks
