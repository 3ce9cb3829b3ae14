"""Where a point that depends on a parameter solves the problem, and with which active set.

Anything can change only at the zeros of some guards. They cut the line into points and open
intervals, and one exact test settles each of those, provided that no zero was missed.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import groupby, islice

import sympy

from verify.calculus import guards
from verify.calculus.approximation import approximate
from verify.calculus.derivatives import Site
from verify.calculus.exact import Expr, scalar, tidy, vector
from verify.calculus.zeros import Set, Unsolved, compare, describe, landmarks, ordered, zeros
from verify.convex import projectors
from verify.convex.assembly import q_of
from verify.errors import InputError, Undecided
from verify.expression import sympy_bridge
from verify.expression.graph import Node
from verify.expression.sympy_numbers import to_sympy
from verify.model.problem import Problem
from verify.scalars.number import ONE, midpoint, sign
from verify.scalars.precision import working_precision

# Two active sets of q are compared on this many faces of each block, the largest first.
MAX_COMPARED = 200


@dataclass(frozen=True)
class Sweep:
    """`family` has the parameter as a symbol, and `site` has it at a typical value of `valid`.

    `solves` is where the point is a solution. Both sets are None if they could not be found.
    `ends` has each end of `valid` at which the point is a solution with other faces.
    `is_proved` says that the sets rest on proved zeros alone.
    """

    symbol: Expr
    family: Site
    site: Site
    valid: Set | None
    solves: Set | None
    notes: list[str]
    ends: Sequence[tuple[Expr, Site]] = ()
    is_proved: bool = False


@dataclass(frozen=True)
class _Cell:
    """A point, or an open interval. `pattern` is None where the point is not a solution."""

    low: Expr
    high: Expr
    site: Site | None
    pattern: object


def sweep(problem: Problem, point: Sequence[Node], name: str) -> Sweep:
    problem.require_parameter(name)
    problem = copy(problem)
    problem.point = list(point)
    p = sympy.Symbol(name, real=True)
    family = Site(problem, point, {name: p})
    line = _Line(family, p)
    try:
        line.cut(guards.primal(family))
        for cell in line.cells():
            if cell.site and cell.low != cell.high and _is_feasible(cell.site):
                line.cut(guards.dual(family, cell.site))
        return line.conclude()
    except (Unsolved, Undecided) as error:
        site = Site(problem, point)
        if _pattern(site) is None:
            raise InputError(f"the point is not a solution at {p} = {line.given}") from None
        cause = (
            f"SymPy cannot solve for {_unsolved(error)}" if isinstance(error, Unsolved) else error
        )
        note = (
            f"The range of {p} is unknown: {cause}. The faces are those at {p} = {line.given}, "
            "and the point need not be a solution at any other value."
        )
        return Sweep(p, family, site, None, None, [note])


def _unsolved(error: Unsolved) -> str:
    return str(error) if isinstance(error.args[0], str) else f"the zeros of {error}"


class _Line:
    """The parameter's axis. Past `reach`, periodic guards have zeros that are not among `cuts`."""

    def __init__(self, family: Site, p: Expr) -> None:
        self.family, self.p = family, p
        self.given = tidy(sympy_bridge.to_sympy(family.problem.scope.parameters[p.name], []))
        self.cuts: set[Expr] = set()
        self.reach = [-sympy.oo, sympy.oo]
        self.unproved: set[Expr] = set()
        self._seen: set[Expr] = set()

    def cut(self, guards: Iterable[Expr]) -> None:
        for guard in {tidy(guard) for guard in guards if guard.has(self.p)} - self._seen:
            self._seen.add(guard)
            found, is_proved = zeros(guard, self.p)
            if not is_proved:
                self.unproved.add(guard)
            for value, beyond in landmarks(found, self.given):
                self.cuts.add(value)
                if beyond and compare(self.reach[beyond > 0], value) == beyond:
                    self.reach[beyond > 0] = value

    def cells(self) -> list[_Cell]:
        low, high = self.reach
        inner = [v for v in ordered(self.cuts) if compare(low, v) < 0 < compare(high, v)]
        ends = [end for value in inner for end in (value, value)]
        cells = []
        for left, right in zip([low, *ends], [*ends, high]):
            try:
                there = self.family.problem.with_parameters({self.p.name: _between(left, right)})
                site = Site.of(there)
            except InputError:
                site = None
            cells.append(_Cell(left, right, site, site and _pattern(site)))
        return cells

    def conclude(self) -> Sweep:
        cells, p, given = self.cells(), self.p, self.given
        solving = [k for k, cell in enumerate(cells) if cell.pattern is not None]
        if not solving:
            doubt = f". {self._doubt()}" if self.unproved else ""
            raise InputError(
                f"the point is not a solution for any value of {p}{self._window()}{doubt}"
            )
        # Even cells are intervals. Prefer the given value's own, then one that it is an end of.
        here = next(k for k, cell in enumerate(cells) if compare(given, cell.high) < k % 2)
        near = [here + 1, here - 1, here] if here % 2 else [here]
        home = next((k for k in near if k in solving), None)
        if home is None:
            home = min(solving, key=lambda k: (k % 2, abs(k - here)))
        site = cells[home].site
        assert site is not None
        run = _same_faces(cells, home)
        valid = _union(cells, run)
        beside = [cells[k] for k in (run[0] - 1, run[-1] + 1) if k % 2 and k in solving]
        ends = [(cell.low, cell.site) for cell in beside if cell.site]
        solves = _union(cells, solving)
        notes = [f"The point is a solution for {describe(solves, p)}{self._window()}."]
        if solves != sympy.S.Reals:
            notes[0] = notes[0].replace("solution for", "solution only for", 1)
        if here not in solving:
            notes.append(f"It is not a solution at the given value {p} = {given}.")
        if valid.inf == valid.sup:
            notes.append(
                f"At other values of {p} the matrices below belong to no solution. "
                f"Write the point as a function of {p} to follow one."
            )
        else:
            notes.append(f"The faces listed are those for {describe(valid, p)}{self._window()}.")
        if self.unproved:
            notes.append(f"{self._doubt()}.")
        return Sweep(p, self.family, site, valid, solves, notes, ends, not self.unproved)

    def _doubt(self) -> str:
        guard = min(map(str, self.unproved), key=lambda text: (len(text), text))
        others = " and other functions" * (len(self.unproved) > 1)
        return (
            f"The range of {self.p} is not proved: SymPy gave the zeros of {guard}{others}, "
            "and may have missed some"
        )

    def _window(self) -> str:
        if self.reach[0].is_infinite:
            return ""
        return f" (searched only for {describe(sympy.Interval.open(*self.reach), self.p)})"


