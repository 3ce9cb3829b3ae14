"""How many eigenvalues of a large sparse matrix are surely positive, from one elimination.

Subtract a positive diagonal S from a symmetric M, and eliminate in balls. A row's radii are cut off
when it becomes the pivot row, so they never spread. Then M − S − E = UᵀD⁻¹U exactly, for an E
within the radii that were cut. If ‖E‖ is less than S, Sylvester's law of inertia gives M an
eigenvalue of at least the difference for each positive pivot. No pivot has to be chosen for its
size, since hundreds of bits absorb the growth.
"""

from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import chain

from flint import arb, arb_mat, ctx

from verify.arithmetic.scalars import Scalar, ball
from verify.arithmetic.sparse import Matrix, Vector, scaled, transpose
from verify.errors import Undecided

MAX_STEPS = 10**9
_PANEL, _BAND, _WORTH_FLINT = 24, 64, 120
Balls = dict[int, arb]


class Factors:
    """Every symmetric matrix within M has `positive` eigenvalues of at least `margin` > 0."""

    def __init__(self, M: Matrix) -> None:
        panels = list(_by_least_degree(M))
        self._place = place = {i: k for k, i in enumerate(chain(*panels))}
        rows: list[Balls] = [{} for _ in M]
        spread, largest = [arb(0)] * len(M), arb(0)
        for i, row in enumerate(M):
            for j, a in row.items():
                entry = ball(a)
                spread[i], largest = spread[i] + entry.rad(), largest.max(entry.abs_upper())
                if place[i] <= place[j]:
                    rows[place[i]][place[j]] = entry
        least = (arb(1) if largest == 0 else largest) * arb(2) ** (-ctx.prec // 6)
        shift = (4 * _largest(spread) + least).upper()
        for k, row in enumerate(rows):
            # Unequal shifts keep a pivot from cancelling by a coincidence.
            row[k] = row.get(k, 0) - shift * (1 + k * 0.6180339887 % 1)
        self._rows, self._pivots = rows, list[arb]()
        self.margin = (shift - self._eliminate(map(len, panels))).lower()
        if not self.margin > 0:
            raise Undecided("rounding errors swamp a sparse elimination")
        self.positive = sum(pivot > 0 for pivot in self._pivots)

    def _eliminate(self, panels: Iterable[int]) -> arb:
        """Returns a bound of ‖E‖: its largest sum along a row."""
        rows, cut, first = self._rows, [arb(0)] * len(self._rows), 0
        for size in panels:
            end = first + size
            is_dense = size * len(rows[first]) > _WORTH_FLINT and size > 2
            for k in range(first, end):
                row = rows[k]
                diagonal = row.pop(k)
                pivot, total = diagonal.mid(), diagonal.rad()
                for j, entry in row.items():
                    radius = entry.rad()
                    row[j], cut[j], total = entry.mid(), cut[j] + radius, total + radius
                cut[k] += total
                if not (pivot > 0 or pivot < 0):
                    raise Undecided("a sparse elimination met a zero pivot")
                self._pivots.append(pivot)
                items = sorted(row.items())
                for start, (i, a) in enumerate(items):
                    if is_dense and i >= end:
                        break
                    factor, target = -a / pivot, rows[i]
                    for j, b in items[start:]:
                        target[j] = target[j] + factor * b if j in target else factor * b
            if is_dense:
                self._update_beyond(first, end)
            first = end
        return _largest(cut)

    def _update_beyond(self, first: int, end: int) -> None:
        """Subtract a panel's UᵀD⁻¹U from the later rows, a band of them at a time."""
        panel, pivots = self._rows[first:end], self._pivots[first:end]
        later = sorted({j for row in panel for j in row if j >= end})
        U = [[row.get(j, 0) for j in later] for row in panel]
        for top in range(0, len(later), _BAND):
            band, columns = range(top, min(top + _BAND, len(later))), later[top:]
            left = arb_mat([[-row[i] / pivot for row, pivot in zip(U, pivots)] for i in band])
            for i, changes in enumerate((left * arb_mat([row[top:] for row in U])).tolist()):
                target = self._rows[columns[i]]
                for j, change in zip(columns[i:], changes[i:]):
                    target[j] = target[j] + change if j in target else change

    def solve(self, b: Sequence[Scalar]) -> list[arb]:
        """An approximate solution of Mz = b, with no claim on its error."""
        z = [arb(0)] * len(b)
        for i, value in enumerate(b):
            z[self._place[i]] = ball(value)
        for k, (row, pivot) in enumerate(zip(self._rows, self._pivots)):
            z[k] = step = z[k].mid() / pivot
            for j, a in row.items():
                z[j] -= a * step
        for k in reversed(range(len(z))):
            z[k] = (z[k] - sum(a * z[j] for j, a in self._rows[k].items()) / self._pivots[k]).mid()
        return [z[self._place[i]] for i in range(len(z))]


def _largest(values: Iterable[arb]) -> arb:
    best = arb(0)
    for value in values:
        best = best.max(value.upper())
    return best


def _by_least_degree(M: Matrix) -> Iterator[list[int]]:
    """An order of elimination that keeps the fill small, in panels of rows with one pattern."""
    near: dict[int, set[int]] = {i: set() for i in range(len(M))}
    for i, row in enumerate(M):
        for j in row.keys() - {i}:
            near[i].add(j)
            near[j].add(i)
    queue, steps = sorted((len(others), i) for i, others in near.items()), 0
    while queue:
        degree, i = heappop(queue)
        if i not in near or len(near[i]) != degree:
            continue
        clique = near.pop(i)
        # A neighbour with no other neighbours can follow at once, and fills nothing.
        alike = {j for j in clique if len(near[j]) <= degree and len(near[j] - clique) == 1}
        steps += sum((degree - k) ** 2 for k in range(len(alike) + 1)) // 2
        if steps > MAX_STEPS:
            raise Undecided(f"a sparse elimination takes more than {MAX_STEPS:,} steps")
        group = [i, *sorted(alike)]
        yield from (group[k : k + _PANEL] for k in range(0, len(group), _PANEL))
        clique -= alike
        for j in alike:
            del near[j]
        for j in clique:
            near[j] |= clique
            near[j] -= {i, j, *alike}
            heappush(queue, (len(near[j]), j))


def bordered(A: Matrix, J: Matrix) -> Matrix:
    """[A Jᵀ; J 0]. For m independent rows J and a basis Z of their kernel, its eigenvalues have
    the signs of those of ZᵀAZ, and m more of each sign."""
    columns = transpose(J, len(A))
    return [row | _moved(column, len(A)) for row, column in zip(A, columns)] + J


def embedded(K: Matrix) -> Matrix:
    """[0 K; Kᵀ 0], whose eigenvalues are the singular values of K and their negatives."""
    return [_moved(row, len(K)) for row in K] + transpose(K, len(K))


def halves(K: Matrix, is_symmetric: bool) -> list[Matrix]:
    """Symmetric matrices whose positive eigenvalues are together the singular values of K."""
    return [K, negated(K)] if is_symmetric else [embedded(K)]


def negated(M: Matrix) -> Matrix:
    return [scaled(row, -1) for row in M]


def _moved(row: Vector, by: int) -> Vector:
    return {j + by: a for j, a in row.items()}
