"""One HTML file that needs no network and runs no script."""

import html
from collections.abc import Sequence
from functools import cache, partial

from jinja2 import Template
from markupsafe import Markup

from verify.report.blocks import Block, Heading, Plot
from verify.report.writers.formulas import Notation, typeset
from verify.report.writers.lattice import layout
from verify.report.writers.sparsity import panels
from verify.report.writers.templated import template

MATHML = Notation(
    html.escape,
    number="<mn>%s</mn>",
    name="<mi>%s</mi>",
    sum="<mrow>%s<mo>+</mo>%s</mrow>",
    difference="<mrow>%s<mo>−</mo>%s</mrow>",
    negative="<mrow><mo>−</mo>%s</mrow>",
    product='<mrow>%s<mspace width="0.17em"></mspace>%s</mrow>',
    dotted="<mrow>%s<mo>⋅</mo>%s</mrow>",
    fraction="<mfrac>%s%s</mfrac>",
    power="<msup>%s%s</msup>",
    root="<msqrt>%s</msqrt>",
    brackets="<mrow><mo>(</mo>%s<mo>)</mo></mrow>",
    call="<mrow>%s%s</mrow>",
    comma="<mo>,</mo>",
)


def write(blocks: Sequence[Block]) -> str:
    titles = [block.text for block in blocks if isinstance(block, Heading) and block.level == 1]
    return _template().render(blocks=blocks, title=titles[0] if len(titles) == 1 else "ge-verify")


def fragment(blocks: Sequence[Block]) -> str:
    return _template().render(blocks=blocks, title=None)


@cache
def _template() -> Template:
    mathml = partial(typeset, notation=MATHML)
    helpers = {"mathml": mathml, "layout": layout, "panels": panels, "svg": _svg}
    return template("report.html.jinja", html.escape, **helpers)


def _svg(plot: Plot) -> Markup:
    from verify.report.writers.plots import svg

    return Markup(svg(plot))
