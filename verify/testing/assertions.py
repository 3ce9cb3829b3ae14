"""Assertions for users' own test suites."""

import json
from typing import Any

from verify.auditing.entry import audit
from verify.auditing.result import Result


def assert_regular(problem: Any, point: Any = None, **options: Any) -> Result:
    """Audit, and raise `AssertionError` with the witnesses unless every required check holds.

    The options are those of `verify.audit`, such as ``require=["strong_regularity"]``. An undecided
    check does not pass.
    """
    __tracebackhide__ = True
    result = audit(problem, point, **options)
    if result.status == "holds":
        return result
    lines = ["The solution is not shown to be regular."]
    for key in result.required:
        check = result.checks[key]
        if check.status != "holds":
            evidence = f" ({check.evidence})" if check.evidence else ""
            lines.append(f"{key}: {check.status}{evidence}. {check.reason}")
        if check.witness:
            lines.append(f"  witness: {json.dumps(check.witness, ensure_ascii=False)}")
    raise AssertionError("\n".join(lines))
