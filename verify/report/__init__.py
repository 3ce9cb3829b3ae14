"""Results as text, Markdown, HTML and LaTeX.

A module in `documents` turns one type of result into blocks, and a module in `writers` turns blocks
into one format. Both are imported on demand, so that text needs no heavy library.
"""

from collections.abc import Sequence
from importlib import import_module
from itertools import groupby
from types import ModuleType
from typing import Any

from verify.errors import InputError
from verify.report.blocks import Block, without_pictures
from verify.report.documents import Options

FORMATS = ("text", "markdown", "html", "latex")
# By name, since importing the classes would import SymPy and SciPy.
_DOCUMENTS = {
    "Result": "audit",
    "BadFile": "audit",
    "SolveResult": "solve",
    "JacobianTable": "jacobians",
    "Sensitivity": "sensitivity",
    "Prices": "prices",
    "Convergence": "rates",
    "NewtonRadius": "rates",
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
    is_for_command: bool = False,
) -> str:
    """One document for all the results.

    Several audits end with a summary table, and `summary_only` gives that alone. `trace` lists a
    solver's iterations. `colour` applies to text. Advice names flags if `is_for_command`.
    """
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    options = Options(
        brief=format == "text",
        complete=format == "html",
        states_problem=format == "latex",
        trace=trace,
        is_for_command=is_for_command,
    )
    blocks: list[Block] = []
    for module, group in groupby(results, _module):
        alike = list(group)
        has_summary = hasattr(module, "summary") and (summary_only or len(alike) > 1)
        if not (has_summary and summary_only):
            blocks += [block for result in alike for block in module.document(result, options)]
        if has_summary:
            blocks += module.summary(alike)
    writer = import_module(f"verify.report.writers.{format}")
    shown = blocks if format == "html" else without_pictures(blocks)
    return str(writer.write(shown, colour) if format == "text" else writer.write(shown))


def html_fragment(result: Any) -> str:
    """HTML to place inside another page, such as a notebook, whose own style it leaves alone."""
    from verify.report.writers import html

    return html.fragment(_module(result).document(result, Options(brief=False, folded=True)))


def _module(result: Any) -> ModuleType:
    name = type(result).__name__
    if name not in _DOCUMENTS:
        raise InputError(f"there is no report for a {name}")
    return import_module(f"verify.report.documents.{_DOCUMENTS[name]}")
