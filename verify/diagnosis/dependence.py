"""Every dependent set among some rows at a point that need not be a solution."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np
from flint import arb
from scipy import sparse as sp

from verify.diagnosis.records import DependentSet
from verify.errors import NotSmooth
from verify.kernel.figures.dependencies import RowRelations
from verify.kernel.statement import Statement
from verify.linear.bounds.bounded import Bounded
from verify.linear.guesses.ranks import RESOLUTION, kernel
from verify.linear.sparse import Vector
from verify.model.floats import Sample

_MAX_CLASSIFIED = 100


class Dependence:
    """`sample` is the point of the `exact` relations, in floats."""

    def __init__(self, sample: Sample, exact: RowRelations) -> None:
        self.sample, self.system, self._exact, self.rows = sample, exact.system, exact, exact.rows

    @cached_property
    def _numerical(self) -> list[Vector]:
        """The other relations, among them those that hold only to within rounding."""
        return _relations(
            _gradients(self.sample), (i for i in self.rows if i not in self._exact.own)
        )

    def statement(self) -> Statement:
        return (
            Statement("dependencies", self.basis()) if self._numerical else self._exact.statement()
        )

    def basis(self) -> list[dict[str, str]]:
        return [found for relation, _ in self._labelled if (found := self._exact.named(relation))]

    def sets(self) -> list[DependentSet]:
        """The smallest of the basis, and those that are dependent everywhere but hidden here, as
        two copies of a row are where its gradient vanishes."""
        shown = self._labelled[:_MAX_CLASSIFIED]
        found = [(r, self._is_everywhere(r), evidence) for r, evidence in shown]
        local = {i for r, is_everywhere, _ in found if is_everywhere is False for i in r}
        if local and self._nearby:
            known = {frozenset(r) for r, _ in self._labelled}
            for r in _relations(self._nearby, sorted({i for rows in known for i in rows})):
                if frozenset(r) not in known and local & r.keys():
                    found.append((r, True, "numerical"))
        return [
            DependentSet(coefficients=coefficients, everywhere=is_everywhere, evidence=evidence)
            for r, is_everywhere, evidence in sorted(found, key=lambda each: len(each[0]))
            if (coefficients := self._exact.named(r))
        ]

    @cached_property
    def _labelled(self) -> list[tuple[Vector, str]]:
        pairs = [(r, self._exact.evidence) for r in self._exact.found]
        pairs += [(r, "numerical") for r in self._numerical]
        return sorted(pairs, key=lambda pair: (len(pair[0]), sorted(pair[0])))

    def _is_everywhere(self, relation: Vector) -> bool | None:
        if all(self.system.rows[i].g.degree <= 1 for i in relation):
            return True
        return bool(_relations(self._nearby, relation)) if self._nearby else None

    @cached_property
    def _nearby(self) -> Bounded | None:
        """An analytic function that vanishes at a random point almost surely does everywhere."""
        x = self.sample.x
        move = np.random.default_rng(0).uniform(0.5, 1, len(x)) * (1 + np.abs(x))
        for length in (1e-1, -1e-1, 1e-4, -1e-4):
            with suppress(NotSmooth):
                return _gradients(self.sample.floats.at(x + length * move, order=1))
        return None


def _gradients(sample: Sample) -> Bounded:
    """An entry is no better known than its change under rounding of x."""
    radius = RESOLUTION * abs(sample.J)
    with suppress(NotSmooth):
        noise = RESOLUTION * np.random.default_rng(0).uniform(-1, 1, len(sample.x))
        radius += abs(sample.floats.at(sample.x * (1 + noise), order=1).J - sample.J)
    return Bounded(sample.J, sp.csr_array(radius))


def _relations(gradients: Bounded, rows: Iterable[int]) -> list[Vector]:
    keys = list(rows)
    part = Bounded(gradients.middle[keys], gradients.radius[keys])
    basis = kernel(part.T).basis if keys else []
    largest = [max(map(abs, relation.values())) for relation in basis]
    return [{keys[k]: arb(a / size) for k, a in r.items()} for r, size in zip(basis, largest)]
