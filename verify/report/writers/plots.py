"""Convergence plots as inline SVG, drawn without pyplot or a display."""

import io
import math
import re

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from verify.report.blocks import Plot

# Black is replaced by the colour of the page's text. The salt makes the output repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "ge-verify", "font.size": 10}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_MARKERS = 60


def svg(plot: Plot) -> str:
    finite = [y for curve in plot.curves for y in curve if math.isfinite(y)] or [0.0]
    # A logarithmic axis has no zero, so zeros get a marker below everything else.
    floor = min(finite) - max(1.0, 0.15 * (max(finite) - min(finite)))
    buffer = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=(5.2, 2.8), layout="constrained")
        axes = figure.subplots()
        for curve in plot.curves:
            marker = "o" if len(curve) <= _MOST_MARKERS else ""
            (line,) = axes.plot(curve, marker=marker, markersize=4)
            if -math.inf in curve:
                k, colour = list(curve).index(-math.inf), line.get_color()
                if k > 0:
                    axes.plot([k - 1, k], [curve[k - 1], floor], ":", color=colour)
                axes.plot([k], [floor], "v", color=colour, label="zero")
        if handles := axes.get_legend_handles_labels()[0]:
            axes.legend(handles=handles[:1], frameon=False, loc="lower left")
        low, high = axes.get_ylim()
        axes.set(xlabel="iteration", ylabel=plot.quantity, ylim=(math.floor(low), math.ceil(high)))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_formatter(lambda y, _: "10" + str(round(y)).translate(_SUPERSCRIPTS))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="grey", alpha=0.25)
        figure.savefig(buffer, format="svg", transparent=True)
    text = buffer.getvalue()
    # The style element would apply to the whole page, and the groups' ids would repeat on it.
    unwanted = r'<metadata>.*?</metadata>|<style.*?</style>|(?<=<g) id="[^"]*"| xmlns\S*="[^"]*"'
    text = re.sub(unwanted, "", text[text.index("<svg") :], flags=re.DOTALL)
    return text.replace("#000000", "currentColor")
