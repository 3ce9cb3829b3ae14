"""Sums of the largest entries: S_k(t) is the least k·s + Σ max(tᵢ − s, 0) over thresholds s."""

from collections.abc import Sequence
from functools import cmp_to_key, partial
from itertools import pairwise

from flint import arb, fmpq

from verify.convex.kind import Extended, largest
from verify.convex.lifting import Cell, Lifting
from verify.errors import InputError, Undecided
from verify.expression import graph
from verify.expression.defined import halves, number
from verify.expression.graph import Node
from verify.scalars.number import ONE, Rounded, Scalar, ball, sign


def _order(a: Scalar, b: Scalar) -> int:
    return sign(b - a)


def descending(t: Sequence[Scalar]) -> list[Scalar]:
    try:
        return sorted(t, key=cmp_to_key(_order))
    except Undecided:
        # The k-th largest grows with each entry, so those of the two ends enclose it.
        balls = [*map(ball, t)]
        ends = (sorted(map(end, balls), reverse=True) for end in (arb.lower, arb.upper))
        found = [low.union(high) for low, high in zip(*ends)]
        return [*map(Rounded, found)] if any(isinstance(a, Rounded) for a in t) else found


def times(factor: fmpq, a: Scalar) -> Scalar:
    return a * float(factor) if isinstance(a, float) else a * factor


def sum_of_first(k: fmpq, ordered: Sequence[Scalar]) -> Scalar:
    return sum(times(min(k - i, ONE), a) for i, a in enumerate(ordered[: int(k.ceil())]))


def threshold(k: fmpq, level: fmpq | None, ordered: Sequence[Scalar]) -> Scalar:
    """A best s. For a whole k, any between the k-th value and the next is one."""
    if level is not None:
        return float(level) if isinstance(ordered[0], float) else level
    return (ordered[int(k.ceil()) - 1] + ordered[int(k.floor())]) / 2


class SumLargest(Extended):
    name = "sum_largest"
    settings: tuple[str, ...] = ("k",)

    def parts(self, args: Sequence[Node]) -> tuple[int, dict[fmpq, fmpq]]:
        """The number of entries, and the weight of each S_k."""
        if not args[1:]:
            raise InputError("write sum_largest(t1, ..., k)")
        return len(args) - 1, {
            min(number("the k of sum_largest", args[-1]), fmpq(len(args) - 1)): ONE
        }

    def formula(self, *args: Node) -> Node:
        n, weights = self.parts(args)
        return self.evaluated_by(partial(_value, weights), args[:n])

    def ordered(self, t: Sequence[Scalar]) -> list[Scalar]:
        return descending(t)

    def cuts(self, args: Sequence[Node]) -> tuple[int, list[int]]:
        n, weights = self.parts(args)
        return n, [int(k) for k in weights if k < n and k.denominator == 1]

    def lift(self, form: Lifting) -> Node:
        (n, weights), costs = self.parts(form.constants()), []
        entries = [_entry(form, i, n) for i in range(n)]
        for k, weight in weights.items():
            if k == n:
                costs += [weight * form.typed_argument(i) for i in range(n)]
                continue
            s, *excesses = form.unknowns(n + 1, partial(_unknowns, n, k, form.level(k)))
            with form.counted(n + 1, s, k):
                for i, excess in enumerate(excesses):
                    own, linear = entries[i]
                    form.row(own - s - excess, linear, f"{i + 1} among the largest {k}")
                    form.row(-excess, side=f"{i + 1} not among the largest {k}")
            costs.append((s * k + graph.add(excesses)) * weight)
        return graph.add(costs)


class DotSort(SumLargest):
    """dotsort(t₁, …, tₙ, w₁, …, wₙ) pairs the entries with the weights in order of size."""

    name, settings = "dotsort", ()

    def parts(self, args: Sequence[Node]) -> tuple[int, dict[fmpq, fmpq]]:
        weights = [number("a weight of dotsort", w) for w in halves(self.name, args)[1]]
        steps = enumerate(pairwise([*sorted(weights, reverse=True), 0]), 1)
        return len(weights), {fmpq(k): a - b for k, (a, b) in steps if a != b}


def _entry(form: Lifting, i: int, n: int) -> Cell:
    """Positive parts are ranked beside zeros, and sizes as t beside −t. Neither adds a component to
    G, since their ties would pass for dependence among the model's gradients."""
    if (t := form.typed_argument(i)).op == "num":
        return t, {}
    is_mirror = 2 * i >= n and form.is_negative_of(i, i - n // 2)
    return graph.num(0), {i - n // 2: -ONE} if is_mirror else {i: ONE}


def _value(weights: dict[fmpq, fmpq], t: Sequence[Scalar]) -> Scalar:
    ordered = descending(t)
    return sum((times(w, sum_of_first(k, ordered)) for k, w in weights.items()), 0 * t[0])


def _unknowns(n: int, k: fmpq, level: fmpq | None, t: list[Scalar]) -> list[Scalar]:
    s = threshold(k, level, descending(t[:n]))
    return [s, *(largest([a - s, 0 * a]) for a in t[:n])]


KINDS = SumLargest(), DotSort()
