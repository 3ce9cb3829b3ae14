"""The result of an audit, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from verify.auditing.provenance import Provenance
from verify.diagnosis.records import Diagnosis
from verify.errors import Cause
from verify.json_types import FORMAT, as_json
from verify.kernel.regularity.verdict import Witness
from verify.reportable import Reportable
from verify.search.strategies import Attempt

# In the order of results and reports.
CHECKS = (
    "solution",
    "nondegeneracy",
    "robinson_cq",
    "unique_multiplier",
    "strict_complementarity",
    "face_regularity",
    "scd_regularity",
    "isolated_calmness",
    "lipschitz_stability",
    "strong_regularity",
    "sosc",
    "ssosc",
)
Status = Literal["holds", "fails", "undecided", "not_applicable"]


@dataclass(frozen=True)
class Check:
    """A verdict: its `status`, and its `reason` as a sentence.

    One that holds or fails has `evidence`: exact, interval or numerical. One that fails has a
    `witness`, whose numbers are text so that they stay exact.
    """

    status: Status
    reason: str
    evidence: str | None = None
    witness: Witness | None = None
    # Why it is undecided.
    cause: Cause | None = field(default=None, compare=False)


@dataclass(frozen=True)
class FaceSign:
    """A face of K: the weakly active rows that it holds, and the sign of det ZᵀAZ on it."""

    tight: list[str]
    dimension: int
    sign: int


class Bound(NamedTuple):
    """The bound of a constraint in a conflict, and the way in which it must move."""

    value: float
    must_rise: bool
    is_equality: bool


@dataclass(frozen=True)
class Details:
    """What reports and certificates need beyond the JSON.

    A problem `is_feasibility` if its objective is constant. `constraints` is the widest kind among
    them. `pattern` has the `variables` of each constraint
    and entry of F, if there is a fault to show in it.
    `A` and `gradients` (the outward ones of the active constraints) are text, for small problems.
    `provenance` is that of the point, and `weights` and `ray` prove that there is none. `attempts`
    are those of the search. The audit `is_settled` if holding the integers left no continuous
    problem to study, and `remedy` then says what to do.

    `inputs` are variables to fix, and `within` the rows inside which undetermined ones move.
    `variable_sizes` and `row_sizes` are those of the badly scaled. `limit` is that of an objective
    which is not attained. `bounds` are those in a conflict, which `is_irreducible` if it is proved
    to need every member. `harmless` numbers the dependent sets that only make multipliers
    ambiguous, and `equalities` names such rows if any rows are dependent. A square model has
    `dependent_equations` and `equation_errors` in place of dependent and violated constraints.

    `products` are constraints that state complementarity conditions. `contacts_at_fault` break
    the law of friction. `free_reactions` and `free_velocities` name the contacts at which other
    solutions differ in those. `problem` is the one audited, or a sentence about it if it is long.
    """

    goal: Literal["minimize", "maximize"] | None = None
    is_feasibility: bool = False
    constraints: Literal["affine", "smooth", "conic"] = "smooth"
    pattern: dict[str, list[int]] | None = None
    variables: Sequence[str] = ()
    face_signs: list[FaceSign] = field(default_factory=list)
    A: list[list[str]] | None = None
    gradients: dict[str, list[str]] | None = None
    provenance: Provenance = field(default=Provenance(), compare=False, repr=False)
    weights: dict[str, Any] | None = None
    ray: dict[str, str] | None = None
    attempts: Sequence[Attempt] = field(default=(), compare=False)
    residuals: list[float] = field(default_factory=list)
    is_settled: bool = False
    remedy: str = ""
    inputs: Sequence[str] = ()
    # How many of the degrees of freedom come from missing equations, if not all do.
    lacking: int = 0
    within: Sequence[str] = ()
    variable_sizes: dict[str, float] = field(default_factory=dict)
    row_sizes: dict[str, float] = field(default_factory=dict)
    limit: float | None = None
    bounds: dict[str, Bound] = field(default_factory=dict)
    is_irreducible: bool = False
    harmless: frozenset[int] = frozenset()
    equalities: frozenset[str] = frozenset()
    dependent_equations: Sequence[dict[str, str]] = ()
    equation_errors: dict[str, float] = field(default_factory=dict)
    products: Sequence[str] = ()
    contacts_at_fault: Sequence[str] = ()
    free_reactions: Sequence[str] = ()
    free_velocities: Sequence[str] = ()
    problem: Any = field(default=None, compare=False, repr=False)

    @property
    def centre(self) -> dict[str, str] | None:
        return self.provenance.centre

    @property
    def radius(self) -> float | None:
        return self.provenance.radius


@dataclass(frozen=True)
class Result(Reportable):
    """What an audit found. Its attributes are its JSON's keys, and whatever is unknown is None.

    `checks` maps each key to a `Check`. `optimum` is "strict" or "weak" for a local optimum, and
    "no" if it is not one. `evidence` has the label of each figure, such as `unique`. `fixed` has
    the integer variables that were held.
    """

    form: str | None
    checks: dict[str, Check]
    required: tuple[str, ...]
    file: str | None = None
    name: str | None = None
    x: dict[str, float] | None = None
    x_exact: dict[str, str] | None = None
    distance: float | None = None
    objective: float | None = None
    optimum: str | None = None
    multipliers: dict[str, float] | None = None
    multipliers_exact: dict[str, str] | None = None
    active: list[str] | None = None
    weakly_active: list[str] | None = None
    faces: int | None = None
    modulus: dict[str, float | None] | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    details: Details = field(default_factory=Details, repr=False)
    dependencies: list[dict[str, str]] | None = None
    conflict: dict[str, str] | None = None
    unique: bool | None = None
    undetermined: list[str] | None = None
    evidence: dict[str, str] = field(default_factory=dict)
    cone_multipliers: dict[str, Any] | None = None
    diagnosis: Diagnosis | None = None
    fixed: dict[str, int] | None = None
    degrees_of_freedom: int | None = None
    nearly_dependent: list[dict[str, str]] | None = None
    poorly_determined: list[str] | None = None
    badly_scaled: list[str] | None = None
    unattained: list[str] | None = None
    shortfall: dict[str, float] | None = None
    stationarity: str | None = None
    biactive: list[str] | None = None
    contacts: list[str] | None = None

    @property
    def has_objective(self) -> bool:
        return self.details.goal is not None

    @property
    def status(self) -> Status:
        """The sum of the required checks."""
        statuses = {self.checks[key].status for key in self.required}
        if "fails" in statuses:
            return "fails"
        return "holds" if statuses <= {"holds"} else "undecided"

    def to_dict(self) -> dict[str, Any]:
        """The object that ``ge-verify audit --format json`` prints."""
        head = {"format": FORMAT, "file": self.file, "form": self.form, "status": self.status}
        body = {k: v for k, v in vars(self).items() if k not in ("checks", "details")}
        checks = {
            key: {k: v for k, v in vars(check).items() if k != "cause"}
            for key, check in self.checks.items()
        }
        return {key: as_json(value) for key, value in (head | body | {"checks": checks}).items()}


@dataclass(frozen=True)
class BadFile:
    """A file of a batch that could not be audited."""

    file: str
    error: str

    def to_dict(self) -> dict[str, Any]:
        return {"file": self.file, "error": self.error}
