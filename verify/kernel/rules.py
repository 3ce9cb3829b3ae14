"""Every rule that proves a statement about a point, with the complications that it covers."""

from collections.abc import Callable
from dataclasses import replace

from verify.errors import Cause, Undecided
from verify.kernel.branches.checks import spurious
from verify.kernel.branches.pieces import Account
from verify.kernel.checks.isolated_calmness import isolated_calmness
from verify.kernel.checks.lipschitz_stability import lipschitz_stability
from verify.kernel.checks.nondegeneracy import nondegeneracy
from verify.kernel.checks.robinson_cq import robinson_cq
from verify.kernel.checks.scd_regularity import scd_regularity
from verify.kernel.checks.solution import Circumstances, solution
from verify.kernel.checks.sosc import sosc
from verify.kernel.checks.ssosc import ssosc
from verify.kernel.checks.strict_complementarity import strict_complementarity
from verify.kernel.checks.unique_multiplier import unique_multiplier
from verify.kernel.figures import activity, dependencies, modulus, uniqueness
from verify.kernel.prover import Complication, Prover, Rule
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.verdict import Verdict
from verify.kernel.statement import Statement, issue
from verify.model.problem import Problem
from verify.parallel.executor import Executor

UNCLEAR = Complication.UNCLEAR_ROWS
CURVED = Complication.CURVED_DEPENDENCE
CONES = Complication.DEPENDENT_CONES
VERTEX = Complication.CONE_VERTEX
JUMPS = Complication.CURVATURE_JUMPS
LOOSE = Complication.LOOSE_UNKNOWNS
PIECES = Complication.OTHER_PIECES

# `Patterns.decide` takes a check through every case of these.
_BY_CASES = (UNCLEAR, LOOSE, PIECES)
# These concern A and K. They do not touch an argument about the point or its rows alone, and each
# check on A has a case or a guard for every one of them.
_OF_SECOND_ORDER = (CURVED, CONES, VERTEX, JUMPS)
# For a value that is read off the point, or that follows from its premises alone.
_UNAFFECTED = (*_BY_CASES, *_OF_SECOND_ORDER)


def _check(decide: Callable[[Analysis], Verdict], *, about_rows: bool) -> Rule:
    def derive(prover: Prover) -> Verdict | None:
        point = prover.point
        if point.violated or not (prover.account.is_solution or key in WITHOUT_MULTIPLIER):
            return None
        if point.multipliers is None and _is_on_several_pieces(prover.account):
            raise Undecided("several pieces meet at the point, which is no solution", Cause.KINK)
        return _with_margin(prover.patterns.decide(decide), prover.analysis.margin(about_rows))

    key = decide.__name__
    return Rule(key, "its definition", derive, (*_BY_CASES, *_OF_SECOND_ORDER))


def _is_on_several_pieces(account: Account) -> bool:
    system, tight = account.point.system, set(account.point.tight)
    is_biactive = (all(system.ends[end] in tight for end in pair.ends) for pair in system.pairs)
    return bool(account.site.route.faces) or any(is_biactive)


def _with_margin(verdict: Verdict, margin: str) -> Verdict:
    return replace(verdict, reason=f"{verdict.reason[:-1]} ({margin}).") if margin else verdict


def _at_solution(rule: Rule) -> Rule:
    return rule._replace(derive=lambda p: rule.derive(p) if p.account.is_solution else None)


def _with_multipliers(rule: Rule) -> Rule:
    """It also applies where one branch is stationary and another descends."""
    return rule._replace(derive=lambda p: None if p.point.multipliers is None else rule.derive(p))


