"""The central path of a semidefinite program, followed to its end in floating point.

There the solution and its multiplier have the largest ranks of any. The method is Mehrotra's, in
the scaling of Nesterov and Todd. Its linear systems have one row for each variable, and none for
the entries of a matrix.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from verify.convex.clarabel_programs import Proposal
from verify.convex.self_dual import Cone
from verify.convex.semidefinite import Semidefinite
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import largest

# In multiplications for each iteration. Up to the first, a QR factorisation keeps twice the digits.
_MAX_ACCURATE_WORK, _MAX_WORK = 1e8, 3e9
# With more, and with a variable for every other entry of the matrices, Clarabel is faster.
_FEW_VARIABLES = 400
_MAX_ITERATIONS, _PATIENCE = 60, 3
# Relative errors: what no further step would improve, and the most that is accepted.
_ROUNDING, _TOLERANCE = 1e-14, 1e-8


class _Group:
    """All the matrices of one order, as an array. `J` has their derivatives at the cells in use."""

    def __init__(self, cone: Semidefinite, starts: Sequence[int], J: Any, c: Floats) -> None:
        self.cells = np.triu_indices(cone.order)
        self.rows = np.add.outer(np.array(starts), np.arange(cone.size))
        is_used = (np.diff(J.indptr) > 0)[self.rows].any(axis=0)
        self.used = self.cells[0][is_used], self.cells[1][is_used]
        self.weights, self.order = np.array(cone.weights)[is_used], cone.order
        self.J = J[self.rows[:, is_used].ravel()]
        self.constant = self._matrices(c[self.rows], self.cells)

    def _matrices(self, entries: Floats, cells: Any) -> Floats:
        matrices = np.zeros((len(self.rows), self.order, self.order))
        matrices[:, cells[0], cells[1]] = matrices[:, cells[1], cells[0]] = entries
        return matrices

    def times(self, x: Floats) -> Floats:
        return self._matrices((self.J @ x).reshape(len(self.rows), -1), self.used)

    def force(self, S: Floats) -> Any:
        return self.J.T @ (S[:, self.used[0], self.used[1]] * self.weights).ravel()

    def work(self, cells: Any) -> float:
        """That of a factorisation with a row for each of these cells."""
        width, used = self.J.shape[1], len(self.weights)
        return float(len(self.rows) * len(cells[0]) * (width + 20) * (width + used))

    def congruent(self, G: Floats, cells: Any) -> Any:
        """Column k has these cells of GᵀFG, where F is the derivative in variable k."""
        (i, j), (a, b) = self.used, cells
        left, right = G[:, i], G[:, j]
        products = (left[..., a] * right[..., b] + left[..., b] * right[..., a]).swapaxes(1, 2) / 2
        J = self.J.toarray().reshape(len(G), len(i), self.J.shape[1])
        return (products @ (self.weights[:, None] * J)).reshape(-1, self.J.shape[1])


class _Iterate(NamedTuple):
    x: Floats
    Y: list[Floats]
    S: list[Floats]
    μ: float
    error: float


def minimise(P: Any, q: Any, J: Any, c: Any, cones: Sequence[Cone], span: float) -> Proposal | None:
    """As `clarabel_programs.minimise`. Of many solutions it takes one near 0, since ‖x/span‖²/2 is
    added to the barrier. None if the work would be too much, or the path leads to no solution."""
    if len(q) > max(_FEW_VARIABLES, len(c) / 2):
        return None
    count, first = len(c) - sum(cone.size for cone in cones), dict[int, Semidefinite]()
    starts: dict[int, list[int]] = {}
    places = np.cumsum([count, *(cone.size for cone in cones)]).tolist()
    for cone, start in zip(cones, places):
        if not isinstance(cone, Semidefinite):
            return None
        first.setdefault(cone.order, cone)
        starts.setdefault(cone.order, []).append(start)
    groups = [_Group(cone, starts[order], J, c) for order, cone in first.items()]
    work = sum(group.work(group.used) + 20 * group.constant.size * group.order for group in groups)
    if work + (len(q) + count) ** 3 > _MAX_WORK:
        return None
    E = J[:count].toarray()
    if not (path := _to_best(_iterates(P.toarray(), q, E, c[:count], groups, span))):
        return None
    last, s, ranks = path[-1], np.zeros(len(c)), np.zeros(len(c), int)
    for group, S, own in zip(groups, last.S, _ranks(path)):
        s[group.rows], ranks[group.rows[:, 0]] = S[:, group.cells[0], group.cells[1]], own
    left = P @ last.x + q - sum(group.force(S) for group, S in zip(groups, last.S))
    multipliers, parts = np.linalg.lstsq(E.T, left, rcond=None)[0], np.split(s, places)[1:-1]
    return Proposal("solved", last.x, multipliers, parts, len(path), ranks[places[:-1]].tolist())


def _to_best(iterates: Iterator[_Iterate]) -> list[_Iterate]:
    """Empty unless the best is accurate. After it, rounding spoils the steps."""
    path, best = list[_Iterate](), 0
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        for last in iterates:
            path.append(last)
            best = len(path) - 1 if last.error < path[best].error else best
            is_spoilt = len(path) > best + _PATIENCE and path[best].error < _TOLERANCE
            if is_spoilt or not _ROUNDING < last.error < np.inf:
                break
    return path[: best + 1] if path and path[best].error < _TOLERANCE else []


def _ranks(path: Sequence[_Iterate]) -> Iterator[Any]:
    """Of an eigenvalue of Y and its partner in S, the one that tends to zero shrinks as fast as
    their product does, whatever the units are. If they shrink alike, both count as zero."""
    last = path[-1]
    before = next((each for each in reversed(path) if each.μ > 100 * last.μ), path[0])
    for matrices in zip(last.Y, before.Y, last.S, before.S):
        y, y_before, s, s_before = map(np.linalg.eigvalsh, matrices)
        stays = y * s_before[:, ::-1] > 5 * y_before * abs(s[:, ::-1])
        yield np.logical_or.accumulate(stays, axis=1).sum(axis=1)


def _iterates(
    P: Floats, q: Floats, E: Floats, e: Floats, groups: Sequence[_Group], span: float
) -> Iterator[_Iterate]:
    """Each keeps Ex + e = 0, by moving in the span of Z."""
    x: Any = np.linalg.lstsq(E, -e, rcond=None)[0]
    Z = linalg.null_space(E) if len(e) else np.eye(len(q))
    if largest(E @ x + e) > _TOLERANCE * largest(abs(E) @ (1 + abs(x))) or not Z.size:
        return
    values, vectors = np.linalg.eigh(Z.T @ P @ Z) if P.any() else (q[:0], Z[: Z.shape[1], :0])
    root = (vectors * np.sqrt(values.clip(min=0))).T
    columns = np.sqrt(sum(group.J.power(2).sum(axis=0) for group in groups))
    size = max(*(largest(group.constant) for group in groups), largest(columns))
    force = 10 * largest((q / columns)[columns > 0]) or 1.0
    units: list[Any] = [0 * group.constant + np.eye(group.order) for group in groups]
    Y = [g.constant + g.times(x) + g.order * size * unit for g, unit in zip(groups, units)]
    S, rank = [force * unit for unit in units], sum(g.order * len(g.rows) for g in groups)
    for _ in range(_MAX_ITERATIONS):
        μ = float(sum((y * s).sum() for y, s in zip(Y, S)) / rank)
        misses = [group.constant + group.times(x) - y for group, y in zip(groups, Y)]
        left = P @ x + q - sum(group.force(s) for group, s in zip(groups, S))
        scale = sum(abs(y * s).sum() for y, s in zip(Y, S)) + abs(q) @ (1 + abs(x))
        errors = largest(left @ Z) / largest(q), max(map(largest, misses)) / size, μ * rank / scale
        yield _Iterate(x, Y, S, μ, largest(errors))
        scalings, γ = [*map(_Scaling, Y, S)], μ / span**2
        newton = _Newton(groups, scalings, misses, P, γ, _solver(groups, scalings, Z, root, γ))
        first = newton.step(left, [-each.point for each in scalings])
        σ = max((1 - min(first.length, 1)) ** 2, 0.05)
        targets = [each.target(σ * μ, *d) for each, *d in zip(scalings, first.dY, first.dS)]
        step = newton.step(left + σ * γ * x, targets)
        t = min(1, 0.9 * step.length)
        x = x + t * step.dx
        Y = [y + t * (miss + g.times(step.dx)) for y, miss, g in zip(Y, misses, groups)]
        S = [s + t * each.dual(d) for s, each, d in zip(S, scalings, step.dS)]


class _Scaling:
    """GᵀYG and G⁻¹SG⁻ᵀ are the same diagonal matrix, `point`."""

    def __init__(self, Y: Floats, S: Floats) -> None:
        A, B = np.linalg.cholesky(Y), np.linalg.cholesky(S)
        _, values, right = np.linalg.svd(A.swapaxes(1, 2) @ B)
        self.across, self.down, self.unit = values[:, None], values[..., None], np.eye(Y.shape[1])
        self.G = B @ right.swapaxes(1, 2) / np.sqrt(self.across)
        self.point = self.across * self.unit

    def primal(self, dY: Floats) -> Any:
        return self.G.swapaxes(1, 2) @ dY @ self.G

    def dual(self, scaled: Floats) -> Any:
        dS = self.G @ scaled @ self.G.swapaxes(1, 2)
        return (dS + dS.swapaxes(1, 2)) / 2

    def target(self, μ: float, dY: Floats, dS: Floats) -> Any:
        """The sum of the scaled steps toward YS = μI, corrected by an earlier step."""
        correction = (dY @ dS + dS @ dY) / (self.across + self.down)
        return μ / self.across * self.unit - self.point - correction

    def steepness(self, scaled: Floats) -> float:
        """The inverse of the longest step that stays in the cone."""
        return float(-np.linalg.eigvalsh(scaled / np.sqrt(self.across * self.down)).min())


def _solver(
    groups: Sequence[_Group], scalings: Sequence[_Scaling], Z: Floats, root: Floats, γ: float
) -> Callable[[Floats], Floats]:
    """For the Hessian of the objective and the barrier, on the span of Z."""
    own = np.vstack([root, np.sqrt(γ) * np.eye(Z.shape[1])])
    if sum(group.work(group.cells) for group in groups) <= _MAX_ACCURATE_WORK:
        parts = [own]
        for group, each in zip(groups, scalings):
            weights = np.tile(np.sqrt(1 + np.not_equal(*group.cells)), len(group.rows))
            parts.append(weights[:, None] * group.congruent(each.G, group.cells) @ Z)
        R = linalg.qr(np.vstack(parts), mode="r", check_finite=False)[0][: Z.shape[1]]
    else:
        M = np.zeros((len(Z), len(Z)))
        for group, each in zip(groups, scalings):
            columns = group.congruent(each.G @ each.G.swapaxes(1, 2), group.used)
            M += group.J.T @ (np.tile(group.weights, len(group.rows))[:, None] * columns)
        M = Z.T @ M @ Z + own.T @ own
        R = np.linalg.cholesky(M + 1e-14 * np.diag(M.diagonal())).T
    return lambda right: Z @ linalg.cho_solve((R, False), right @ Z, check_finite=False)


class _Step(NamedTuple):
    """The matrices are scaled. At the `length`, one of them reaches the boundary."""

    dx: Floats
    dY: list[Floats]
    dS: list[Floats]
    length: float


class _Newton(NamedTuple):
    groups: Sequence[_Group]
    scalings: Sequence[_Scaling]
    misses: Sequence[Floats]
    P: Floats
    γ: float
    solve: Callable[[Floats], Floats]

    def step(self, left: Floats, targets: Sequence[Floats]) -> _Step:
        """It takes away the force that is `left`, and has dY + dS = target. Solving three times
        wins back the digits that the normal equations lose."""
        pairs, dx = [*zip(self.groups, self.scalings)], 0 * left
        dY = [each.primal(miss) for each, miss in zip(self.scalings, self.misses)]
        for _ in range(3):
            force = sum(g.force(each.dual(t - d)) for (g, each), t, d in zip(pairs, targets, dY))
            change = self.solve(force - left - self.P @ dx - self.γ * dx)
            dx = dx + change
            dY = [d + each.primal(g.times(change)) for (g, each), d in zip(pairs, dY)]
        dS = [t - d for t, d in zip(targets, dY)]
        steepest = max(each.steepness(d) for D in (dY, dS) for each, d in zip(self.scalings, D))
        return _Step(dx, dY, dS, 1 / max(steepest, 1e-9))
