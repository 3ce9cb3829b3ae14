"""The choice, in floating point, of as many equations as unknowns with a regular Jacobian.

A tight bound pins its variable, and that variable's equation then gives the bound's multiplier.
Unknowns that can move along a set of solutions are pinned at simple values. The equations that are
left over have to be proved from the others.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.errors import Undecided
from verify.kernel.points.box import SINGULAR, Box, balanced, in_balls
from verify.linear.bounds.bounded import equilibrated
from verify.linear.guesses.dependent_columns import spare_columns
from verify.linear.guesses.lu import Factors
from verify.linear.sparse import Vector
from verify.model.system import Evaluation
from verify.scalars.number import ZERO, Scalar, ball, is_rational
from verify.scalars.recognition import simplest
from verify.search.iterate import Iterate

# The relative error of a polished estimate, and how far pinning may move an unknown.
_NOISE, _PIN_MOVE = 1e-14, 1e-7


@dataclass(frozen=True)
class Square:
    """`bounds` maps a variable to the row that pins it. Each `surplus` equation seems to follow
    from those in `sources`."""

    iterate: Iterate
    bounds: dict[int, int]
    equations: list[int]
    unknowns: list[int]
    surplus: list[int]
    sources: list[int]
    factors: Factors

    @cached_property
    def at(self) -> Evaluation:
        return in_balls(self.iterate.system, self.iterate.z, order=1)

    @cached_property
    def values(self) -> tuple[Vector, Vector]:
        """The equations' values at the iterate, and all its multipliers."""
        total, multipliers = balanced(self.at, self.iterate.z, self.bounds)
        size = self.iterate.system.size
        return {
            k: total.get(k, ZERO) if k < size else self.at.g(k - size)
            for k in [*self.equations, *self.surplus]
        }, multipliers

    def neighbours(self, equations: list[int]) -> set[int]:
        """The indices that these equations depend on."""
        return self.iterate.z.keys() & set(self._pattern[equations].indices.tolist())

    @cached_property
    def _pattern(self) -> Any:
        """The Jacobian beside the iterate, where no entry is zero by coincidence."""
        z = self.iterate.in_floats()
        shares = np.random.default_rng(0).uniform(1e-12, 2e-12, len(self.unknowns))
        z[self.unknowns] += shares * (1 + np.abs(z[self.unknowns]))
        return self.iterate.float_jacobian(z)

    def box(self, unclear: Sequence[int], traced: Iterable[int]) -> Box:
        """The witness for the kernel."""
        iterate, factors = self.iterate, self.factors
        rows, columns = ((np.frexp(a)[1] - 1).tolist() for a in (factors.rows, factors.columns))
        centre = {k: v if is_rational(v) else ball(v).mid() for k, v in iterate.z.items()}
        return Box(
            centre,
            self.equations,
            self.unknowns,
            self.bounds,
            iterate.ties,
            self.sources,
            unclear,
            rows,
            columns,
            factors.least,
            iterate.error,
            sorted(iterate.z.keys() & set(traced)),
        )

    def moved(self, values: Vector, *, refactor: bool) -> "Square":
        iterate, factors = self.iterate.with_values(values), self.factors
        if refactor:
            matrix = iterate.float_jacobian(iterate.in_floats())
            factors = Factors.of(matrix[self.equations][:, self.unknowns])
        return replace(self, iterate=iterate, factors=factors)

    def settled(self, error: float, residuals: list[float]) -> "Square":
        """With the bounds' multipliers in the iterate, and without evaluating it again."""
        size, multipliers = self.iterate.system.size, self.values[1]
        found = {size + i: ball(multipliers[i]).mid() for i in self.bounds.values()}
        history = (*self.iterate.residuals, *residuals)
        iterate = replace(self.iterate.with_values(found), error=error, residuals=history)
        square = replace(self, iterate=iterate)
        square.__dict__.update(at=self.at, values=self.values)
        return square


