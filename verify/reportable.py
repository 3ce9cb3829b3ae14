"""What lets a result display itself. Reports are a later layer, so they are imported on use."""

from typing import Any

from verify.json_types import FORMAT, as_json


class Reportable:
    def to_dict(self) -> dict[str, Any]:
        """The object that its command prints with ``--format json``."""
        return {"format": FORMAT, **as_json(vars(self))}

    def report(self, format: str = "text") -> str:
        """The result as "text", "markdown", "html" or "latex"."""
        from verify.report import render

        return render([self], format)

    def __str__(self) -> str:
        return self.report().rstrip()

    def _repr_html_(self) -> str:
        from verify.report import html_fragment

        return html_fragment(self)
