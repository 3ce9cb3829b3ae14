"""One seeded Hypothesis run of one claim: count distinct cases, and shrink the first that fails."""

from collections.abc import Iterator, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from hashlib import blake2b
from tempfile import TemporaryDirectory
from typing import Any

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis.configuration import set_hypothesis_home_dir

from verify.claims.claim import Claim, Observation, Refutation
from verify.claims.results import Counterexample

# Shrinking stops after a number of attempts, not of seconds, so that its result is reproducible.
_SHRINK_ATTEMPTS = 200
_DRAWS_PER_CASE = 20


@dataclass(frozen=True)
class Record:
    """One case that was checked."""

    key: bytes
    observation: Observation
    size: int
    faces: int
    features: list[str]
    family: str


@dataclass
class Batch:
    records: list[Record] = field(default_factory=list)
    counterexample: Counterexample | None = None


class _Finished(BaseException):
    """Leaves Hypothesis at once, which would shrink on an ordinary exception."""


class _Search:
    def __init__(self, claim: Claim, wanted: int, known: Set[bytes]) -> None:
        self.claim, self.wanted, self.batch = claim, wanted, Batch()
        self.seen = set(known)
        self.attempts = 0

    def visit(self, case: Any) -> None:
        if self.batch.counterexample:
            self.attempts += 1
            if self.attempts > _SHRINK_ATTEMPTS:
                raise _Finished
            self.observe(case)
            return
        key = _digest(case.text)
        if key in self.seen:
            return
        self.seen.add(key)
        observation, planted = Observation("refuted"), case.planted
        try:
            observation = self.observe(case)
        finally:
            sizes = planted.x.nrows(), case.faces
            record = Record(key, observation, *sizes, case.features(), case.family)
            self.batch.records.append(record)
        if len(self.batch.records) == self.wanted:
            raise _Finished

    def observe(self, case: Any) -> Observation:
        try:
            return self.claim.check(case)
        except Refutation as refutation:
            header = f"# A counterexample to {self.claim.id}: {self.claim.statement}\n"
            text = f"{header}# {refutation}\n{refutation.problem or case.text}"
            self.batch.counterexample = Counterexample(
                f"{self.claim.id}.toml", text, str(refutation)
            )
            raise
        except Exception as error:
            fault = RuntimeError(f"the check of {self.claim.id} broke on\n{case.text}")
            fault.__cause__ = error
            raise _Finished(fault) from None


def search(claim: Claim, stratum: int, seed: str, wanted: int, known: Set[bytes]) -> Batch:
    """Check up to `wanted` distinct cases from one stratum, whose keys are not yet `known`."""
    state = _Search(claim, wanted, known)

    @hypothesis.seed(int.from_bytes(_digest(seed)))
    @hypothesis.settings(
        max_examples=_DRAWS_PER_CASE * wanted,
        phases=[Phase.generate, Phase.shrink],
        database=None,
        deadline=None,
        derandomize=False,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @hypothesis.given(claim.strata[stratum])
    def attempt(case: Any) -> None:
        state.visit(case)

    with _scratch_directory(), suppress(Refutation):
        try:
            attempt()
        except _Finished as finished:
            if finished.args:
                raise finished.args[0] from finished.args[0].__cause__
    return state.batch


def _digest(text: str) -> bytes:
    return blake2b(text.encode(), digest_size=16).digest()


@contextmanager
def _scratch_directory() -> Iterator[None]:
    """Hypothesis would otherwise leave its caches in the user's working directory."""
    with TemporaryDirectory() as directory:
        set_hypothesis_home_dir(directory)
        try:
            yield
        finally:
            set_hypothesis_home_dir(None)
