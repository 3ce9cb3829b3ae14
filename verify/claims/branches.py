"""The audit of kinks and of complementarity pairs, which the paper does not treat."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from hypothesis.strategies import SearchStrategy

from verify.auditing.entry import audit
from verify.auditing.result import Result
from verify.claims.claim import EXACT, Claim, Observation, require
from verify.claims.oracles.branches import Branches
from verify.claims.oracles.pieces import Piece, Pieces, orientations
from verify.testing.branched import PlantedPiecewise, PlantedProgram
from verify.testing.drawing_branches import kinked_programs, mpecs, piecewise_equations

Instance = TypeVar("Instance", PlantedPiecewise, PlantedProgram)


@dataclass(frozen=True)
class BranchedCase(Generic[Instance]):
    """What the search needs of a case. Its `faces` are the pieces or branches, reached or not."""

    planted: Instance
    family: str = ""

    @property
    def text(self) -> str:
        return self.planted.text

    @property
    def faces(self) -> int:
        p = self.planted
        if isinstance(p, PlantedProgram):
            return len(Branches(p).every)
        return len(p.selections) * len(p.holdings())

    def features(self) -> list[str]:
        p = self.planted
        arguments = [form for kink in p.kinks for form in kink.arguments]
        present = {
            "nested kinks": any(any(a.slope.entries()[p.x.nrows() :]) for a in arguments),
            "nonlinear argument of a kink": any(a.products for a in arguments),
            "bounds": isinstance(p, PlantedPiecewise) and p.bounds,
            "maximisation": isinstance(p, PlantedProgram) and p.maximizes,
        } | {kink.name: True for kink in p.kinks}
        return [name for name, found in present.items() if found]


def _strata(problems: Callable[..., SearchStrategy[Any]]) -> list[SearchStrategy[Any]]:
    return [
        problems(independent=True).map(lambda p: BranchedCase(p, "independent")),
        problems(independent=False).map(lambda p: BranchedCase(p, "mostly dependent")),
    ]


def _audited(case: BranchedCase[Any], verdicts: Mapping[str, bool | None], decides: bool) -> Result:
    """The audit, which must give these verdicts, or leave them open unless it `decides`."""
    result = audit(case.planted.problem, radius=0, time_limit=None)
    for key, holds in verdicts.items():
        found, wanted = result.checks[key], "holds" if holds else "fails"
        agrees = (found.status, found.evidence) == (wanted, "exact")
        require(
            agrees or holds is None or (found.status == "undecided" and not decides),
            f"by its definition {key} {wanted}, exactly, but the audit differs",
            status=found.status,
            evidence=found.evidence,
            reason=found.reason,
        )
    return result


def _check_equation(case: BranchedCase[PlantedPiecewise]) -> Observation:
    truth = Pieces(case.planted)
    verdicts = truth.verdicts()
    result = _audited(case, verdicts, truth.is_independent)
    if verdicts["isolated_calmness"]:
        require(result.unique is not False, "the audit denies that a calm solution is isolated")
    regular, stable = verdicts["scd_regularity"], verdicts["lipschitz_stability"]
    if regular is None or stable is None:
        return Observation("depends on a curved piece")
    return Observation("stable" if stable else "regular but unstable" if regular else "singular")


def _audited_program(case: BranchedCase[PlantedProgram], truth: Branches, **more: bool) -> Result:
    verdicts = {"solution": truth.is_b_stationary, "sosc": truth.sosc, **more}
    result = _audited(case, verdicts, truth.is_independent)
    if truth.sosc:
        allowed = ["strict"] if truth.is_independent else ["strict", "weak", None]
        require(result.optimum in allowed, "the audit misses an optimum", audit=result.optimum)
    if not truth.is_b_stationary:
        require(result.checks["sosc"].status != "holds", "sosc holds where a branch descends")
        if truth.is_independent:
            require(result.optimum not in ("strict", "weak"), "a branch descends from an optimum")
    return result


def _check_mpec(case: BranchedCase[PlantedProgram]) -> Observation:
    truth = Branches(case.planted)
    qualifications = {
        "nondegeneracy": truth.is_independent,
        "robinson_cq": truth.tightened.meets_mfcq(),
    }
    # A point without multipliers is not analysed further.
    result = _audited_program(case, truth, **(qualifications if truth.stationarity else {}))
    found = result.to_dict()
    if truth.stationarity or found["biactive"] is not None:
        names = list(truth.biactive)
        require(found["biactive"] == names, "other pairs are biactive", audit=found["biactive"])
    require(
        found["stationarity"] == truth.stationarity,
        "the audit misjudges the stationarity",
        audit=found["stationarity"],
        true=truth.stationarity,
    )
    if truth.is_b_stationary and truth.stationarity != "S":
        return Observation("B but not S")
    return Observation(truth.stationarity or "not stationary")


def _check_kinked_program(case: BranchedCase[PlantedProgram]) -> Observation:
    truth = Branches(case.planted)
    _audited_program(case, truth)
    if not truth.is_b_stationary:
        return Observation("a branch descends")
    return Observation("strict optimum" if truth.sosc else "stationary")


_AUDIT = (
    "The audit of the problem's file, which must decide wherever the gradients of the kinks' "
    "arguments and of the active constraints are independent."
)
CLAIMS = [
    Claim(
        "piecewise-equations",
        "On the kinks of F, the audit's SCD regularity, isolated calmness and Lipschitz stability "
        "are those of the pieces that x can reach.",
        (
            _AUDIT,
            "The determinant, the cone and the null vectors of every piece of the linearised "
            "normal map, and the number of preimages of a generic point.",
        ),
        EXACT,
        _strata(piecewise_equations),
        _check_equation,
    ),
    Claim(
        "mpecs",
        "The audit of an MPEC gives its biactive pairs, its stationarity, MPEC-LICQ, MPEC-MFCQ, "
        "and the second-order condition on every branch.",
        (
            _AUDIT,
            "An LP for descent on each branch, an LP for each pattern of the multipliers' signs, "
            "and copositivity on each branch's critical cone.",
        ),
        EXACT,
        _strata(mpecs),
        _check_mpec,
    ),
    Claim(
        "kinked-programs",
        "With kinks in the objective or the constraints, the audit's solution and second-order "
        "condition hold if and only if they do on every smooth branch.",
        (_AUDIT, "An LP for descent on each branch, and copositivity on its critical cone."),
        EXACT,
        _strata(kinked_programs),
        _check_kinked_program,
    ),
]


def _wrong(
    id: str,
    statement: str,
    problems: SearchStrategy[Any],
    oracle: Callable[[Any], Any],
    right: Callable[[Any], bool | None],
    wrong: Callable[[Any], bool | None],
) -> Claim:
    def check(case: BranchedCase[Any]) -> Observation:
        truth = oracle(case.planted)
        if (holds := right(truth)) is None:
            return Observation("unknown")
        require(wrong(truth) in (holds, None), "only one side holds", definition=holds)
        return Observation("holds" if holds else "fails")

    sides = "Brute force over the pieces or branches.", "The same, with the statement's change."
    return Claim(id, statement, sides, EXACT, [problems.map(BranchedCase)], check)


def _first_sides(truth: Pieces) -> list[Piece]:
    p = truth.planted
    return [truth.piece(p.selections[0], held) for held in p.holdings()]


VARIANTS = [
    _wrong(
        "one-side-of-each-kink",
        "F is SCD regular if and only if it is so with one side of each kink.",
        piecewise_equations(1, independent=True),
        Pieces,
        lambda truth: truth.verdicts()["scd_regularity"],
        lambda truth: 0 not in orientations(_first_sides(truth)),
    ),
    _wrong(
        "unreachable-pieces-counted",
        "A solution is Lipschitz stable if and only if all choices of the kinks' sides have one "
        "orientation, whether or not x can reach them.",
        piecewise_equations(1, independent=False),
        Pieces,
        lambda truth: truth.verdicts()["lipschitz_stability"],
        lambda truth: orientations(truth.every) in ({1}, {-1}),
    ),
    _wrong(
        "M-stationary-is-enough",
        "A point of an MPEC is B-stationary if and only if it is M-stationary.",
        mpecs(2, independent=True),
        Branches,
        lambda truth: truth.is_b_stationary,
        lambda truth: truth.stationarity in ("S", "M"),
    ),
    _wrong(
        "S-stationary-is-needed",
        "Even without MPEC-LICQ, a point is B-stationary if and only if it is S-stationary.",
        mpecs(2, independent=False),
        Branches,
        lambda truth: truth.is_b_stationary,
        lambda truth: truth.stationarity == "S",
    ),
    _wrong(
        "sosc-of-the-relaxed-problem",
        "Under MPEC-LICQ, the second-order condition holds on every branch if and only if it "
        "holds for the relaxed problem.",
        mpecs(2, independent=True),
        Branches,
        lambda truth: truth.sosc,
        lambda truth: truth.relaxed.sosc(),
    ),
    _wrong(
        "one-branch-is-enough",
        "A program with kinks is stationary on every branch if and only if it is so on one.",
        kinked_programs(1, independent=True),
        Branches,
        lambda truth: truth.is_b_stationary,
        lambda truth: any(branch.is_stationary() for branch in truth.every),
    ),
]
