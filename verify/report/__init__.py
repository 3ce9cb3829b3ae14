"""Results as text, Markdown, HTML and LaTeX.

A module in `documents` turns one type of result into blocks, and a module in `writers` turns blocks
into one format. Both are imported on demand, so that text needs no heavy library.
"""

from collections.abc import Sequence
from importlib import import_module
from itertools import groupby
from typing import Any

from verify.errors import InputError
from verify.report.blocks import Block

FORMATS = ("text", "markdown", "html", "latex")
# By name, since importing the classes would import SymPy and SciPy.
_DOCUMENTS = {
    "Result": "audit",
    "BadFile": "audit",
    "SolveResult": "solve",
    "JacobianTable": "jacobians",
    "Sensitivity": "sensitivity",
    "Prices": "prices",
    "Recheck": "certificate",
    "ClaimsReport": "claims",
}


def render(
    results: Sequence[Any],
    format: str,
    *,
    colour: bool = False,
    summary_only: bool = False,
    trace: bool = False,
) -> str:
    """One document for all the results.

    Several audits end with a summary table, and `summary_only` gives that alone. `trace` lists a
    solver's iterations. `colour` applies to text.
    """
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    options = {"brief": format == "text", "complete": format == "html"}
    blocks = _blocks(results, summary_only=summary_only, trace=trace, **options)
    writer = import_module(f"verify.report.writers.{format}")
    return str(writer.write(blocks, colour) if format == "text" else writer.write(blocks))


def html_fragment(result: Any) -> str:
    """HTML to place inside another page, such as a notebook, whose own style it leaves alone."""
    from verify.report.writers import html

    return html.fragment(_blocks([result], brief=False, folded=True))


def _blocks(results: Sequence[Any], **options: bool) -> list[Block]:
    from verify.report.documents import Options

    blocks: list[Block] = []
    for kind, group in groupby(results, _kind):
        module = import_module(f"verify.report.documents.{kind}")
        blocks += module.document(list(group), Options(**options))
    return blocks


def _kind(result: Any) -> str:
    name = type(result).__name__
    if name not in _DOCUMENTS:
        raise InputError(f"there is no report for a {name}")
    return _DOCUMENTS[name]
