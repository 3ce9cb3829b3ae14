"""Complementarity conditions that were written as products, such as x·y <= 0 beside x, y >= 0."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from itertools import combinations
from typing import NamedTuple

from flint import fmpq

from verify.expression.graph import variables_of
from verify.expression.polynomials import Expansion, Monomial, Polynomial, leading, product
from verify.linear.exact.elimination import CONSTANT
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.sparse import Vector, support
from verify.model.constraints import Constraint, End, Pair
from verify.model.problem import Problem
from verify.scalars.number import ONE, ZERO
from verify.wording import counted, grouped

# A bound up to this is taken for a relaxation of zero.
_SMALL_BOUND = fmpq(1, 100)
_MAX_CANDIDATES, _MAX_DEGREE = 5000, 6


class Product(NamedTuple):
    """The constraint `name` says that a positive combination of products is at most `bound`. The
    factors are the slacks of the `ends`. None stands for that of an equality."""

    name: str
    ends: list[tuple[End | None, End | None]]
    bound: fmpq


class _Factor(NamedTuple):
    row: str
    end: End | None
    slack: Polynomial
    is_bound: bool


def as_mpec(problem: Problem) -> Problem:
    """With pairs in place of the products that are bounded by zero."""
    found = [each for each in products(problem) if not each.bound]
    other, pairs = copy(problem), list(problem.pairs)
    for name, ends, _ in found:
        for k, (left, right) in enumerate(ends, 1):
            if left and right:
                pairs.append(Pair(f"{name} ({k})" if len(ends) > 1 else name, (left, right)))
    if len(pairs) == len(problem.pairs):
        if not pairs:
            note = "No product of nonnegative factors is bounded by zero, so this is not an MPEC."
            other.notes = [*problem.notes, note]
        return other
    names = {each.name for each in found}
    other.constraints = [row for row in problem.constraints if row.name not in names]
    count = counted(len(pairs) - len(problem.pairs), "complementarity condition")
    other.notes = [
        *problem.notes,
        f"The products in {grouped(each.name for each in found)} are read as {count}.",
    ]
    other.with_pairs(pairs)
    return other


def products(problem: Problem) -> list[Product]:
    """A constraint is never both a product and a factor of another."""
    rows = [row for row in problem.constraints if _may_be_product(row)]
    if not rows or problem.objective is None:
        return []
    factors, found = _Factors(_within(rows, problem.constraints)), list[Product]()
    used = {end.constraint for pair in problem.pairs for end in pair.ends}
    for row in rows:
        if row.name not in used and (read := factors.read(row)):
            found.append(read)
            used.update(end.constraint for ends in read.ends for end in ends if end)
    return found


def _may_be_product(row: Constraint) -> bool:
    """It has one bound, and every variable of a product occurs in a term that is not affine."""
    f = row.body
    if f.degree < 2 or not (row.is_equality or bool(row.lower) != bool(row.upper)):
        return False
    return f.linear.keys() <= {*f.Q, *variables_of([f.rest] if f.rest else [])}


def _within(rows: list[Constraint], others: list[Constraint]) -> Iterator[Constraint]:
    """Those that could be factors: they use only the variables of one row, and hold an inequality
    or fix a variable."""
    holders: dict[int, list[tuple[Constraint, set[int]]]] = defaultdict(list)
    for row in rows:
        for j in (used := row.body.variables()):
            holders[j].append((row, used))
    for other in others:
        if other.is_equality and other.body.degree > 1:
            continue
        own = other.body.variables()
        if own and any(row is not other and own <= used for row, used in holders[min(own)]):
            yield other


class _Factors:
    """The slacks of the constraints, by their leading monomials."""

    def __init__(self, rows: Iterable[Constraint]) -> None:
        self._expansion, self._products = Expansion(), set[str]()
        self._by_leading: dict[Monomial, list[_Factor]] = defaultdict(list)
        for row in rows:
            is_bound = row.body.degree == 1 and len(row.body.variables()) == 1
            for end, slack in self._slacks(row):
                if slack.keys() - {()} and (is_bound or not row.is_equality):
                    factor = _Factor(row.name, None if row.is_equality else end, slack, is_bound)
                    self._by_leading[leading(slack)].append(factor)

    def _slacks(self, row: Constraint) -> Iterator[tuple[End, Polynomial]]:
        body = row.body.node()
        for bound, side in ((row.upper, -ONE), (row.lower, ONE)):
            if bound:
                yield End(row.name, side < 0), self._expansion.of(side * (body - bound))

    def read(self, row: Constraint) -> Product | None:
        for _, slack in self._slacks(row):
            candidates = [
                (g, h)
                for g, h in self._candidates(slack)
                if not {g.row, h.row} & self._products and row.name not in (g.row, h.row)
            ]
            with_bound = [(g, h) for g, h in candidates if g.is_bound or h.is_bound]
            for chosen in [with_bound] + [candidates] * (len(with_bound) < len(candidates)):
                if 0 < len(chosen) <= _MAX_CANDIDATES and (found := _as_sum(row, slack, chosen)):
                    self._products.add(row.name)
                    return found
        return None

    def _candidates(self, slack: Polynomial) -> Iterator[tuple[_Factor, _Factor]]:
        """The products whose leading monomial the row has."""
        for monomial in (each for each in slack if len(each) <= _MAX_DEGREE):
            places, splits = range(len(monomial)), set()
            for chosen in (c for size in places[1:] for c in combinations(places, size)):
                parts = (tuple(monomial[k] for k in places if (k in chosen) == b) for b in (0, 1))
                splits.add(tuple(sorted(parts)))
            for left, right in sorted(splits):
                for g in self._by_leading.get(left, ()):
                    others = self._by_leading.get(right, ())
                    yield from ((g, h) for h in others if h is not g)


def _as_sum(
    row: Constraint, slack: Polynomial, candidates: list[tuple[_Factor, _Factor]]
) -> Product | None:
    """Find weights and a bound, all at least zero, with slack = bound − Σ weight·g·h."""
    equations: dict[Monomial, Vector] = defaultdict(dict)
    for monomial, a in slack.items():
        equations[monomial][CONSTANT] = a
    for k, (g, h) in enumerate(candidates):
        for monomial, a in product(g.slack, h.slack).items():
            equations[monomial][k] = a
    signed, exactly = range(len(candidates) + 1), [*map(dict, equations.values())]
    equations[()][len(candidates)] = -ONE
    found = nonnegative_solution(exactly, signed) or nonnegative_solution(
        equations.values(), signed
    )
    weights = support(found or {})
    bound = weights.pop(len(candidates), ZERO)
    if not weights or bound > _SMALL_BOUND * max(map(fmpq, weights.values())):
        return None
    ends = [(candidates[k][0].end, candidates[k][1].end) for k in sorted(weights)]
    return Product(row.name, ends, bound)