_CHECKS = [
    *(
        _check(decide, about_rows=True)
        for decide in (nondegeneracy, robinson_cq, unique_multiplier, strict_complementarity)
    ),
    *(
        _check(decide, about_rows=False)
        for decide in (scd_regularity, isolated_calmness, lipschitz_stability, sosc, ssosc)
    ),
]
_OF_THE_ROWS = [
    Rule("objective", "substitution", activity.objective, _UNAFFECTED),
    Rule("multipliers", "the balance of F", activity.multipliers, _UNAFFECTED),
    Rule("cone_multipliers", "the balance of F", activity.cone_multipliers, _UNAFFECTED),
    Rule("weakly_active", "largest support", activity.weakly_active, (*_OF_SECOND_ORDER, LOOSE)),
    Rule("dependencies", "elimination", dependencies.dependent_sets, _UNAFFECTED),
    Rule("faces", "counting", activity.faces, (CURVED, JUMPS)),
    Rule("stationarity", "signs of multipliers", activity.stationarity, _UNAFFECTED),
    Rule("biactive", "substitution", activity.biactive, _UNAFFECTED),
    Rule("contacts", "substitution", activity.contacts, _UNAFFECTED),
]
_ON_ONE_PIECE = (UNCLEAR, LOOSE, *_OF_SECOND_ORDER)
_OF_THE_NEIGHBOURHOOD = [
    Rule("optimum", "sosc", uniqueness.strict_if_sufficient, _UNAFFECTED),
    Rule("optimum", "branches", uniqueness.optimum_on_branches, _UNAFFECTED),
    Rule("optimum", "curvature", uniqueness.optimum_by_curvature, (UNCLEAR, *_OF_SECOND_ORDER)),
    Rule("optimum", "lines", uniqueness.optimum_across_lines, (CURVED, JUMPS)),
    Rule("undetermined", "sosc", uniqueness.none_at_a_strict_minimum, _UNAFFECTED),
    Rule("undetermined", "calmness", uniqueness.none_if_calm, _ON_ONE_PIECE),
    Rule("undetermined", "linearisation", uniqueness.by_linearisation, (UNCLEAR, JUMPS)),
    Rule("undetermined", "lines", uniqueness.along_lines, (UNCLEAR, CURVED, JUMPS)),
    Rule("undetermined", "branches", uniqueness.on_branches, _UNAFFECTED),
    Rule("undetermined", "one piece", uniqueness.on_one_piece, _UNAFFECTED),
    Rule(
        "unique", "linearisation", uniqueness.not_unique_by_linearisation, (UNCLEAR, JUMPS, LOOSE)
    ),
    Rule("unique", "what moves", uniqueness.unique_if_nothing_moves, _UNAFFECTED),
    Rule("unique", "lines", uniqueness.not_unique_by_lines, (UNCLEAR, CURVED, JUMPS)),
    Rule("unique", "branches", uniqueness.not_unique_on_branches, _UNAFFECTED),
    Rule("unique", "feasible set", uniqueness.not_unique_in_a_feasible_set, (UNCLEAR,)),
    Rule("degrees_of_freedom", "uniqueness", uniqueness.no_freedom_if_unique, _UNAFFECTED),
    Rule("degrees_of_freedom", "feasible set", uniqueness.freedom_of_a_feasible_set, (UNCLEAR,)),
    Rule("degrees_of_freedom", "flat directions", uniqueness.freedom_of_a_convex_program),
    Rule("modulus", "the faces' norms", modulus.if_regular, (UNCLEAR, CURVED, VERTEX, JUMPS)),
]
RULES = [
    *_CHECKS,
    Rule("active", "substitution", activity.active, (*_OF_SECOND_ORDER, LOOSE, PIECES)),
    *map(_with_multipliers, _OF_THE_ROWS),
    *map(_at_solution, _OF_THE_NEIGHBOURHOOD),
]
# These are also decided at a feasible point that is no solution.
WITHOUT_MULTIPLIER = ("nondegeneracy", "robinson_cq")


def prover_of(problem: Problem, account: Account, executor: Executor | None = None) -> Prover:
    """The search might bring any account, so the problem to report on has to be named."""
    return Prover(account.of(problem), RULES, executor or Executor())


def is_it_a_solution(account: Account, known: Circumstances | None = None) -> Statement:
    known, pairs = known or Circumstances(), account.stationarity
    is_spurious = pairs and not account.is_solution
    verdict = spurious(pairs) if pairs and is_spurious else solution(account.point, known)
    verdict = _with_margin(verdict, known.margin)
    return issue("solution", verdict, account.point.evidence, "its definition", account.serial)