def squared(iterate: Iterate, tolerance: float, unclear: Collection[int] = ()) -> Square:
    """A singular value below `tolerance`, after scaling, counts as zero."""
    iterate, bounds, satisfied = _on_bounds(iterate, unclear)
    size, z = iterate.system.size, iterate.z
    defined = {size + i for i in bounds.values()} | iterate.ties.keys()
    unknowns = np.array(sorted(k for k in z if not is_rational(z[k]) and k not in defined), int)
    equations = np.array(sorted(z.keys() - bounds.keys() - satisfied), int)
    matrix = _without_noise(iterate, unknowns)[equations][:, unknowns]
    if len(equations) == len(unknowns):
        factors = Factors.of(matrix)
        if factors.least > tolerance or not tolerance:
            return Square(iterate, bounds, equations.tolist(), unknowns.tolist(), [], [], factors)

    scaled = equilibrated(matrix)
    masks = _spare(scaled, iterate, equations, unknowns, tolerance or _NOISE)
    is_free, is_surplus, is_source = masks
    if (~is_free).sum() != (~is_surplus).sum():
        raise Undecided(SINGULAR)
    iterate = iterate.with_values({k: _simple(iterate, k) for k in unknowns[is_free].tolist()})
    return Square(
        iterate,
        bounds,
        equations[~is_surplus].tolist(),
        unknowns[~is_free].tolist(),
        equations[is_surplus].tolist(),
        equations[is_source & ~is_surplus].tolist(),
        Factors.of(matrix[~is_surplus][:, ~is_free]),
    )


def _on_bounds(
    iterate: Iterate, unclear: Collection[int]
) -> tuple[Iterate, dict[int, int], set[int]]:
    """The iterate on its tight bounds, the bound whose multiplier each variable's equation gives,
    and the indices of the bounds that now hold exactly."""
    system, z = iterate.system, iterate.z
    pins: Vector = {}
    bounds: dict[int, int] = {}
    satisfied, tied = set(), {*iterate.ties, *(leader for leader, _ in iterate.ties.values())}
    for i in sorted(iterate.tight, key=lambda i: not system.rows[i].is_equality):
        g = system.rows[i].g
        if len(g.linear) == 1 and not (g.Q or g.rest or i in unclear):
            ((j, a),) = g.linear.items()
            if pins.setdefault(j, value := -g.constant / a) == value:
                satisfied.add(system.size + i)
                if not (is_rational(z[system.size + i]) or system.size + i in tied):
                    bounds.setdefault(j, i)
    return iterate.with_values(pins), bounds, satisfied


def _without_noise(iterate: Iterate, unknowns: Any) -> Any:
    """The Jacobian, without entries that rounding in the point could explain. Scaling would make
    a row of such entries look regular."""
    z, scales = iterate.in_floats(), iterate.estimate.scales
    matrix = iterate.float_jacobian(z)
    units = np.append(np.ones(iterate.system.size), scales.multiplier)
    sizes = np.abs(z)
    sizes[unknowns] += units[unknowns]
    z += _NOISE * np.random.default_rng(0).uniform(1, 3, len(z)) * sizes
    change = abs(iterate.float_jacobian(z) - matrix)
    return sp.csr_array(matrix.multiply(abs(matrix) > 30 * change))


def _spare(
    matrix: Any, iterate: Iterate, equations: Any, unknowns: Any, tolerance: float
) -> tuple[Any, Any, Any]:
    """Masks of the columns and the rows to leave out, and of the rows in some relation."""
    system, estimate = iterate.system, iterate.estimate
    is_signed = np.append(np.zeros(system.size, bool), ~estimate.is_equality)
    units = np.append(np.ones(system.size), estimate.scales.multiplier * estimate.scales.length)
    # A small multiplier could turn negative unless it is pinned.
    preference = 1 + is_signed * np.clip(units / (np.abs(iterate.in_floats()) + 1e-300), 3, 1e6)
    columns, related = rows, _ = spare_columns(matrix, tolerance, preference[unknowns])
    if not (np.array_equal(equations, unknowns) and abs(matrix - matrix.T).max() < _NOISE):
        rows, related = spare_columns(sp.csr_array(matrix.T), tolerance, preference[equations])
    return (
        np.isin(unknowns, unknowns[columns]),
        np.isin(equations, equations[rows]),
        np.isin(equations, equations[related]),
    )


def _simple(iterate: Iterate, k: int) -> Scalar:
    value, i = float(iterate.z[k]), k - iterate.system.size
    if i < 0:
        return simplest(value, _PIN_MOVE * (1 + abs(value)))
    if value < 0 and not iterate.system.rows[i].is_equality:
        return ZERO
    return simplest(value, 1e-10 * abs(value) + 1e-12 * iterate.estimate.scales.multiplier[i])
