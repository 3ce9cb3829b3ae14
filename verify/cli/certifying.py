"""The flag ``--certificate``."""

import json

from verify.auditing.result import Result
from verify.certificate.writing import Certifiable, certify, why_no_certificate
from verify.cli import output
from verify.model.problem import Problem
from verify.wording import listing


def write_certificate(problem: Problem, result: Certifiable, path: str) -> None:
    if why := why_no_certificate(result):
        output.complain(f"no certificate was written to {path}, since {why}")
        return
    output.write_whole(path, json.dumps(certify(problem, result), indent=1, allow_nan=False) + "\n")
    if isinstance(result, Result):
        unproved = [key for key, check in result.checks.items() if check.evidence == "numerical"]
    else:
        unproved = ["this answer"] if result.evidence == "numerical" else []
    if unproved:
        output.complain(f"'check' will not be able to confirm {listing(unproved, 12)} from {path}")
