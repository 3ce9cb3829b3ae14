"""A radius of convergence, and the rate of a run."""

from itertools import pairwise

from verify.rates.observed import Convergence
from verify.rates.radius import NewtonRadius
from verify.report.blocks import Answer, Answers, Block, Heading, Mark, Paragraph
from verify.report.documents import Options
from verify.report.documents.phrases import abridged, number


def document(result: Convergence | NewtonRadius, options: Options) -> list[Block]:
    blocks = _radius(result) if isinstance(result, NewtonRadius) else _rate(result, options)
    values = [[name, number(value)] for name, value in result.x.items()]
    return [*blocks, Heading("Solution"), *abridged(["Variable", "Value"], values, options)]


def _radius(result: NewtonRadius) -> list[Block]:
    verdict, text = Mark("Not known.", "unsure"), result.reason
    if result.radius is not None:
        # The text must not round a proved bound upwards.
        reach = (
            f"Within {result.radius * (1 - 1e-3):.4g}." if result.radius < 1e300 else "Anywhere."
        )
        verdict = Mark(reach, "good")
        text = f"This is proved ({result.evidence}) for γ = {number(result.gamma)}. {text}"
    return [
        Heading("Radius of convergence of Algorithm 6", 1),
        Answers([Answer("Where may it start?", verdict, text)]),
    ]


def _rate(result: Convergence, options: Options) -> list[Block]:
    kept = {True: Mark("Yes.", "good"), False: Mark("No.", "bad"), None: Mark("n/a.", "quiet")}
    rate = Mark(
        f"{result.rate.capitalize()}.", "good" if result.rate == "superlinear" else "unsure"
    )
    ratios = [number(b / a, 2) if b > result.floor < a else "" for a, b in pairwise(result.errors)]
    rows = [[str(k), number(e, 3), r] for k, (e, r) in enumerate(zip(result.errors, ["", *ratios]))]
    rounding = f"Errors below {number(result.floor, 1)} count as rounding."
    return [
        Heading("Convergence", 1),
        Answers(
            [
                Answer("What is the rate?", rate, rounding),
                Answer("Is it as promised?", kept[result.as_promised], result.reason),
            ]
        ),
        *abridged(["k", "Error", "Ratio"], rows, options),
        Paragraph(f"{result.evidence}.", "Evidence for the solution:"),
    ]
