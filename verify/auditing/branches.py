"""The figures of an audit where pairs, kinks or contacts are involved."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from verify.arithmetic.scalars import to_float
from verify.auditing import description
from verify.auditing.result import Check
from verify.branches.checks import AtEdges, AtPairs
from verify.branches.search import OnBranches
from verify.diagnosis.uniqueness import Uniqueness
from verify.errors import Undecided
from verify.expression.constants import constant_value
from verify.locate.point import Located
from verify.model.constraints import Constraint
from verify.model.problem import Problem
from verify.parallel.executor import Executor
from verify.reductions.products import products
from verify.regularity.checks.sosc import optimum
from verify.regularity.patterns import Patterns
from verify.wording import grouped

Update = dict[str, Any]


def patterns_at(located: Located, executor: Executor) -> Patterns:
    assert located.point
    if not isinstance(located, OnBranches):
        return Patterns(located.point, executor)
    if located.stationarity:
        return AtPairs(located, located.stationarity, executor)
    return AtEdges(located, executor)


def stationarity(problem: Problem, located: Located) -> Update:
    """The class and the biactive pairs of an MPEC."""
    point, pairs = located.point, isinstance(located, OnBranches) and located.stationarity
    if not problem.pairs:
        return {}
    found: Update = {"stationarity": None, "biactive": None}
    if not point or point.multipliers is None:
        return found
    labels = dict.fromkeys(found, point.evidence)
    found["biactive"] = [k for k in pairs.biactive if not pairs.is_kink(k)] if pairs else []
    if pairs and any({*rows} & {*point.unclear} for rows in pairs.biactive.values()):
        labels["biactive"] = "numerical"
    with suppress(Undecided):
        found["stationarity"] = pairs.strongest if pairs else "S"
    return found | {"evidence": labels}


def unless_one_piece(patterns: Patterns) -> Update:
    """The figures to withhold where one smooth system does not describe all the pieces."""
    has_others = isinstance(patterns, AtPairs | AtEdges) and patterns.obstacle
    return {"faces": None, "weakly_active": None} if has_others else {}


def figures(
    patterns: Patterns, checks: dict[str, Check], uniqueness: Uniqueness
) -> Iterator[Update]:
    """As `description.figures`, but only those that hold for all the pieces that meet."""
    if not unless_one_piece(patterns):
        yield from description.figures(patterns, checks, uniqueness)
        return
    with suppress(Undecided):
        if isinstance(patterns, AtPairs):
            yield _on_branches(patterns, checks)
        elif checks["isolated_calmness"].status == "fails":
            # Other pieces may have further solutions, so the list of variables is no proof.
            for update in uniqueness.updates(patterns.main, checks):
                labels = dict.fromkeys(update["evidence"], "numerical")
                yield update | {"evidence": labels} if update["undetermined"] else {}
    with suppress(Undecided):
        yield description.dependent_sets(patterns)


def _on_branches(patterns: AtPairs, checks: dict[str, Check]) -> Update:
    """A solution nearby is a stationary point of some branch, and a point that is least on every
    branch is least."""
    isolated = {"unique": True, "undetermined": [], "degrees_of_freedom": 0}
    if checks["sosc"].status == "holds":
        is_proved = checks["sosc"].evidence == patterns.point.evidence
        return isolated | {"optimum": "strict"} if is_proved else {}
    each = [(branch, branch.agreed(optimum)) for branch in patterns.branches()]
    kinds = {kind for _, kind in each}
    if "no" in kinds or None in kinds:
        return {"optimum": "no" if "no" in kinds else None}
    moved = {j for b, kind in each if kind == "weak" for j in b.main.lowest_in_cone[0] or ()}
    names = [name for j, name in enumerate(patterns.point.system.names) if j in moved]
    labels = {"undetermined": "numerical"}
    return {"optimum": "weak", "unique": False, "undetermined": names, "evidence": labels}


def written_as_products(problem: Problem, found: Update) -> Iterator[Update]:
    """Name the complementarity conditions that a model states as products."""
    checks = found["checks"]
    is_regular = checks["solution"].status == checks["nondegeneracy"].status == "holds"
    if is_regular and not any(_has_small_bound(row) for row in problem.constraints):
        return
    read = products(problem)
    if not problem.pairs:
        yield {"details": {"products": [each.name for each in read if not each.bound]}}
    if relaxed := [each for each in read if each.bound]:
        largest = max(to_float(each.bound) for each in relaxed)
        warning = (
            f"The complementarity conditions in {grouped(each.name for each in relaxed)} are "
            f"relaxed, by up to {largest:.3g}. The verdicts are about that relaxation. To study "
            "the conditions themselves, set those bounds to zero and read the model as an MPEC."
        )
        yield {"warnings": [warning]}


def _has_small_bound(row: Constraint) -> bool:
    """It may be a product that was relaxed. The bound may also be a constant in its body."""
    ends = (end for end in (row.lower, row.upper) if end)
    if row.body.degree < 2:
        return False
    return any(0 < abs(to_float(constant_value(end) - row.body.constant)) <= 1 for end in ends) or (
        row.body.rest is not None and not row.is_equality
    )
