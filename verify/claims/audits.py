"""The audit as a third side: what a user is told must be what the definitions give."""

from collections.abc import Callable
from typing import Any

from verify.auditing.entry import audit
from verify.auditing.result import Result
from verify.claims import relatives
from verify.claims.cases import Case
from verify.claims.claim import Refutation, require
from verify.claims.edges import on_edges
from verify.claims.oracles.verdicts import Truth
from verify.formats.toml_file import dumps, loads
from verify.model.problem import Problem
from verify.testing.planted import AnyPlanted, PlantedGeneral, PlantedPolyhedral

THIRD_SIDE = (
    "A third side is the audit of the problem's file, whose verdicts and figures must be those of "
    "the definitions."
)
_ABOUT_X = (
    "solution",
    "scd_regularity",
    "isolated_calmness",
    "lipschitz_stability",
    "sosc",
    "ssosc",
)
# An enclosure, or a search for other solutions, costs as much as twenty exact audits.
_COSTLY_EVERY = 5
_POLYHEDRAL_ONLY = ("nondegeneracy", "robinson_cq", "unique_multiplier", "face_regularity")


def check(case: Case[Any]) -> None:
    """Audit the case, and relatives that reach what its hypotheses or chance would rule out."""
    p, dice = case.planted, case.dice()
    truths = [truth := _check_solution(p)]
    if truth.K.weak.nrows():
        _audit(
            relatives.pulled(truth, dice).problem, lambda result: _expect(result, "solution", False)
        )
    if isinstance(p, PlantedPolyhedral):
        if truth.K.faces[-1].span.ncols() and dice.one_in(_COSTLY_EVERY):
            _audit(relatives.pinched(p).problem, _check_pinched)
        truths.append(_check_solution(relatives.with_dependent_rows(p, dice)))
    elif isinstance(p, PlantedGeneral):
        truths.append(_check_solution(relatives.with_dependent_part(p, dice)))
    if p.problem.terms and not truth.is_curved and truth.K.faces[-1].span.ncols():
        _check_solution(relatives.with_opposite_kinks(truth))
    for edge in on_edges(max(truths, key=lambda t: t.has_faces * len(t.K.faces)), dice):
        _check_solution(edge)
    if p.regular and dice.one_in(_COSTLY_EVERY):
        _audit(relatives.irrational(p), lambda result: _check_enclosed(result, truth), 1e-9)


def _check_solution(planted: AnyPlanted) -> Truth:
    truth = Truth(planted)
    _audit(planted.problem, lambda result: _compare(result, truth))
    return truth


def _check_enclosed(result: Result, truth: Truth) -> None:
    """Intervals cannot settle everything, but what they prove must be true."""
    for key, holds in truth.verdicts().items():
        found = result.checks[key]
        if key in _ABOUT_X and holds is not None and found.evidence in ("exact", "interval"):
            agrees = (found.status == "holds") == holds
            require(
                agrees, f"the audit proves, falsely, that {key} {found.status}", why=found.reason
            )


def _check_pinched(result: Result) -> None:
    """The only feasible point is optimal, and a shift of F along K leaves it no multiplier."""
    stable = result.checks["lipschitz_stability"]
    require(stable.status != "holds", "the audit calls a pinched point stable", why=stable.reason)
    is_denied = result.checks["sosc"].status == "fails" or result.optimum == "no"
    require(not is_denied, "the audit denies that the only feasible point is optimal")


def _audit(problem: Problem, judge: Callable[[Result], None], radius: float = 0) -> None:
    text = dumps(problem)
    try:
        judge(audit(loads(text), radius=radius, time_limit=None))
    except Refutation as refutation:
        refutation.problem = text
        raise


def _expect(result: Result, key: str, holds: bool, may_pass: bool = False) -> None:
    found, wanted = result.checks[key], "holds" if holds else "fails"
    complaint = f"by its definition {key} {wanted}, exactly, but the audit differs"
    agrees = (found.status, found.evidence) == (wanted, "exact")
    agrees |= may_pass and found.status == "undecided"
    require(agrees, complaint, status=found.status, evidence=found.evidence, reason=found.reason)


def _compare(result: Result, truth: Truth) -> None:
    verdicts = truth.verdicts()
    # Beyond these the manual lets the audit say "undecided", but never the wrong thing.
    is_plain = truth.has_faces and not truth.summands.vertex and not truth.has_dependent_kinks
    for key, holds in verdicts.items():
        if result.form == "composite" and key in _POLYHEDRAL_ONLY:
            continue
        if result.form == "composite" and key == "strong_regularity":
            holds = verdicts["lipschitz_stability"]
        if holds is not None:
            _expect(result, key, holds, may_pass=not is_plain)
    if is_plain:
        _compare_figures(result, truth, verdicts)


def _compare_figures(result: Result, truth: Truth, verdicts: dict[str, bool | None]) -> None:
    p, calm, count = truth.planted, verdicts["isolated_calmness"], len(truth.K.smooth_pieces)
    if result.unique is not None and (calm or truth.is_piecewise_affine):
        require(result.unique == calm, "the audit misjudges uniqueness", audit=result.unique)
    require(result.faces == count, "the audit miscounts the faces", audit=result.faces, true=count)
    # Where the least curvature is zero, higher terms may decide.
    if p.has_objective and ((optimum := truth.optimum()) != "weak" or truth.is_piecewise_affine):
        agrees = result.optimum == optimum
        require(agrees, "the audit misjudges the optimum", audit=result.optimum, true=optimum)
    if verdicts["scd_regularity"]:
        modulus, bracket = truth.modulus(), result.modulus or {}
        lower, upper = bracket.get("lower"), bracket.get("upper")
        inside = lower is not None and upper is not None and lower <= modulus <= upper
        require(inside, "the audit's bracket misses the modulus", audit=bracket, true=modulus)
    if isinstance(p, PlantedPolyhedral) and verdicts["unique_multiplier"]:
        found, true = [*(result.multipliers_exact or {}).values()], p.multiplier.entries()
        agrees = found == [*map(str, true)]
        require(agrees, "the audit has another multiplier", audit=found, true=true)
