"""`verify.check`: a finding for everything that a certificate states."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from verify.arithmetic.precision import working_precision
from verify.certificate import figures, schema
from verify.certificate.evidence import Evidence
from verify.certificate.outcome import Finding, Recheck, Refuted, Standing, require
from verify.certificate.verdicts import recheck_verdict
from verify.errors import InputError, NotSmooth, OnKink, Undecided
from verify.parallel.deadline import Stopped, require_limit, within
from verify.wording import sentence

PRECISION = 640


def check(
    certificate: dict[str, Any] | str | os.PathLike[str], *, time_limit: float | None = None
) -> Recheck:
    """Recheck a certificate, or the one in a file. A malformed one raises `InputError`.

    What `time_limit` seconds do not reach is not rechecked.
    """
    require_limit(time_limit)
    if not isinstance(certificate, str | os.PathLike):
        return _recheck(certificate, time_limit)
    try:
        outcome = _recheck(schema.read_json(certificate), time_limit)
    except InputError as error:
        raise InputError(f"{certificate}: {error}") from None
    return replace(outcome, file=os.fspath(certificate))


def _recheck(stated: Any, time_limit: float | None) -> Recheck:
    certificate, unknown = schema.read(stated)
    claims = {key: _claim(certificate["checks"][key]) for key in schema.CHECKS}
    claims |= {k: _summary(certificate[k]) for k in schema.FIGURES if certificate[k] is not None}
    gaps = {
        _subject(place): f"This release does not know {what}." for place, what in unknown.items()
    }
    claims |= {subject: "unknown" for subject in gaps if subject not in claims}
    if "problem" in gaps:
        gaps = dict.fromkeys(claims, gaps["problem"])
    standings: dict[str, tuple[Standing, str]] = {k: ("not_rechecked", v) for k, v in gaps.items()}
    subjects, why = [subject for subject in claims if subject not in gaps], ""
    try:
        found = within(time_limit, lambda: _standings(certificate, subjects)) if subjects else ()
        for k, standing in enumerate(found):
            standings[subjects[k]] = standing
    except Stopped as stop:
        why = sentence(str(stop))
    findings = [Finding(k, claims[k], *standings.get(k, ("not_rechecked", why))) for k in claims]
    return Recheck(findings, name=certificate["problem"]["name"])


def _subject(place: schema.Place) -> str:
    """The finding that something unknown at this place leaves open."""
    first, second = place[0], place[1:2]
    if first in ("checks", "evidence") and second[0] in (
        schema.CHECKS if first == "checks" else schema.FIGURES
    ):
        return str(second[0])
    is_own = first == "checks" and second[0] not in ("problem", *schema.FIGURES)
    if first in ("checks", "evidence", "proofs"):
        return str(second[0]) if is_own else schema.written(place[:2])
    return str(first)


def _standings(certificate: Any, subjects: Iterable[str]) -> Iterator[tuple[Standing, str]]:
    checks = certificate["checks"]
    with working_precision(PRECISION):
        try:
            known = Evidence(certificate)
        except (Undecided, NotSmooth) as error:
            raise InputError(f"problem: {error}") from None
        # Without a verdict on it, a point in floating point is only where the audit gave up.
        is_open = checks["solution"]["status"] != "holds" and not known.is_exact
        for key in subjects:
            if key in checks:
                is_claimed = checks[key]["status"] != "undecided"
                success: Standing = "confirmed" if is_claimed else "no_claim"
                yield _try(partial(recheck_verdict, known, key), success)
            elif key == "x" and is_open and certificate["centre"] is None:
                yield "no_claim", ""
            else:
                yield _try(partial(_recheck_figure, known, key), "confirmed")


def _recheck_figure(known: Evidence, key: str) -> None:
    certificate = known.certificate
    if (label := (certificate["evidence"] or {}).get(key)) == "numerical":
        raise Undecided("numerical evidence is not a proof")
    require(label != "exact" or certificate["centre"] is None, "exact evidence needs 'x_exact'")
    require(figures.IS_TRUE[key](known, certificate[key]), "recomputing it gives another value")


def _try(recheck: Callable[[], None], success: Standing) -> tuple[Standing, str]:
    try:
        recheck()
    except Refuted as error:
        return "refuted", _sentence(str(error))
    except OnKink as error:
        return "not_rechecked", f"The checker follows no kink but those of convex terms: {error}."
    except NotSmooth as error:
        return "refuted", f"The maps are undefined or not differentiable at the point: {error}."
    except (Undecided, OverflowError) as error:
        return "not_rechecked", _sentence(str(error))
    return success, ""


def _sentence(clause: str) -> str:
    return f"{clause}." if clause.startswith("uᵀ") else sentence(clause)


def _claim(verdict: dict[str, Any]) -> str:
    status, evidence = verdict["status"], verdict["evidence"]
    return f"{status} ({evidence})" if evidence else str(status)


def _summary(stated: Any) -> str:
    if isinstance(stated, dict) and stated.keys() == {"lower", "upper"}:
        return f"from {stated['lower']} to {stated['upper']}"
    if isinstance(stated, dict | list):
        return f"{len(stated):,} {'entry' if len(stated) == 1 else 'entries'}"
    return str(stated)
