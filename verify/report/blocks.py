"""What a document is made of. Every string is plain text, which the writers escape."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

Tone = Literal["good", "bad", "unsure", "quiet"]


class Mark(NamedTuple):
    """A verdict in a word or two. The tone only repeats in colour what the words say."""

    text: str
    tone: Tone


class Formula(NamedTuple):
    """An expression as SymPy prints it. Writers that can typeset it do."""

    text: str


Cell = str | Mark | Formula


class Heading(NamedTuple):
    text: str
    level: int = 2


class Paragraph(NamedTuple):
    text: str
    lead: Mark | str = ""


class Answer(NamedTuple):
    question: str
    verdict: Mark
    text: str


class Answers(NamedTuple):
    rows: Sequence[Answer]


class Finding(NamedTuple):
    """What is wrong, with `items` by name, and what to do."""

    title: Mark
    text: str
    items: Sequence[str]
    remedy: str


class Table(NamedTuple):
    """With `prose`, the last column has sentences, which go below their row on a phone."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    prose: bool = False


class Equation(NamedTuple):
    label: str
    value: Formula


class Matrix(NamedTuple):
    label: str
    rows: Sequence[Sequence[Formula]]


class Listing(NamedTuple):
    """The lines of a file."""

    text: str


class Statement(NamedTuple):
    """A problem as a display. Only LaTeX has this, and its writer escapes the names."""

    problem: Any


class Plot(NamedTuple):
    """Each curve is log₁₀ of `quantity`, by iteration. Only HTML draws it."""

    caption: str
    quantity: str
    curves: Sequence[Sequence[float]]


class Sparsity(NamedTuple):
    """The columns in which each row has entries. Marked rows and columns come in the order of
    their importance. Only HTML draws it."""

    rows: Mapping[str, Sequence[int]]
    columns: Sequence[str]
    marked_rows: Sequence[str]
    marked_columns: Sequence[int]


class Face(NamedTuple):
    tight: frozenset[str]
    dimension: int
    sign: int
    label: str


class Lattice(NamedTuple):
    """HTML draws the faces, whose labels number the names in `key`. Other formats give `table`."""

    faces: Sequence[Face]
    key: Sequence[str]
    table: Table


class Fold(NamedTuple):
    """The rest of the document opens on a click. Only HTML has this."""

    label: str


Picture = Plot | Sparsity | Lattice
Text = Heading | Paragraph | Answers | Finding | Table | Equation | Matrix | Listing
Block = Text | Picture | Fold | Statement


def without_pictures(blocks: Sequence[Block]) -> list[Block]:
    kept = (block for block in blocks if not isinstance(block, Plot | Sparsity))
    return [block.table if isinstance(block, Lattice) else block for block in kept]
