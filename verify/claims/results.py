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

    @property
    def limits(self) -> dict[str, str]:
        """What the run does not show."""
        sizes = [size for claim in self.claims for size in claim.sizes]
        drawn = (
            f"The instances had {min(sizes)} to {max(sizes)} variables"
            if sizes
            else "None was drawn"
        )
        return {
            "Data": "F and G are at most quadratic, with small rational coefficients, apart from "
            "a power 2.5 at a bound and the transcendental variants that only the audit is given.",
            "Sizes": f"{drawn}. Second-order cones have three or four dimensions, and semidefinite "
            "matrices have order two or three.",
            "Starts": "Runs and limits start about 2⁻³² from the solution, and nearer if that "
            "fails. Only a failure at 2⁻¹²⁸ or nearer refutes. So nothing is shown about how far "
            "away Newton's method may start.",
            "Left out": "Convex functions other than polyhedra, maxima, norms, Huber terms, "
            "squared hinges and those cones; two cones at a vertex, and three shared zero "
            "eigenvalues. A continuum in four dimensions is only sampled. Theorem 5.1 is not "
            "tested with the power 2.5, or with a convex constraint that is tight with a zero "
            "multiplier. Numerical verdicts are not compared.",
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "seed": self.seed,
            "versions": self.versions,
            "limits": self.limits,
            "claims": [claim.to_dict() for claim in self.claims],
            "wrong_variants": [variant.to_dict() for variant in self.wrong_variants],
            "identities": [asdict(identity) for identity in self.identities],
        }
