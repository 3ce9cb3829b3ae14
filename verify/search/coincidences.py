"""Guesses that unknowns are exactly zero, rational, or equal to one another but for the sign.

An enclosure proves such a guess only if as many equations then follow from the others. The more is
guessed the more do, but an equation that is needed to settle one of the guesses is left unproved.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from flint import arb

from verify.errors import Undecided
from verify.kernel.points.box import WELL_CONDITIONED, Ties, not_implied
from verify.linear.sparse import Vector
from verify.scalars.number import ZERO, ball, is_rational, to_float
from verify.scalars.recognition import as_rational
from verify.search.iterate import Iterate
from verify.search.square import Square, squared
from verify.search.surplus import unproved

# A fraction is accepted if chance would put one so simple this many times further away.
_SURPRISE = 1e3
_ROUNDS = 6


def weak_rows(iterate: Iterate) -> list[int]:
    """The tight inequalities whose multiplier seems to be zero."""
    system, z = iterate.system, iterate.z
    signed = (i for i in iterate.tight if not system.rows[i].is_equality)
    return [i for i in signed if abs(to_float(z[system.size + i])) <= iterate.error]


def boundary_multipliers(iterate: Iterate) -> list[int]:
    """The indices of each cone's multiplier that seems to lie on the boundary of that cone."""
    size, found = iterate.system.size, list[int]()
    blur = arb(0, _SURPRISE * iterate.error)
    for position in iterate.system.cones:
        if not position.inner:
            continue
        ν = {i: iterate.z[size + i] + blur for i in position.inner_rows}
        try:
            position.inner.is_interior(position.inner_multiplier(ν))
        except Undecided:
            found += (size + i for i in ν)
    return found


def provable(square: Square, *, boldest_first: bool) -> Iterator[Square]:
    """The square with guesses under which its surplus equations follow, not yet refined.

    Weak rows always get a zero multiplier, and one on a cone's boundary gets its fractions. Bold
    guesses tell the checks more, and cautious ones spread from the unproved equations only as far
    as they must.
    """
    iterate, size = square.iterate, square.iterate.system.size
    weak = {size + i: ZERO for i in weak_rows(iterate) if not is_rational(iterate.z[size + i])}
    weak |= _fractions(iterate, set(boundary_multipliers(iterate)).intersection(square.unknowns))
    if boldest_first:
        simple = _fractions(iterate, square.unknowns) | weak
        of_x = {k: value for k, value in simple.items() if k < size}
        zeros = {k: value for k, value in simple.items() if value == 0}
        ties = _ties(iterate.with_values(simple), square, iterate.z)
        ladder = [(simple, ties), (simple, {}), (of_x | weak, {}), (zeros, {})]
        for p, rung in enumerate(ladder):
            if rung not in [(weak, {}), *ladder[:p]]:
                with suppress(Undecided):
                    if not unproved(bold := _guessed(square, *rung)):
                        yield bold
    near: set[int] = set()
    guess: tuple[Vector, Ties] = weak, {}
    for _ in range(_ROUNDS):
        if not (left := unproved(cautious := _guessed(square, *guess))):
            yield cautious
            return
        near |= square.neighbours([*left, *cautious.sources])
        pins = _fractions(iterate, near.intersection(square.unknowns)) | weak
        if guess == (guess := (pins, _ties(iterate.with_values(pins), square, near))):
            break
    raise not_implied(iterate.system, left)


def _guessed(square: Square, pins: Vector, ties: Ties) -> Square:
    if not (pins or ties):
        return square
    return squared(replace(square.iterate, ties=ties).with_values(pins), WELL_CONDITIONED)


def _fractions(iterate: Iterate, among: Iterable[int]) -> Vector:
    found = {k: as_rational(iterate.z[k], _SURPRISE * iterate.error) for k in among}
    return {k: value for k, value in found.items() if value is not None}


def _ties(iterate: Iterate, square: Square, among: Iterable[int]) -> Ties:
    """Variables with variables, and multipliers with multipliers. A pinned one leads."""
    z, size, ties = iterate.z, iterate.system.size, {}
    defined = {size + i for i in square.bounds.values()}
    sizes = {k: abs(ball(z[k])).mid() for k in among if k not in defined and z[k] != 0}
    order = sorted(sizes, key=lambda k: (k < size, sizes[k]))
    groups = [order[:1]]
    for before, k in pairwise(order):
        if (before < size) == (k < size) and sizes[k] - sizes[before] <= iterate.error:
            groups[-1].append(k)
        else:
            groups.append([k])
    for group in (group for group in groups if len(group) > 1):
        leader = max(group, key=lambda k: is_rational(z[k]))
        for k in (k for k in group if k != leader and not is_rational(z[k])):
            ties[k] = leader, 1 if ball(z[k] * z[leader]) > 0 else -1
    return ties
