"""What a campaign found, as plain data."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Counterexample:
    """`problem` is the text of a problem file, to be saved as `file_name`."""

    file_name: str
    problem: str
    explanation: str


@dataclass
class ClaimResult:
    """One statement, and what was observed on `examples` distinct problems.

    `outcomes`, `sizes` (by number of variables), `faces` (by number of faces, or 0 for a
    continuum) and `features` count those problems. `families` has the outcomes of each named kind
    of problem, such as those with a cone. Each of `log10_errors` is log₁₀‖x⁽ᵏ⁾ − x̄‖ along one run
    of an algorithm.
    """

    id: str
    statement: str
    sides: tuple[str, str]
    evidence: str
    examples: int = 0
    outcomes: dict[str, int] = field(default_factory=dict)
    sizes: dict[int, int] = field(default_factory=dict)
    faces: dict[int, int] = field(default_factory=dict)
    features: dict[str, int] = field(default_factory=dict)
    counterexamples: list[Counterexample] = field(default_factory=list)
    log10_errors: list[list[float]] = field(default_factory=list)
    families: dict[str, dict[str, int]] = field(default_factory=dict)

    @property
    def status(self) -> str:
        return "refuted" if self.counterexamples else "passed"

    def to_dict(self) -> dict[str, Any]:
        spreads = {"sizes": self.sizes, "faces": self.faces}
        return (
            {"id": self.id, "status": self.status}
            | asdict(self)
            | {"sides": list(self.sides)}
            | {key: {str(k): v for k, v in counts.items()} for key, counts in spreads.items()}
        )


@dataclass(frozen=True)
class Identity:
    """A determinant identity, expanded with symbolic entries for each [n, dim Z] in `sizes`."""

    id: str
    statement: str
    sizes: list[list[int]]
    proved: bool


@dataclass(frozen=True)
class ClaimsReport:
    """The paper's claims, which should pass, and the wrong variants, which should be refuted."""

    seed: int
    versions: dict[str, str]
    claims: list[ClaimResult]
    wrong_variants: list[ClaimResult]
    identities: list[Identity]

    @property
    def as_expected(self) -> bool:
        """Whether every claim passed, every variant was refuted and every identity was proved."""
        return (
            not any(claim.counterexamples for claim in self.claims)
            and all(variant.counterexamples for variant in self.wrong_variants)
            and all(identity.proved for identity in self.identities)
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "seed": self.seed,
            "versions": self.versions,
            "claims": [claim.to_dict() for claim in self.claims],
            "wrong_variants": [variant.to_dict() for variant in self.wrong_variants],
            "identities": [asdict(identity) for identity in self.identities],
        }
