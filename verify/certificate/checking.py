"""`verify.check`: a finding for everything that a certificate states."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from verify.auditing.result import CHECKS
from verify.certificate import answers, figures, schema
from verify.certificate.outcome import Finding, Recheck, Refuted, Standing, require
from verify.certificate.stated_point import StatedPoint
from verify.certificate.verdicts import recheck_verdict
from verify.errors import InputError, NotSmooth, OnKink, Undecided
from verify.kernel.points.point import PRECISION
from verify.parallel.deadline import Stopped, require_limit, within
from verify.scalars.precision import working_precision
from verify.wording import sentence

# For each subject: what is claimed, and the recheck, which is None if that is nothing.
Claims = dict[str, tuple[str, Callable[[StatedPoint], str] | None]]

_SEARCHED = "The certificate has no witness of its point that holds, so one was searched for."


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
    claims = _of_audit(certificate) if "checks" in certificate else _of_answer(certificate)
    gaps = {
        _subject(place): f"This release does not know {what}." for place, what in unknown.items()
    }
    claims |= {subject: ("unknown", None) for subject in gaps if subject not in claims}
    if gaps and ("problem" in gaps or "checks" not in certificate):
        gaps = dict.fromkeys(claims, gaps.get("problem") or next(iter(gaps.values())))
    standings: dict[str, tuple[Standing, str]] = {k: ("not_rechecked", v) for k, v in gaps.items()}
    rechecks = {subject: recheck for subject, (_, recheck) in claims.items() if subject not in gaps}
    why, was_searched = "", False
    try:
        found = within(time_limit, lambda: _standings(certificate, rechecks)) if rechecks else ()
        for subject, standing, was_searched in found:  # noqa: B007
            standings[subject] = standing
    except Stopped as stop:
        why = sentence(str(stop))
    findings = [Finding(k, claims[k][0], *standings.get(k, ("not_rechecked", why))) for k in claims]
    outcome = Recheck(findings, name=certificate["problem"]["name"])
    is_notable = was_searched and certificate["proofs"]["route"]
    return replace(outcome, notes=(*outcome.notes, _SEARCHED)) if is_notable else outcome


def _of_audit(certificate: Any) -> Claims:
    checks = certificate["checks"]
    claims: Claims = {
        key: (_claim(checks[key]), partial(recheck_verdict, key=key)) for key in CHECKS
    }
    for key in (key for key in schema.FIGURES if certificate[key] is not None):
        claims[key] = _summary(certificate[key]), partial(_recheck_figure, key=key)
    # Without a verdict on it, a point in floating point is only where the audit gave up.
    has_point = certificate["x_exact"] is not None or certificate["centre"] is not None
    if "x" in claims and checks["solution"]["status"] != "holds" and not has_point:
        claims["x"] = claims["x"][0], None
    return claims


def _of_answer(certificate: Any) -> Claims:
    def claim(stated: Any, recheck: Callable[[StatedPoint], str]) -> Any:
        is_claimed = stated["status"] != "undecided" or stated.get("prices")
        return _claim(stated), recheck if is_claimed else None

    if "prices" in certificate:
        return {"prices": claim(certificate, answers.recheck_prices)}
    columns = certificate["columns"] or {certificate["wrt"]: certificate}
    claims = {
        f"derivative in {name}": claim(column, partial(answers.recheck_column, column=column))
        for name, column in columns.items()
    }
    if certificate["columns"]:
        claims["status"] = _claim(certificate), answers.recheck_summary
    if certificate["x"] is not None:
        claims["x"] = _summary(certificate["x"]), partial(_recheck_figure, key="x")
    return claims


def _subject(place: schema.Place) -> str:
    """The finding that something unknown at this place leaves open."""
    first, second = place[0], place[1:2]
    if first in ("checks", "evidence") and second[0] in (
        CHECKS if first == "checks" else schema.FIGURES
    ):
        return str(second[0])
    is_own = first == "checks" and second[0] not in ("problem", *schema.FIGURES)
    if first in ("checks", "evidence", "proofs"):
        return str(second[0]) if is_own else schema.written(place[:2])
    return str(first)


def _standings(
    certificate: Any, rechecks: Mapping[str, Callable[[StatedPoint], str] | None]
) -> Iterator[tuple[str, tuple[Standing, str], bool]]:
    with working_precision(PRECISION):
        try:
            known = StatedPoint(certificate)
        except (Undecided, NotSmooth) as error:
            raise InputError(f"problem: {error}") from None
        for subject, recheck in rechecks.items():
            standing = _try(recheck, known) if recheck else ("no_claim", "")
            is_open = subject in CHECKS and certificate["checks"][subject]["status"] == "undecided"
            if is_open and standing[0] == "confirmed":
                standing = "no_claim", ""
            yield subject, standing, known.was_searched


def _recheck_figure(known: StatedPoint, key: str) -> str:
    certificate = known.certificate
    labels = certificate["evidence"] if "checks" in certificate else None
    if (label := (labels or {}).get(key)) == "numerical":
        raise Undecided("numerical evidence is not a proof")
    require(label != "exact" or certificate["centre"] is None, "exact evidence needs 'x_exact'")
    require(figures.IS_TRUE[key](known, certificate[key]), "recomputing it gives another value")
    return ""


def _try(recheck: Callable[[StatedPoint], str], known: StatedPoint) -> tuple[Standing, str]:
    try:
        return "confirmed", recheck(known)
    except Refuted as error:
        return "refuted", _sentence(str(error))
    except (Undecided, OnKink, OverflowError) as error:
        return "not_rechecked", _sentence(str(error))
    except NotSmooth as error:
        return "refuted", f"The maps are undefined or not differentiable at the point: {error}."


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
