"""What lets results and problems display themselves. Reports, a later layer, load on use."""

from typing import Any

from verify.json_types import FORMAT, as_json


class Reportable:
    def to_dict(self) -> dict[str, Any]:
        """The object that its command prints with ``--format json``."""
        shown = {k: v for k, v in vars(self).items() if k not in ("layout", "provenance")}
        return {"format": FORMAT, **as_json(shown)}

    def report(self, format: str = "text") -> str:
        """The result as "text", "markdown", "html" or "latex"."""
        from verify.report import render

        return render([self], format)

    def __str__(self) -> str:
        return self.report().rstrip()

    def _repr_html_(self) -> str:
        from verify.report import html_fragment

        return html_fragment(self)


class Statable:
    """What lets a problem write itself down."""

    def to_toml(self: Any) -> str:
        """The text of a file that `load` reads back as the same problem.

        A variable whose name cannot stand in an expression is renamed: ``x[1]`` becomes ``x_1``.
        Integers, contacts and ``if`` have no such text, and raise `InputError`.
        """
        from verify.report.statement import dumps

        return dumps(self)

    def to_latex(self: Any) -> str:
        """A statement for a paper, which needs amsmath and amssymb. A problem of more than about
        twenty pages is described in a sentence."""
        from verify.report.statement import in_latex

        return in_latex(self)

    def __str__(self: Any) -> str:
        from verify.report.statement import in_text

        return in_text(self)
