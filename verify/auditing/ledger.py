"""What an audit has found so far, and the rules by which a new entry changes that.

1. Proofs about two points never mix. A new point withdraws every proof about the one before.
2. A proof that overturns a numerical verdict withdraws the other numerical ones.
3. A conclusion has the weakest evidence of its premises, which the kernel sees to.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast

from verify.auditing.provenance import Provenance
from verify.auditing.result import CHECKS, Check, Details, Result, Status
from verify.diagnosis.records import Diagnosis
from verify.errors import Cause
from verify.kernel.conclusions import FOLLOWS, conclusion
from verify.kernel.statement import Statement

# The figures that are drawn from the checks.
CONCLUSIONS = frozenset(["optimum", "modulus", "unique", "undetermined", "degrees_of_freedom"])
# These have their point's evidence, and no label of their own in a result.
_UNLABELLED = ("objective", "cone_multipliers")
# JSON readers refuse longer integers.
_MAX_FACES = 10**300


@dataclass(frozen=True)
class Open:
    """A check without a verdict."""

    subject: str
    status: Literal["undecided", "not_applicable"]
    reason: str
    cause: Cause | None = None
    is_at_every_point: bool = False


@dataclass(frozen=True)
class Place:
    """The point that the next statements are about, by the `serial` number of its account.

    Numerical statements about an earlier point stay in force if this one `continues` it.
    """

    serial: int | None = None
    continues: bool = False
    x: dict[str, float] | None = None
    x_exact: dict[str, str] | None = None
    distance: float | None = None
    provenance: Provenance = field(default_factory=Provenance)


@dataclass(frozen=True)
class Remarks:
    """Fields of a result that are no statements. None leaves one as it is, and warnings add up."""

    form: str | None = None
    name: str | None = None
    notes: list[str] | None = None
    warnings: Sequence[str] = ()
    fixed: dict[str, int] | None = None
    diagnosis: Diagnosis | None = None


# The entries of a list arrive together or not at all. Of `Details`, only what is set counts.
Entry = Statement | Open | Place | Remarks | Details | list["Entry"]


class Ledger:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.statements: dict[str, Statement] = {}
        self.place, self.details, self._remarks = Place(), Details(), Remarks()
        self._open: dict[str, Open] = {}
        self._exempt: dict[str, Open] = {}
        for entry in entries:
            self.add(entry)

    def add(self, entry: Entry) -> None:
        match entry:
            case list():
                for each in entry:
                    self.add(each)
            case Statement():
                self._state(entry)
            case Open():
                self._leave_open(entry)
            case Place():
                self._move(entry)
            case Details():
                self.details = replace(self.details, **_set_in(entry))
            case Remarks():
                warnings = [*dict.fromkeys([*self._remarks.warnings, *entry.warnings])]
                self._remarks = replace(self._remarks, **{**_set_in(entry), "warnings": warnings})

    def _is_earlier(self, statement: Statement) -> bool:
        return statement.point not in (None, self.place.serial)

    def _move(self, place: Place) -> None:
        if place.serial != self.place.serial:
            self._open = {}
            self.statements = {
                subject: each
                for subject, each in self.statements.items()
                if each.point is None or (place.continues and not each.is_proved)
            }
        self.place = place

    def _state(self, new: Statement) -> None:
        old = self.statements.get(new.subject)
        if new.subject in self._exempt or (new.is_proved and self._is_earlier(new)):
            return
        if old and old.is_proved and not new.is_proved and old.value is not None:
            return
        if (
            new.subject in CHECKS
            and old
            and self._is_earlier(old)
            and old.value.holds != new.value.holds
        ):
            self._withdraw_estimates(new.subject)
        self.statements[new.subject] = new
        self._open.pop(new.subject, None)
        if new.subject == "solution" and new.value.holds:
            self._remarks = replace(self._remarks, diagnosis=None)

    def _withdraw_estimates(self, overturned: str) -> None:
        reason = (
            f"A proof overturned the numerical verdict on {overturned} before this was decided."
        )
        for subject, each in list(self.statements.items()):
            if self._is_earlier(each) and (subject in CHECKS or subject in CONCLUSIONS):
                del self.statements[subject]
                if subject in CHECKS:
                    self._open.setdefault(subject, Open(subject, "undecided", reason, Cause.TIME))

    def _leave_open(self, entry: Open) -> None:
        """An earlier numerical verdict fills the gap that an undecided proof leaves."""
        self._open[entry.subject] = entry
        if entry.status == "not_applicable":
            self.statements.pop(entry.subject, None)
        if entry.is_at_every_point:
            self._exempt[entry.subject] = entry

    @property
    def diagnosis(self) -> Diagnosis | None:
        return self._remarks.diagnosis

    def value(self, subject: str) -> Any:
        return found.value if (found := self.statements.get(subject)) else None

    def holds(self, check: str) -> bool:
        return bool((verdict := self.value(check)) and verdict.holds)

    def check(self, key: str) -> Check | None:
        """None if nothing is known of it yet."""
        known, gap = self.statements.get(key), self._exempt.get(key) or self._open.get(key)
        if key in FOLLOWS and not (known or gap):
            premises = self.statements.get("nondegeneracy"), self.statements.get(FOLLOWS[key])
            if not (known := conclusion(key, *premises, self._remarks.form)):
                return self._without_conclusion(key)
        if known:
            verdict, status = known.value, "holds" if known.value.holds else "fails"
            return Check(cast(Status, status), verdict.reason, known.evidence, verdict.witness)
        return Check(gap.status, gap.reason, cause=gap.cause) if gap else None

    def _without_conclusion(self, key: str) -> Check | None:
        independent, other = self.check("nondegeneracy"), self.check(FOLLOWS[key])
        if independent and independent.status == "fails":
            return Check("not_applicable", "Assumption 2 presupposes nondegeneracy, which fails.")
        is_other_open = key == "strong_regularity" and other and other.status == "undecided"
        if independent and independent.status == "undecided" and not is_other_open:
            return replace(independent, reason="Nondegeneracy is undecided.")
        return other if independent else None

    def result(self, still_open: Check, file: str | None) -> Result:
        """With no check required yet."""
        figures: dict[str, Any] = {}
        evidence = {}
        for subject, each in sorted(self.statements.items()):
            if subject not in CHECKS and each.value is not None:
                figures |= (written := _as_fields(each))
                if subject not in _UNLABELLED and written[subject] is not None:
                    evidence[subject] = each.evidence
        place, remarks = self.place, self._remarks
        origin = place.provenance._replace(
            anchor=self.details.provenance.anchor,
            is_read_as_mpec=self.details.provenance.is_read_as_mpec,
        )
        return Result(
            checks={key: self.check(key) or still_open for key in CHECKS},
            required=(),
            file=file,
            x=place.x,
            x_exact=place.x_exact,
            distance=place.distance,
            evidence=cast(dict[str, str], evidence),
            details=replace(self.details, provenance=origin),
            form=remarks.form,
            name=remarks.name,
            notes=[*(remarks.notes or ())],
            warnings=[*remarks.warnings],
            fixed=remarks.fixed,
            diagnosis=remarks.diagnosis,
            **figures,
        )


def _set_in(entry: Details | Remarks) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    blank = vars(type(entry)())
    return {key: value for key, value in vars(entry).items() if value != blank[key]}


def _as_fields(statement: Statement) -> dict[str, Any]:
    subject, value = statement.subject, statement.value
    match subject:
        case "faces":
            value = value if value < _MAX_FACES else None
        case "multipliers":
            return {subject: value.floats, "multipliers_exact": value.texts}
        case "modulus":
            # With this room, a recheck on another enclosure confirms both ends.
            lower, upper = value
            value = {"lower": lower * (1 - 1e-9), "upper": upper and upper * (1 + 1e-9)}
    return {subject: value}
