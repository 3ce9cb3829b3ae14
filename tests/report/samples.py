"""Results to report on, and ways to read a report back."""

from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import verify
from tests import cases
from verify.auditing.result import Check
from verify.report import render

AWKWARD = [
    "<script>_&%|",
    r"\input{/nowhere} $x$ #1 ^^M ~",
    "**bold** `code` [link](http://example.invalid) ![i](j) _a_ ~~s~~",
    "</style></svg></table><img src=x> &amp; &#60;",
    "{{ 7*7 }} << 7*7 >> <% raw %> %s",
    "λ‖γᵀ‖ x̄ é ß ℝⁿ 中文 Привет 😀",
    '[opt] * a--b ,, !` "q" ``` \\',
    "1. # - item",
    "long" * 60,
]


@cache
def audited(case):
    # Reports show the path, and tests must not depend on where the checkout is.
    return replace(verify.audit(cases.path(case), time_limit=None), file=f"cases/{case}.toml")


@cache
def named(name):
    """A singular, degenerate audit, so that the name reaches witnesses, tables and the lattice."""
    constraints = {name: "x >= 0", "twin": "2*x >= 0", "other": "λ >= 0"}
    problem = verify.PolyhedralEquation(["x", "λ"], F=["0", "λ"], constraints=constraints)
    result = verify.audit(problem, [0, 0], time_limit=None)
    shown = {"x": {name: 0.5}, "x_exact": {name: "1/2"}, "multipliers": {name: 1.0}}
    return replace(result, name=name, file=name, notes=[name], warnings=[name], **shown)


def changed(result, **checks):
    return replace(result, checks=result.checks | {k: Check(*v) for k, v in checks.items()})


def words(*results, format="text", **options):
    """The report on one line."""
    return " ".join(render(results, format, **options).split())


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data
