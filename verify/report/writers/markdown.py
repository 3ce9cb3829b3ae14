"""Markdown, in GitHub's dialect."""

import re
from collections.abc import Sequence

from markupsafe import Markup

from verify.report.blocks import Block, Listing, Matrix
from verify.report.writers import printable
from verify.report.writers.templated import template
from verify.report.writers.text import matrix_lines

_SPECIAL = re.compile(
    r"""[\\`*\[\]<>&|~$#@^{}]
    | (?<![^\W_])_ | _(?![^\W_])    # inside a word an underscore does nothing
    | :(?=\S) | (?<=www)\.          # emoji and bare links
    | ^[-+=](?![\w.])               # lists and rules
    """,
    re.VERBOSE,
)


def write(blocks: Sequence[Block]) -> str:
    text = template("report.md.jinja", _escape, fenced=_fenced).render(blocks=blocks)
    return text.strip("\n") + "\n"


def _escape(text: str) -> str:
    text = _SPECIAL.sub(r"\\\g<0>", text)
    text = re.sub(r"^(\d+)([.)])(?=\s|$)", r"\1\\\2", text)
    return re.sub("^ ", "&#32;", text)


def _fenced(block: Listing | Matrix) -> Markup:
    """Nothing acts inside a fence that is longer than any run of backticks in it."""
    lines = block.text.splitlines() if isinstance(block, Listing) else matrix_lines(block, 200)
    body = "\n".join(map(printable, lines))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])
    return Markup(f"{fence}text\n{body}\n{fence}")
