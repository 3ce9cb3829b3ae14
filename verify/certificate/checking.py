"""`verify.check`: a finding for everything that a certificate states."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from flint import ctx

from verify.certificate import figures, schema
from verify.certificate.evidence import Evidence
from verify.certificate.outcome import Finding, Recheck, Refuted, Standing, require
from verify.certificate.verdicts import recheck_verdict
from verify.errors import InputError, NotSmooth, Undecided
from verify.wording import sentence

PRECISION = 640


def check(certificate: dict[str, Any] | str | os.PathLike[str]) -> Recheck:
    """Recheck a certificate, or the one in a file. A malformed one raises `InputError`."""
    if not isinstance(certificate, str | os.PathLike):
        return _recheck(certificate)
    try:
        return replace(_recheck(schema.read_json(certificate)), file=os.fspath(certificate))
    except InputError as error:
        raise InputError(f"{certificate}: {error}") from None


def _recheck(certificate: Any) -> Recheck:
    schema.validate(certificate)
    findings, checks = [], certificate["checks"]
    with ctx.workprec(PRECISION):
        try:
            known = Evidence(certificate)
        except (Undecided, NotSmooth) as error:
            raise InputError(f"problem: {error}") from None
        for key in schema.CHECKS:
            status, evidence = checks[key]["status"], checks[key]["evidence"]
            claim = f"{status} ({evidence})" if evidence else status
            success: Standing = "no_claim" if status == "undecided" else "confirmed"
            findings.append(
                Finding(key, claim, *_try(partial(recheck_verdict, known, key), success))
            )
        # Without a verdict on it, a point in floating point is only where the audit gave up.
        is_open = checks["solution"]["status"] == "undecided" and not known.is_exact
        for key in (key for key in schema.FIGURES if certificate[key] is not None):
            if key == "x" and is_open and certificate["centre"] is None:
                findings.append(Finding(key, _summary(certificate[key]), "no_claim"))
                continue
            standing = _try(partial(_recheck_figure, known, key), "confirmed")
            findings.append(Finding(key, _summary(certificate[key]), *standing))
    return Recheck(findings, name=certificate["problem"]["name"])


def _recheck_figure(known: Evidence, key: str) -> None:
    require(
        figures.IS_TRUE[key](known, known.certificate[key]), "recomputing it gives another value"
    )


def _try(recheck: Callable[[], None], success: Standing) -> tuple[Standing, str]:
    try:
        recheck()
    except Refuted as error:
        return "refuted", _sentence(str(error))
    except NotSmooth as error:
        return "refuted", f"The maps are undefined or not differentiable at the point: {error}."
    except (Undecided, OverflowError) as error:
        return "not_rechecked", _sentence(str(error))
    return success, ""


def _sentence(clause: str) -> str:
    return f"{clause}." if clause.startswith("uᵀ") else sentence(clause)


def _summary(stated: Any) -> str:
    if isinstance(stated, dict) and stated.keys() == {"lower", "upper"}:
        return f"from {stated['lower']} to {stated['upper']}"
    if isinstance(stated, dict | list):
        return f"{len(stated):,} {'entry' if len(stated) == 1 else 'entries'}"
    return str(stated)
