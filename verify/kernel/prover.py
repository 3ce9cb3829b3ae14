"""How a rule becomes a statement.

A rule lists the complications for which its argument has been made. At a point that has any other,
its answer is only numerical. So forgetting a hypothesis costs a proof, and cannot make a false one.
"""

from collections.abc import Callable, Collection, Sequence
from enum import Enum
from typing import Any, NamedTuple, TypeVar, cast

from verify.errors import Undecided
from verify.kernel.branches.checks import patterns_at
from verify.kernel.branches.pieces import Account
from verify.kernel.statement import Evidence, Statement, issue, weakest
from verify.model.system import Role
from verify.parallel.executor import Executor

T = TypeVar("T")


class Complication(Enum):
    """A way in which A and the rows of K fall short of describing the problem near a point."""

    UNCLEAR_ROWS = "some rows may be inactive, weakly active or strongly active"
    CURVED_DEPENDENCE = "a dependence among the active rows may hold only at the point"
    DEPENDENT_CONES = "a cone takes part in a dependence"
    CONE_VERTEX = "a cone is at its vertex, so the Newton matrices form a continuum"
    CURVATURE_JUMPS = "F has a kink, or the curvature a jump"
    LOOSE_UNKNOWNS = "the unknowns of a term are not functions of x"
    OTHER_PIECES = "other smooth pieces meet at the point"


class Unproved(NamedTuple):
    """A rule's answer where its argument is incomplete."""

    value: Any


class Rule(NamedTuple):
    """`derive` gives the value of the `subject`, or None where the argument does not apply."""

    subject: str
    name: str
    derive: Callable[["Prover"], Any]
    covers: Collection[Complication] = ()


class Prover:
    """The statements about one point. Each is derived once."""

    def __init__(self, account: Account, rules: Sequence[Rule], executor: Executor) -> None:
        self.account, self.point, self._rules = account, account.point, rules
        self.patterns = patterns_at(account, executor)
        self.analysis = self.patterns.main
        self._known: dict[object, Any] = {}
        self._premises: list[list[Evidence]] = []

    def once(self, compute: Callable[["Prover"], T]) -> T:
        """For a part that several rules share. It must not use a premise."""
        return self._remembered(compute, lambda: compute(self))

    def _remembered(self, key: object, compute: Callable[[], T]) -> T:
        if key not in self._known:
            try:
                self._known[key] = compute()
            except Undecided as doubt:
                self._known[key] = doubt
        if isinstance(found := self._known[key], Undecided):
            raise found
        return cast(T, found)

    def state(self, subject: str) -> Statement:
        """By the first rule that proves it, or else the first that answers. Raises `Undecided` if
        none does."""
        return self._remembered(subject, lambda: self._best(subject))

    def premise(self, subject: str) -> Any:
        """A value for the rule at work, whose evidence can then be no stronger than this one's.
        None if it is undecided."""
        try:
            found = self.state(subject)
        except Undecided:
            return None
        self._premises[-1].append(found.evidence)
        return found.value

    def holds(self, check: str) -> bool:
        """As a premise."""
        return bool((verdict := self.premise(check)) and verdict.holds)

    def _best(self, subject: str) -> Statement:
        best, doubt = None, None
        for rule in (rule for rule in self._rules if rule.subject == subject):
            try:
                found = self.apply(rule)
            except Undecided as error:
                doubt = doubt or error
                continue
            if found and (found.is_proved or self.point.evidence == "numerical"):
                return found
            best = best or found
        if best:
            return best
        raise doubt or self.account.obstacle or Undecided("no rule applies at this point")

    def require(self, rule: Rule) -> Statement:
        """For a question with arguments of its own, which has no place in the table."""
        if found := self.apply(rule):
            return found
        raise self.account.obstacle or Undecided("the point is not a solution")

    def apply(self, rule: Rule) -> Statement | None:
        """Nothing is said from one piece alone, not even numerically."""
        if Complication.OTHER_PIECES not in rule.covers and self.account.obstacle:
            return None
        self._premises.append([self.point.evidence])
        try:
            value = rule.derive(self)
        finally:
            evidence = weakest(*self._premises.pop())
        if value is None:
            return None
        if isinstance(value, Unproved):
            value, evidence = value.value, "numerical"
        uncovered = (each for each in Complication if each not in rule.covers)
        if evidence != "numerical" and any(map(self._may_have, uncovered)):
            evidence = "numerical"
        return issue(rule.subject, value, evidence, rule.name, self.account.serial)

    def _may_have(self, complication: Complication) -> bool:
        active = self.analysis.active
        try:
            match complication:
                case Complication.UNCLEAR_ROWS:
                    return bool(self.point.unclear)
                case Complication.CURVED_DEPENDENCE:
                    return not active.are_affine(active.dependencies)
                case Complication.DEPENDENT_CONES:
                    return bool(active.entangled)
                case Complication.CONE_VERTEX:
                    return bool(self.analysis.vertices)
                case Complication.CURVATURE_JUMPS:
                    return any(active.rows[i].role == Role.BEND for i in active.weak)
                case Complication.LOOSE_UNKNOWNS:
                    return bool(active.floating)
                case Complication.OTHER_PIECES:
                    return self.account.obstacle is not None
        except Undecided:
            return True