def _same_faces(cells: list[_Cell], home: int) -> list[int]:
    """The run of cells around `home` that have its pattern."""
    run = [home]
    for step in (-1, 1):
        k = home + step
        while 0 <= k < len(cells) and cells[k].pattern == cells[home].pattern:
            run.append(k)
            k += step
    return sorted(run)


def _union(cells: list[_Cell], chosen: list[int]) -> Set:
    parts = []
    for _, run in groupby(enumerate(chosen), lambda pair: pair[1] - pair[0]):
        numbers = [k for _, k in run]
        first, last = numbers[0], numbers[-1]
        parts.append(
            sympy.Interval(cells[first].low, cells[last].high, not first % 2, not last % 2)
        )
    return sympy.Union(*parts)


def _between(low: Expr, high: Expr) -> Expr:
    """A short rational strictly between two numbers, or the number if they are equal."""
    if low == high:
        return low
    if low.is_infinite or high.is_infinite:
        if low.is_infinite and high.is_infinite:
            return sympy.S.One
        return (
            sympy.floor(high.evalf(30)) - 1 if low.is_infinite else sympy.ceiling(low.evalf(30)) + 1
        )
    middle, bits = (scalar(low) + scalar(high)) / 2, 0
    while True:
        with working_precision(64 + 2 * bits):
            value = to_sympy((midpoint(middle) * 2**bits).floor() * ONE / 2**bits)
        if compare(low, value) < 0 < compare(high, value):
            return value
        bits = 2 * bits + 1


def _is_feasible(site: Site) -> bool:
    signs = [sign(scalar(g.value)) for g in site.excesses]
    return all(s == 0 or (s < 0 and not row.is_equality) for s, row in zip(signs, site.rows))


def _pattern(site: Site) -> object:
    """What fixes the faces at a solution; None at any other point."""
    if not _is_feasible(site):
        return None
    if site.problem.terms:
        x = [*map(scalar, site.x)]
        q, z = q_of(site.problem), [a - scalar(f) for a, f in zip(x, site.F)]
        if any(sign(a - b) for a, b in zip(q.prox(z), x)):
            return None
        return {
            (tuple(indices), frozenset(element.tight), element.dimension)
            for indices, f in q.blocks
            for element in islice(f.prox_jacobians([z[i] for i in indices]), MAX_COMPARED)
        }
    step = approximate(site)
    if vector(step.u):
        return None
    active = {k: vector(site.excesses[k].gradient) for k in step.active}
    return (
        step.active,
        next(projectors.faces(active, step.binding)),
        len(projectors.independent(active)),
    )
