"""The audit as a third side: what a user is told must be what the definitions give."""

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Any

from polyhedra import Polyhedron
from verify.auditing.entry import audit
from verify.auditing.result import Result
from verify.claims.cases import Case
from verify.claims.claim import Refutation, require
from verify.claims.oracles.verdicts import Truth
from verify.formats.toml_file import dumps, loads
from verify.testing import linear
from verify.testing.linear import above, column
from verify.testing.maps import QuadraticMap
from verify.testing.strategies import PlantedComposite, PlantedPolyhedral

THIRD_SIDE = (
    "A third side is the audit of the problem's file, whose verdicts and figures must be those of "
    "the definitions."
)
_POLYHEDRAL_ONLY = ("nondegeneracy", "robinson_cq", "unique_multiplier", "face_regularity")
Planted = PlantedPolyhedral | PlantedComposite


def check(case: Case[Any]) -> None:
    """Audit the case, and two relatives that reach what its own hypotheses rule out."""
    p, dice = case.planted, case.dice()
    truth = Truth(p)
    _audit(case.text, lambda result: _compare(result, truth))
    if isinstance(p, PlantedPolyhedral):
        dependent = _with_dependent_rows(p, dice)
        _audit(dumps(dependent.problem), lambda result: _compare(result, Truth(dependent)))
    if truth.K.weak.nrows():
        # F now pulls away from a weakly active row, whose multiplier would have to be negative.
        pull = dice.choice(linear.columns(truth.K.weak.transpose())) / dice.choice([1, 2**70])
        pulled = replace(p, F=replace(p.F, value=p.F.value + pull))
        _audit(dumps(pulled.problem), lambda result: _expect(result, "solution", False))


def _audit(text: str, judge: Callable[[Result], None]) -> None:
    try:
        judge(audit(loads(text), radius=0, time_limit=None))
    except Refutation as refutation:
        refutation.problem = text
        raise


def _expect(result: Result, key: str, holds: bool) -> None:
    found, wanted = result.checks[key], "holds" if holds else "fails"
    complaint = f"by its definition {key} {wanted}, exactly, but the audit differs"
    agrees = (found.status, found.evidence) == (wanted, "exact")
    require(agrees, complaint, status=found.status, evidence=found.evidence, reason=found.reason)


def _compare(result: Result, truth: Truth) -> None:
    p, verdicts = truth.planted, truth.verdicts()
    for key, holds in verdicts.items():
        if holds is not None and not (result.form == "composite" and key in _POLYHEDRAL_ONLY):
            _expect(result, key, holds)
    if not truth.has_faces:
        return
    count = len(truth.pieces)
    require(result.faces == count, "the audit miscounts the faces", audit=result.faces, true=count)
    if p.has_objective:
        optimum = truth.optimum()
        # Where the least curvature is zero, higher terms may decide.
        is_open = optimum == "weak" and bool(p.F.products or any(t.G.products for t in p.parts))
        agrees = result.optimum == optimum or (is_open and result.optimum is None)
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


def _with_dependent_rows(p: PlantedPolyhedral, dice: Random) -> PlantedPolyhedral:
    """Add active constraints whose gradients combine the others'. They may cut K, or curve."""
    G, D, n = p.G, p.D, p.x.nrows()
    [part] = p.parts
    gaps = (part.q.b - part.q.A * G.value).entries()
    active = above(linear.take(part.q.A, [i for i, gap in enumerate(gaps) if not gap]), part.q.A_eq)
    count, s = dice.choice([1, 1, 2]), D.ambient
    weights = [[dice.choice([-1, 0, 0, 1]) for _ in range(active.nrows())] for _ in range(count)]
    mix = linear.from_rows(weights, active.nrows()) * active
    products = [(s + r, j, k, c * mix[r, i]) for r in range(count) for i, j, k, c in G.products]
    if not dice.randrange(4):
        products.append((s, dice.randrange(n), dice.randrange(n), 1))
    value, slope = above(G.value, linear.zeros(count)), above(G.slope, mix * G.slope)
    A, A_eq = ([[*row, *[0] * count] for row in rows] for rows in (D.A, D.A_eq))
    for r in range(count):
        (A if dice.randrange(4) else A_eq).append(linear.unit(s + count, s + r).entries())
    b, b_eq = [*D.b, *[0] * (len(A) - len(D.A))], [*D.b_eq, *[0] * (len(A_eq) - len(D.A_eq))]
    return replace(
        p,
        G=QuadraticMap(p.x, value, slope, (*G.products, *products)),
        D=Polyhedron(A, b, A_eq, b_eq, ambient=s + count),
        multiplier=above(p.multiplier, column([0] * count)),
        nondegenerate=False,
    )
