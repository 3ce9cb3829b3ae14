"""What the formats with a template share."""

from collections.abc import Callable
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from verify.report.writers import printable


def template(name: str, escape: Callable[[str], str], **helpers: Any) -> Template:
    """Whatever the template prints passes through `escape`, unless it is `Markup`.

    The delimiters are <% %> and << >>, since LaTeX needs the braces.
    """

    def finalize(value: Any) -> Markup:
        return value if isinstance(value, Markup) else Markup(escape(printable(str(value))))

    environment = Environment(
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=StrictUndefined,
        finalize=finalize,
        autoescape=True,
        loader=PackageLoader("verify.report"),
    )
    environment.globals.update(helpers, kind=lambda value: type(value).__name__)
    return environment.get_template(name)
