"""One module for each type of result, with a function `document(result, options)`."""

import re
from typing import NamedTuple

_KEYWORDS = {
    "mpec": "mpec=True",
    "time_limit": "time_limit=",
    "radius": "radius=",
    "jobs": "jobs=",
    "proved": "proved=True",
    "only": "only=",
    "relax": "integers='relax'",
    "html": ".report('html')",
    "prices": "verify.prices",
    "sensitivity": "verify.sensitivity",
    "solve": "with verify.solve(problem, point)",
}
_FLAGS = {
    "time_limit": "--time-limit",
    "radius": "--radius",
    "jobs": "--jobs",
    "proved": "--proved",
    "only": "--only",
    "relax": "--integers relax",
    "mpec": "--mpec",
    "html": "--format html",
    "prices": "'ge-verify prices'",
    "sensitivity": "'ge-verify sensitivity'",
    "solve": "with 'ge-verify solve'",
}


class Options(NamedTuple):
    """`brief` asks for what suits a terminal, and `complete` for tables with all their rows.

    `folded` keeps a report short, since Jupyter shrinks a long one to a small box. Advice names
    flags if the report `is_for_command`, and otherwise what a Python caller would write.
    """

    brief: bool
    trace: bool = False
    complete: bool = False
    folded: bool = False
    is_for_command: bool = False
    states_problem: bool = False

    def worded(self, advice: str) -> str:
        """Fill in each {option}. Text in quotes is the user's own, and stays as it is."""
        words = _FLAGS if self.is_for_command else _KEYWORDS
        return re.sub(r"(?<!\w)'[^']*'|\{(\w+)\}", lambda m: words.get(m[1], m[0]), advice)
