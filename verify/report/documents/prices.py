"""The ranges of shadow prices."""

from collections.abc import Sequence

from verify.families import by_family, interleaved
from verify.pricing.result import Prices
from verify.report.blocks import Answer, Answers, Block, Cell, Heading, Mark, Paragraph
from verify.report.documents import Options
from verify.report.documents.answers import with_evidence
from verify.report.documents.phrases import abridged, values
from verify.wording import grouped

_MEANING = "A price is the change in the objective for each unit by which the bound is raised."
_WHICH_END = {
    "minimize": "Raising a bound meets the highest price, and lowering it the lowest.",
    "maximize": "Raising a bound meets the lowest price, and lowering it the highest.",
}


def document(result: Prices, options: Options) -> list[Block]:
    loose = set(result.not_unique)
    ambiguous = [name for name in result.prices if name in loose]
    # A table that is cut short must still show every family.
    ambiguous = ambiguous if options.complete else interleaved(ambiguous)
    ranges = [_row(result, name, ("lower", "upper")) for name in ambiguous]
    single = [_row(result, name, ("lower",)) for name in result.prices if name not in loose]
    blocks: list[Block] = [
        Heading("Shadow prices", 1),
        Answers([Answer("Are the prices unique?", *_answer(result))]),
        *(Paragraph(note, "Note.") for note in result.notes),
    ]
    if result.unfinished:
        advice = options.worded("Name those that you need with {only}, or raise {time_limit}.")
        text = f"There is no range yet for {grouped(result.unfinished)}. {advice}"
        blocks.append(Paragraph(text, Mark("Warning.", "unsure")))
    if result.prices:
        meaning = (
            _MEANING if result.goal else "Without an objective, a price is minus a multiplier."
        )
        blocks.append(Paragraph(meaning))
    if ranges:
        blocks.append(Heading("Not unique"))
        blocks += abridged(
            ["Constraint", "Lowest", "Exactly", "Highest", "Exactly"],
            ranges,
            options,
            len(by_family(ambiguous)),
        )
        text = f"A solver may print any value in a range. {_WHICH_END.get(result.goal or '', '')}"
        blocks.append(Paragraph(text.strip()))
    if single:
        blocks += [
            Heading("Unique"),
            *abridged(["Constraint", "Price", "Exactly"], single, options),
        ]
    return blocks


def _row(result: Prices, name: str, ends: Sequence[str]) -> list[Cell]:
    row: list[Cell] = [name]
    for end in ends:
        value, exact = result.prices[name][end], (result.prices_exact or {}).get(name, {}).get(end)
        if value is None:
            row += ["-∞" if end == "lower" else "∞", ""]
        else:
            row += values({name: value}, {name: exact or ""})[name]
    return row


def _answer(result: Prices) -> tuple[Mark, str]:
    if result.status == "fails":
        return Mark("There are no prices here.", "bad"), result.reason
    if result.not_unique:
        return with_evidence("No", "unsure", result.reason, result.evidence)
    if result.status != "holds":
        return Mark("Undecided.", "unsure"), result.reason
    return with_evidence("Yes", "good", result.reason, result.evidence)
