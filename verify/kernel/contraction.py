"""Confirms a radius of convergence for Algorithm 6, by the theorem in docs/paper.md.

It searches for nothing, and branches only on proved signs.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

from flint import arb, arb_mat

from verify.convex.separable import SeparableSum
from verify.convex.walls import Wall, walls
from verify.errors import NotSmooth, Undecided
from verify.kernel.branches.pieces import Account
from verify.kernel.statement import Statement, issue
from verify.linear.sparse import Matrix, add_to, combination, dense, dot
from verify.model.lifting import smooth_part
from verify.model.system import Evaluation
from verify.scalars.number import (
    ONE,
    ZERO,
    Scalar,
    ball,
    is_proved_positive,
    is_proved_zero,
    is_rational,
    midpoint,
    sign,
)
from verify.wording import named

MAX_PIECES = 1024


class Contraction:
    """The pieces of u_γ at a proved solution of 0 ∈ F + ∂q. Raises `Undecided` if no radius can be
    confirmed."""

    def __init__(self, account: Account, q: SeparableSum, gamma: Scalar) -> None:
        point, system = account.point, replace(smooth_part(account.problem), rows=[])
        if point.evidence == "numerical" or not account.is_solution or sign(gamma) <= 0:
            raise Undecided("a radius needs a proved solution, and a positive γ")
        is_exact = point.evidence == "exact"
        x = [a if is_exact or is_rational(a) else ball(a) for a in point.x[: system.n]]
        self.system, self.x, self.gamma, self.is_exact = system, x, gamma, is_exact
        at = Evaluation(system, x)
        self.dF, z = at.A({}), [a - f / gamma for a, f in zip(x, dense(at.F, len(x)))]
        if is_exact and any(sign(a - b) for a, b in zip(q.prox(z, gamma), x)):
            raise Undecided("the point is not a fixed point of the proximal step")
        centre = z if is_exact else [*map(midpoint, z)]
        self.walls: list[Wall] = []
        for indices, f in q.blocks:
            own = [centre[i] for i in indices]
            error = {k: z[i] - centre[i] for k, i in enumerate(indices) if not is_exact}
            is_known = all(is_rational(a) or ball(a).is_zero() for a in error.values())
            # Where the prox has only one piece, any centre on that piece will do.
            if not is_known and len([*islice(f.prox_jacobians(own, gamma), 2)]) > 1:
                raise Undecided("the solution is only enclosed, and may lie on a kink of the prox")
            for a, room in walls(f, own, gamma):
                self.walls.append(Wall({indices[k]: a[k] for k in a}, room - dot(a, error)))
        if not all(is_proved_positive(wall.room) for wall in self.walls):
            raise Undecided("the solution is only enclosed, and may lie on a kink of the prox")
        pieces = [*islice(q.prox_jacobians(centre, gamma), MAX_PIECES + 1)]
        if len(pieces) > MAX_PIECES:
            raise Undecided(f"more than {MAX_PIECES:,} pieces meet at the solution")
        self.C = [self._gain(each.B, each.tight) for each in pieces]

    def _gain(self, B: Matrix, tight: Sequence[str]) -> arb_mat:
        """C = V⁻¹B/γ"""
        I = _in_balls([{i: ONE} for i in range(len(B))])
        scaled = _in_balls(B) / ball(self.gamma)
        try:
            return (_in_balls(B) - scaled * _in_balls(self.dF) - I).solve(scaled)
        except ZeroDivisionError:
            face = f"with {named(tight)} tight" if tight else "with nothing tight"
            raise Undecided(
                f"the Newton matrix {face} cannot be told from a singular one"
            ) from None

    @property
    def is_affine(self) -> bool:
        return self.system.is_affine and not self.system.unused

    def confirms(self, radius: float) -> bool:
        """Whether Algorithm 6 is proved to converge to x from every start within the radius."""
        if radius == math.inf:
            return self.is_affine and all(map(is_proved_zero, self._constant_speeds))
        if self.is_affine:
            return self._stays_within_walls(radius, self._constant_speeds)
        try:
            J = Evaluation(self.system, [ball(a) + arb(0, radius) for a in self.x], 2, ball).A({})
        except (NotSmooth, Undecided):
            return False
        change = _in_balls(J) - _in_balls(self.dF)
        return self._stays_within_walls(radius, self._speeds(J)) and all(
            _is_below_one(3 * C * change) for C in self.C
        )

    def _speeds(self, J: Matrix) -> list[Scalar]:
        """‖(I − J/γ)ᵀa‖² for the normal a of each wall."""
        speeds = []
        for normal, _ in self.walls:
            row = dict(normal)
            add_to(row, combination(normal, J), -1 / self.gamma)
            speeds.append(sum((a * a for a in row.values()), ZERO))
        return speeds

    @cached_property
    def _constant_speeds(self) -> list[Scalar]:
        return self._speeds(self.dF)

    def _stays_within_walls(self, radius: float, speeds: Sequence[Scalar]) -> bool:
        square = midpoint(radius) ** 2
        return all(
            is_proved_positive(wall.room * wall.room - speed * square)
            for wall, speed in zip(self.walls, speeds)
        )


def _in_balls(rows: Matrix) -> arb_mat:
    return arb_mat([[*map(ball, dense(row, len(rows)))] for row in rows])


def _is_below_one(E: arb_mat) -> bool:
    """In the 2-norm. With U an entrywise bound of |E|, ‖E‖¹⁶ is at most the trace of (UᵀU)⁸."""
    U = arb_mat(E.nrows(), E.ncols(), [abs(a).upper() for a in E.entries()])
    return bool(((U.transpose() * U) ** 8).trace() < 1)


def radius_statement(contraction: Contraction, radius: float) -> Statement:
    """Raises `Undecided` unless Algorithm 6 converges from within this distance of the solution."""
    if not contraction.confirms(radius):
        raise Undecided("no ball about the solution is small enough for the proof")
    lands = contraction.is_affine and contraction.is_exact
    return issue("radius", radius, "exact" if lands else "interval", "a contraction")
