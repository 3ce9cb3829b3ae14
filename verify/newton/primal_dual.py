"""A general problem as a composite one in (x, λ), for a q whose own prox has no closed form.

With the terms lifted, the equation is 0 ∈ (F + Σ νᵢ∇gᵢ − Σ sₖ∇yₖ, −g, y) + N(x, ν, s). N is the
normal cone of a product of half-lines and cones, so Algorithms 4 and 6 apply as they stand.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import fmpq

from verify.convex.box import Interval
from verify.convex.separable import Block, SeparableSum
from verify.errors import NotSmooth
from verify.linear.sparse import Matrix, Vector, add_to, combination, scaled, sparse, transpose
from verify.model.function import weighted_sum
from verify.model.lifting import Forms
from verify.model.problem import Problem
from verify.model.system import Evaluation, Row
from verify.newton.method import Maps, rounding
from verify.newton.precision import Arithmetic
from verify.newton.with_cones import ConicSystem
from verify.scalars.number import ONE, ZERO, Scalar, midpoint, sign, to_float


class _Linearised(NamedTuple):
    F: Vector
    jacobian: Matrix

    def A(self, _: Vector) -> Matrix:
        return self.jacobian


class PrimalDual(Maps):
    """`start` is the given one, with the multipliers of an approximation step from it."""

    def __init__(self, problem: Problem, arithmetic: Arithmetic, x: Sequence[Scalar]) -> None:
        super().__init__(problem, arithmetic)
        forms, floats = Forms(problem), [*map(to_float, x)]
        # A slack constraint does not determine its terms' unknowns, so it is left out.
        self._left_out, branches = [], {}
        ahead = [*map(midpoint, self._step(ConicSystem(forms.whole), floats)[0][: self.n])]
        for i, side in forms.sides.items():
            is_slack = not side.cone and to_float(side.excess(ahead)) < -1e-3
            branches[i] = None if is_slack else side.every_branch()
            self._left_out += [side] * is_slack
        system = forms.system(branches)
        lifted, guess, duals = self._step(ConicSystem(system), floats)
        self.size, rows = system.size, list(system.rows)
        blocks: list[Block] = [
            ([self.size + i], Interval(ZERO, None, (f"multiplier of {row.label}", "")))
            for i, row in enumerate(rows)
            if not row.is_equality
        ]
        for block, s in zip(system.blocks, duals):
            indicator, order = block.cone.indicator(f"multiplier of {block.name}")
            first = self.size + len(rows)
            blocks.append((range(first, first + len(order)), indicator))
            for k in order:
                g, normal = weighted_sum([(-ONE, block.args[k])]), scaled(block.normals[k], -ONE)
                rows.append(Row(block.name, g, normal=normal))
                guess.append(s[k])
        self.q = SeparableSum(self.size + len(rows), blocks)
        self.start = [*x, *(midpoint(round(value, 12)) for value in (*lifted[self.n :], *guess))]
        self._lifted = rounding(replace(system, rows=rows, blocks=()), arithmetic)

    def _step(
        self, conic: ConicSystem, x: list[float]
    ) -> tuple[list[float], list[float], list[list[float]]]:
        system = conic.system
        with suppress(NotSmooth), np.errstate(all="ignore"):
            if (step := conic.step(conic.floats.lift(x))).status == "solved":
                return step.x.tolist(), step.multipliers.tolist(), [s.tolist() for s in step.s]
        unknowns = [*x, *[0.0] * (system.size - self.n)]
        return unknowns, [0.0] * len(system.rows), [[0.0] * cone.size for cone in conic.cones]

    def at(self, x: Sequence[fmpq]) -> _Linearised:  # type: ignore[override]
        size, multipliers = self.size, sparse(x[self.size :])
        at, rows = Evaluation(self._lifted, x[:size]), range(len(self._lifted.rows))
        gradients = [*map(at.gradient, rows)]
        F = dict(at.F) | sparse({size + i: -at.g(i) for i in rows})
        add_to(F, combination(multipliers, gradients), ONE)
        columns = (
            {size + i: a for i, a in column.items()} for column in transpose(gradients, size)
        )
        top = [row | column for row, column in zip(at.A(multipliers), columns)]
        return _Linearised(F, [*top, *(scaled(gradient, -ONE) for gradient in gradients)])

    def multipliers(self, x: Sequence[fmpq]) -> dict[str, Scalar]:
        in_G = combination(sparse(x[self.size :]), [row.normal for row in self._lifted.rows])
        return self.named([self.arithmetic.rational(in_G.get(k, ZERO)) for k in range(len(self.G))])

    def violated(self, x: Sequence[Scalar]) -> str | None:
        """A constraint that was left out, and does not hold at x."""
        return next((s.row.name for s in self._left_out if sign(s.excess(x)) > 0), None)
