"""The analysis of a numerical solution: the same questions, answered in sparse floating point."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb
from scipy import sparse as sp
from scipy.linalg import qr

from verify.errors import Undecided
from verify.kernel.points.point import Point
from verify.kernel.regularity.active import ActiveSet
from verify.kernel.regularity.analysis import DEFINITE, ONE_FACE, Analysis
from verify.kernel.regularity.critical_cone import CriticalCone
from verify.linear.bounds.bounded import Bounded
from verify.linear.bounds.inertia import Floats
from verify.linear.definite import Curvature
from verify.linear.guesses import ranks
from verify.linear.guesses.arrays import to_csr
from verify.linear.guesses.curvature import Form
from verify.linear.guesses.factoring import largest, row_sizes
from verify.linear.guesses.ranks import NearNullSpace, Row, independent_rows, kernel, measured
from verify.linear.guesses.signed_vectors import extreme_ray, in_cone, largest_support
from verify.linear.sparse import Vector
from verify.numerical.measured import Measured
from verify.parallel.executor import Executor
from verify.scalars.number import ZERO, Rounded, Scalar, ball, to_float

# Faces are walked in ball arithmetic, which must not keep the proofs waiting.
_MAX_WEAK, _MAX_SIZE = 12, 1000
# In entries of a matrix.
_MAX_DENSE = 2e7


def _vector(row: Row, keys: Sequence[int] | None = None) -> Vector:
    """A null vector has lost some digits to its matrix's condition."""
    return {
        j if keys is None else keys[j]: Rounded(arb(value, 1e-9 * abs(value)), 0.0)
        for j, value in row.items()
    }


def _times(row: Row, factors: Floats) -> Row:
    return {j: value * factors[j] for j, value in row.items()}


def _levelling(sizes: Floats) -> Floats:
    """Powers of two that bring these sizes near 1."""
    return np.asarray(np.ldexp(1.0, -np.frexp(sizes)[1].clip(-1000, 1000)))


class NumericalActiveSet(ActiveSet):
    @cached_property
    def units(self) -> Floats:
        return np.array(self.point.all_units)

    def levelled(self, rows: Sequence[int]) -> tuple[Bounded, Floats]:
        """The gradients in natural units, each with a largest entry near 1, and their factors.

        Equilibration has many answers, and from this start it finds the same one in any units.
        """
        matrix = measured([self.point.gradients[i] for i in rows], self.system.size)
        factors = _levelling(
            row_sizes(sp.csr_array(abs(matrix.middle) + matrix.radius), self.units)
        )
        return matrix.scaled(factors, self.units), factors

    @cached_property
    def independent(self) -> list[int]:
        """Strong rows with the span of them all. A row that others imply only to within rounding
        would otherwise leave a false null direction."""
        if not self.dependencies:
            return self.strong
        size = len(self.dependencies) * len(self.tight)
        if self.entangled and not self.weak and size <= _MAX_DENSE:
            # Cones bring hundreds of dense relations, which are too costly to find a second time.
            relations = to_csr([{**row} for row in self.null.basis], len(self.tight))
            basis = qr(relations.toarray().T, mode="economic")[0]
            order = qr(basis.T, mode="r", pivoting=True)[1]
            return [self.tight[k] for k in sorted(order[basis.shape[1] :])]
        return [self.strong[k] for k in independent_rows(self.levelled(self.strong)[0])]

    def are_affine(self, relations: Sequence[Vector]) -> bool:
        """Numerically they are if the same weights also cancel the gradients at a point nearby."""
        with suppress(Undecided):
            if super().are_affine(relations):
                return True
        assert isinstance(self.point.at, Measured)
        sample, rng = self.point.at.sample, np.random.default_rng(0)
        move = 1e-2 * (self.units + abs(sample.x)) * rng.uniform(0.5, 1, len(sample.x))
        nearby = sample.floats.within_domain(sample.x + move * rng.choice([-1, 1], len(move)), 1)
        if nearby is None or self.system.is_local:
            return False
        weights, change = _mixed(relations, len(sample.g), rng), nearby.J - sample.J
        return bool((abs(weights @ change) <= 1e-7 * (abs(weights) @ abs(change))).all())

    def relations_among(self, rows: Iterable[int]) -> Sequence[Vector]:
        keys = list(rows)
        matrix, factors = self.levelled(keys)
        return [_vector(_times(relation, factors), keys) for relation in kernel(matrix.T).basis]

    @cached_property
    def all_levelled(self) -> tuple[Bounded, Floats]:
        return self.levelled(self.tight)

    @cached_property
    def null(self) -> NearNullSpace:
        """The relations among the levelled gradients of the tight rows."""
        return kernel(self.all_levelled[0].T)

    def _relation(self, levelled: Row) -> Vector:
        return _vector(_times(levelled, self.all_levelled[1]), self.tight)

    @cached_property
    def dependencies(self) -> Sequence[Vector]:
        return [*map(self._relation, self.null.basis)]

    def positive_on(self, signed: set[int]) -> Vector:
        places = {k for k, i in enumerate(self.tight) if i in signed}
        return self._relation(largest_support(self.null, places))

    def signed_relation(self) -> Vector | None:
        places = {k for k, i in enumerate(self.tight) if not self.rows[i].is_equality}
        for search in (extreme_ray, largest_support):
            relation = self._relation(search(self.null, places))
            if not relation or self.first_in_G([relation]):
                return relation or None
        return None


