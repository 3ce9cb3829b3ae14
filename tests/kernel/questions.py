"""The questions that are asked about the known cases, and their answers when nobody lies."""

import json
from collections import Counter
from contextlib import nullcontext
from functools import cache
from typing import NamedTuple

import verify
from tests.kernel import lies
from tests.kernel.known import CASES

# These are also asked with the methods that are meant for large problems.
AS_IF_LARGE = ("corner", "projection", "infeasible", "saddle", "line")


class Question(NamedTuple):
    name: str
    kind: str = "audit"
    is_large: bool = False

    @property
    def case(self):
        return CASES[self.name]

    def ask(self):
        with lies.as_if_large() if self.is_large else nullcontext():
            return self.case.ask(self.kind)


class Honest(NamedTuple):
    """An answer without lies, and how often each routine was consulted for it."""

    result: object
    certificate: dict
    consulted: Counter


QUESTIONS = [Question(name, kind) for name, case in CASES.items() for kind in case.questions]
QUESTIONS += [each._replace(is_large=True) for each in QUESTIONS if each.name in AS_IF_LARGE]


@cache
def honest(question):
    with lies.answering() as consulted:
        result = question.ask()
    certificate = json.loads(json.dumps(verify.certify(question.case.problem, result)))
    return Honest(result, certificate, +consulted)
