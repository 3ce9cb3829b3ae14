"""The verification of the paper: its claims, and wrong variants that show a test can fail."""

from collections.abc import Mapping, Sequence

from verify.claims.results import ClaimResult, ClaimsReport
from verify.report.blocks import (
    Answer,
    Answers,
    Block,
    Cell,
    Heading,
    Listing,
    Mark,
    Paragraph,
    Plot,
    Table,
)
from verify.report.documents import Options
from verify.wording import counted, listing


def document(report: ClaimsReport, options: Options) -> list[Block]:
    versions = ", ".join(f"{name} {version}" for name, version in report.versions.items())
    blocks: list[Block] = [
        Heading("Verification of the paper's claims", 1),
        Answers(_answers(report)),
        Paragraph(str(report.seed), "Seed:"),
        Paragraph(versions, "Versions:"),
    ]
    if report.claims:
        blocks += [Heading("Claims"), _overview(report.claims)]
        blocks += _limits(report, options)
    for claim in report.claims:
        if claim.counterexamples or not options.brief:
            blocks += _claim(claim)
    if options.brief:
        return blocks
    if report.identities:
        rows: list[list[Cell]] = [
            [
                identity.id,
                Mark("proved", "good") if identity.proved else Mark("not proved", "bad"),
                f"{identity.statement} Sizes (n, dim Z): {', '.join(map(_pair, identity.sizes))}.",
            ]
            for identity in report.identities
        ]
        table = Table(["Identity", "Status", "Statement"], rows, prose=True)
        blocks += [Heading("Determinant identities"), table]
    if report.wrong_variants:
        text = "Each statement here is false on purpose. Its counterexample has been shrunk."
        blocks += [Heading("Wrong variants"), Paragraph(text)]
    return blocks + [block for variant in report.wrong_variants for block in _variant(variant)]


def _limits(report: ClaimsReport, options: Options) -> list[Block]:
    if options.brief:
        most = counted(
            max((n for claim in report.claims for n in claim.sizes), default=0), "variable"
        )
        text = f"quadratic data, up to {most}, and starts within about 2⁻³² of the solution."
        return [Paragraph(f"{text} The other formats list the cases left out.", "Limits:")]
    return [Heading("Limits"), *(Paragraph(text, f"{k}:") for k, text in report.limits.items())]


def _pair(size: Sequence[int]) -> str:
    return str(tuple(size))


def _answers(report: ClaimsReport) -> list[Answer]:
    total = counted(sum(claim.examples for claim in report.claims), "instance")
    questions = [
        (
            "Did the claims pass?",
            len(report.claims),
            [claim.id for claim in report.claims if claim.counterexamples],
            f"passed, on {total} in all. Testing is evidence, not proof.",
            "Refuted",
        ),
        (
            "Were wrong variants caught?",
            len(report.wrong_variants),
            [variant.id for variant in report.wrong_variants if not variant.counterexamples],
            "refuted.",
            "Not refuted",
        ),
        (
            "Do the identities hold?",
            len(report.identities),
            [identity.id for identity in report.identities if not identity.proved],
            "proved with symbolic entries, for small sizes.",
            "Not proved",
        ),
    ]
    return [
        Answer(
            question,
            Mark("No.", "bad") if odd else Mark("Yes.", "good"),
            f"{label}: {listing(odd, 40)}. " * bool(odd) + f"{count - len(odd)} of {count} {how}",
        )
        for question, count, odd, how, label in questions
        if count
    ]


def _overview(claims: Sequence[ClaimResult]) -> Table:
    rows: list[list[Cell]] = [
        [
            claim.id,
            Mark(claim.status, "bad" if claim.counterexamples else "good"),
            f"{claim.examples:,}",
            _kind(claim.evidence),
            _shares(claim.outcomes, claim.examples),
        ]
        for claim in claims
    ]
    return Table(["Claim", "Status", "Instances", "Evidence", "Outcomes"], rows, prose=True)


def _kind(evidence: str) -> str:
    """A word for the overview. A clause after a semicolon qualifies an exact check."""
    if "exact" not in evidence:
        return "high precision"
    return "exact" if evidence.startswith("exact") and ";" not in evidence else "partly exact"


def _shares(counts: Mapping[str, int], total: int) -> str:
    return "; ".join(f"{name} {count:,} ({count / total:.0%})" for name, count in counts.items())


def _spread(counts: Mapping[int, int], noun: str) -> str:
    return "; ".join(
        f"{count:,} with {counted(size, noun) if size else 'a continuum'}"
        for size, count in counts.items()
    )


def _claim(claim: ClaimResult) -> list[Block]:
    facts = {
        "Evidence:": claim.evidence,
        "Distinct instances:": f"{claim.examples:,}",
        "Outcomes:": _shares(claim.outcomes, claim.examples),
        **{
            f"Of those, {family}:": _shares(outcomes, sum(outcomes.values()))
            for family, outcomes in claim.families.items()
        },
        "Sizes:": _spread(claim.sizes, "variable"),
        "Face counts:": _spread(claim.faces, "face"),
        "Features:": _shares(claim.features, claim.examples),
    }
    mark = Mark("Refuted.", "bad") if claim.counterexamples else Mark("Passed.", "good")
    return [
        *_statement(claim, mark),
        *(Paragraph(text, lead) for lead, text in facts.items() if text),
        *_convergence(claim.log10_errors),
        *_counterexamples(claim),
    ]


def _variant(variant: ClaimResult) -> list[Block]:
    mark = Mark("Refuted.", "good") if variant.counterexamples else Mark("Not refuted.", "bad")
    tried = Paragraph(f"{variant.examples:,}", "Distinct instances:")
    return [*_statement(variant, mark), tried, *_counterexamples(variant)]


def _statement(claim: ClaimResult, mark: Mark) -> list[Block]:
    first, second = claim.sides
    return [
        Heading(claim.id, 3),
        Paragraph(claim.statement, mark),
        Paragraph(first, "One side:"),
        Paragraph(second, "The other side:"),
    ]


def _convergence(runs: Sequence[Sequence[float]]) -> list[Block]:
    if not runs:
        return []
    errors = ", ".join(f"{error:.1f}" for error in runs[0])
    caption = f"The distance from the solution along {counted(len(runs), 'run')}."
    return [Paragraph(errors, "log₁₀ of the error along one run:"), Plot(caption, "error", runs)]


def _counterexamples(claim: ClaimResult) -> list[Block]:
    blocks: list[Block] = []
    for example in claim.counterexamples:
        text = f"{example.explanation.removesuffix('.')}. The problem, {example.file_name}:"
        blocks += [Paragraph(text, "Counterexample:"), Listing(example.problem)]
    return blocks