class NumericalAnalysis(Analysis):
    active: NumericalActiveSet

    @cached_property
    def _form(self) -> Form:
        active, units = self.active, self.active.units
        A = measured(self.linear.A, self.system.size).scaled(units, units)
        level = _levelling(np.full(len(units), largest(A.middle.data)))
        rows = active.independent
        held, _ = active.all_levelled if rows == active.tight else active.levelled(rows)
        return Form(A.scaled(level, np.ones(len(units))), held)

    def _direction(self, row: Row) -> Vector:
        """From the units of the form back to the model's own."""
        return _vector(_times(row, self.active.units))

    def margin(self, about_rows: bool) -> str:
        if about_rows and self.active.tight and not self.active.dependencies:
            return f"the least scaled singular value is about {self.active.null.least:.0e}"
        if not about_rows and self.stable_by_shortcut == DEFINITE:
            return f"the scaled curvature exceeds {self._form.margin:.0e}"
        if not about_rows and self.stable_by_shortcut:
            return f"the least scaled singular value is about {self._form.null.least:.0e}"
        return f"zero means within a relative {10 * self.point.error:.0e}"

    @cached_property
    def cone(self) -> CriticalCone:
        if len(self.linear.weak) > _MAX_WEAK or self.system.size > _MAX_SIZE:
            raise Undecided("K is too large to walk its faces at a solution that is not exact")
        return CriticalCone(self.linear)

    @cached_property
    def on_span(self) -> Curvature:
        form = self._form
        if form.margin:
            return Curvature()
        if not form.is_semidefinite:
            return Curvature(negative=self._direction(form.negative()))
        if flat := (form if self.is_symmetric else form.symmetric).null.basis:
            return Curvature(flat=[*map(self._direction, flat)])
        raise Undecided("the curvature is neither clearly zero nor clearly positive")

    @cached_property
    def null_on_span(self) -> Sequence[Vector]:
        return [] if self._form.margin else [*map(self._direction, self._form.null.basis)]

    @cached_property
    def is_symmetric(self) -> bool:
        return self.system.is_gradient or self._form.is_symmetric

    @cached_property
    def stable_by_shortcut(self) -> str:
        if self._form.margin:
            return DEFINITE
        return "" if self.linear.weak or self.null_on_span else ONE_FACE

    def direction_in_cone(
        self, basis: Sequence[Vector], normal: Sequence[int] | None = None
    ) -> Vector | None:
        if normal is not None:
            return super().direction_in_cone(basis, normal)
        # Each direction is extended by the slacks that it gives the weak rows.
        size, weak = self.system.size, measured(self.linear.weak, self.system.size).middle
        columns = ranks.rows_of(-weak.T.tocsr())
        rows = [{j: to_float(a) for j, a in u.items()} for u in basis]
        for u in rows:
            u |= {size + i: a for i, a in ranks.combined(columns, u).items()}
        found = in_cone(NearNullSpace(rows, 0), set(range(size, size + len(self.linear.weak))))
        return _vector({j: a for j, a in found.items() if j < size}) or None

    @cached_property
    def span(self) -> Sequence[Vector]:
        held, _ = self.active.levelled(self.active.strong)
        return [*map(self._direction, kernel(held).basis)]

    def curves(self, relations: Sequence[Vector], u: Vector | None) -> bool:
        """Random combinations stand for all relations and all directions."""
        assert isinstance(self.point.at, Measured)
        sample, rng = self.point.at.sample, np.random.default_rng(0)
        weights = _mixed(relations, len(sample.g), rng)
        units = self.active.units
        direction = _mixed([u] if u else self.span, self.system.size, rng, units)
        bare = sample.A(0 * weights)
        # Large weights keep the rows' curvature clear of the rounding in the map's.
        forces = largest((abs(weights) @ abs(sample.J)) * units) or largest(weights)
        weights *= 1e9 * (largest((abs(bare) @ units) * units) or 1) / forces
        curvature = direction @ ((sample.A(weights) - bare) @ direction)
        terms = abs(sample.A(weights * rng.uniform(1, 2, len(weights))) - bare)
        scale = np.abs(direction) @ (terms @ np.abs(direction))
        return bool(abs(curvature) > max(1e-8, 10 * self.point.error) * scale)

    def curvature(self, u: Vector, *, in_cone: bool) -> Scalar:
        """Along a flat direction it is zero, whatever its rounding errors add up to."""
        value = super().curvature(u, in_cone=in_cone)
        return value if ball(value) < 0 and not self.semidefinite_flat else ZERO


def _mixed(
    vectors: Sequence[Vector], size: int, rng: np.random.Generator, units: Any = 1.0
) -> Floats:
    total, sizes = np.zeros(size), np.broadcast_to(units, size)
    for vector in vectors:
        entries = np.array([*map(to_float, vector.values())])
        total[list(vector)] += rng.uniform(1, 2) * entries / largest(entries / sizes[list(vector)])
    return total


def analyse_in_floats(point: Point, executor: Executor) -> NumericalAnalysis:
    return NumericalAnalysis(NumericalActiveSet(point), executor)
