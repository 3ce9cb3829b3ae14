"""One module for each type of result, with a function `document(result, options)`."""

from typing import NamedTuple


class Options(NamedTuple):
    """`brief` asks for what suits a terminal, and `complete` for tables with all their rows.

    `folded` keeps a report short, since Jupyter shrinks a long one to a small box.
    """

    brief: bool
    trace: bool = False
    complete: bool = False
    folded: bool = False
