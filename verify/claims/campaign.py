"""Run the claims in batches until each has its number of distinct instances.

A batch depends only on the seed, the claim, its own number and the claim's earlier rounds, and
batches are merged in order. So the report does not depend on how many workers there are, or on
which other claims were run.
"""

import platform
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any, NamedTuple

from verify.claims.results import ClaimResult, ClaimsReport, Counterexample
from verify.errors import InputError
from verify.parallel.executor import Executor
from verify.wording import choices

if TYPE_CHECKING:
    from verify.claims.claim import Claim
    from verify.claims.search import Batch, Record

MAIN_CLAIMS = ("proposition-4.3", "corollary-5.2")
_BATCH_SIZE = 250
_VARIANT_EXAMPLES = 3000
_SAMPLE_RUNS = 5
_LIBRARIES = ("ge-verify", "hypothesis", "sympy", "python-flint", "pycddlib")


class _Task(NamedTuple):
    claim: str
    stratum: int
    seed: str
    wanted: int
    known: frozenset[bytes]


def run(
    examples: int = 100,
    seed: int = 0,
    executor: Executor = Executor(),  # noqa: B008 (it is immutable)
    only: Iterable[str] | None = None,
    progress: Callable[[int, int, str], None] | None = None,
    main_examples: int | None = None,
) -> ClaimsReport:
    """Check each claim on `examples` distinct problems, and try to refute each wrong variant.

    `main_examples` replaces that number for Proposition 4.3 and Corollary 5.2. `only` selects
    claims and variants by id. `progress(done, total, id)` is called after each batch, and counts
    each wrong variant as one instance.

    The seed and the libraries' versions fix the report, whatever the `executor`. It has `claims`
    and `wrong_variants`, each with `outcomes` and `counterexamples`, and `as_expected`.
    """
    from verify.claims.catalogue import CLAIMS, VARIANTS
    from verify.claims.identities import prove_identities

    main_examples = examples if main_examples is None else main_examples
    for count in (examples, main_examples):
        if type(count) is not int or count < 1:
            raise InputError(f"the number of examples must be a positive integer, not {count!r}")
    if type(seed) is not int:
        raise InputError(f"the seed must be an integer, not {seed!r}")
    chosen = _choose(only, [*CLAIMS, *VARIANTS])
    claims = {
        id: _Tally(claim, main_examples if id in MAIN_CLAIMS else examples, seed)
        for id, claim in CLAIMS.items()
        if id in chosen
    }
    variants = {
        id: _Tally(variant, _VARIANT_EXAMPLES, seed)
        for id, variant in VARIANTS.items()
        if id in chosen
    }
    tallies = claims | variants
    total = sum(tally.wanted for tally in claims.values()) + len(variants)
    while tasks := [
        *(task for tally in claims.values() for task in tally.missing()),
        *(task for tally in variants.values() for task in tally.missing(batches=1)),
    ]:
        for task, batch in zip(tasks, executor.map(_perform, tasks), strict=True):
            tallies[task.claim].add(task.stratum, batch)
            if progress:
                done = sum(tally.done for tally in claims.values())
                done += sum(tally.done == tally.wanted for tally in variants.values())
                progress(done, total, task.claim)
    return ClaimsReport(
        seed,
        _versions(),
        [tally.result() for tally in claims.values()],
        [tally.result() for tally in variants.values()],
        prove_identities() if chosen.intersection(MAIN_CLAIMS) else [],
    )


def _choose(only: Iterable[str] | None, known: list[str]) -> set[str]:
    ids = known if only is None else [only] if isinstance(only, str) else list(only)
    if not ids:
        raise InputError("no claim was selected")
    for id in ids:
        if id not in known:
            raise InputError(f"unknown claim '{id}'{choices(str(id), known)}")
    return set(ids)


def _perform(task: _Task) -> "Batch":
    from verify.claims.catalogue import CLAIMS, VARIANTS
    from verify.claims.search import search

    return search((CLAIMS | VARIANTS)[task.claim], task.stratum, task.seed, task.wanted, task.known)


class _Tally:
    """The distinct cases of one claim so far, and how many each stratum still owes."""

    def __init__(self, claim: "Claim", wanted: int, seed: int) -> None:
        self.claim, self.wanted, self.seed = claim, wanted, seed
        strata = len(claim.strata)
        self.owed = [(wanted + strata - 1 - k) // strata for k in range(strata)]
        self.records: dict[bytes, Record] = {}
        self.counterexamples: list[Counterexample] = []
        self.issued = 0

    @property
    def done(self) -> int:
        return self.wanted if self.counterexamples else len(self.records)

    def missing(self, batches: int | None = None) -> Iterator[_Task]:
        # Hypothesis starts each run with the smallest cases, which a top-up need not check again.
        known = frozenset(self.records)
        for stratum, owed in enumerate([] if self.counterexamples else self.owed):
            for start in range(0, owed, _BATCH_SIZE)[:batches]:
                self.issued += 1
                seed = f"{self.seed} {self.claim.id} {self.issued}"
                yield _Task(self.claim.id, stratum, seed, min(_BATCH_SIZE, owed - start), known)

    def add(self, stratum: int, batch: "Batch") -> None:
        if self.counterexamples:
            return
        for record in batch.records:
            if record.key not in self.records:
                self.records[record.key] = record
                self.owed[stratum] -= 1
        if batch.counterexample:
            self.counterexamples.append(batch.counterexample)

    def result(self) -> ClaimResult:
        claim, records = self.claim, self.records.values()
        runs = [list(r.observation.log10_errors) for r in records if r.observation.log10_errors]
        return ClaimResult(
            claim.id,
            claim.statement,
            claim.sides,
            claim.evidence,
            len(records),
            _spread(record.observation.outcome for record in records),
            _spread(record.size for record in records),
            _spread(record.faces for record in records),
            _spread(name for record in records for name in record.features),
            self.counterexamples,
            sorted(runs, key=len, reverse=True)[:_SAMPLE_RUNS],
            {
                family: _spread(r.observation.outcome for r in records if r.family == family)
                for family in sorted({record.family for record in records} - {""})
            },
        )


def _spread(values: Iterable[Any]) -> dict[Any, int]:
    return dict(sorted(Counter(values).items()))


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            versions[library] = "unknown"
    return versions
