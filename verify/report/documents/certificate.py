"""The recheck of a certificate. What was not rechecked is named, and never counted."""

from verify.certificate.outcome import Recheck
from verify.report.blocks import Answer, Answers, Block, Cell, Heading, Mark, Paragraph, Table
from verify.report.documents import Options
from verify.wording import counted, listing

_STANDINGS = {
    "confirmed": Mark("confirmed", "good"),
    "refuted": Mark("refuted", "bad"),
    "not_rechecked": Mark("not rechecked", "unsure"),
    "no_claim": Mark("no claim", "quiet"),
}
_VERDICTS = {
    "accepted": Mark("Accepted.", "good"),
    "rejected": Mark("Rejected.", "bad"),
    "incomplete": Mark("Incomplete.", "unsure"),
}


def document(outcome: Recheck, options: Options) -> list[Block]:
    findings = outcome.findings
    confirmed = sum(finding.standing == "confirmed" for finding in findings)
    text = f"Confirmed: {counted(confirmed, 'statement')}."
    for standing in ("refuted", "not_rechecked"):
        if subjects := [finding.subject for finding in findings if finding.standing == standing]:
            text += f" {_STANDINGS[standing].text.capitalize()}: {listing(subjects, 40)}."
    rows: list[list[Cell]] = [
        [f.subject, f.claim, _STANDINGS[f.standing], f.reason] for f in findings
    ]
    header = ["Subject", "Claim", "Recheck", "Reason"]
    has_reasons = any(finding.reason for finding in findings)
    return [
        Heading(f"Recheck of {outcome.file or outcome.name or 'a certificate'}", 1),
        Answers([Answer("Does the certificate stand?", _VERDICTS[outcome.status], text)]),
        Table(header, rows, prose=True)
        if has_reasons
        else Table(header[:3], [r[:3] for r in rows]),
        *(Paragraph(note, "Note.") for note in outcome.notes),
    ]
