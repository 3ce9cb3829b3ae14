"""Every dependent set among some rows at a point that need not be a solution."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import arb
from scipy import sparse as sp

from verify.arithmetic.bounded import Bounded
from verify.arithmetic.budget import Budget
from verify.arithmetic.elimination import Echelon
from verify.arithmetic.numerical import RESOLUTION, kernel
from verify.arithmetic.scalars import Scalar, sign
from verify.arithmetic.sparse import Vector, combination, support, transpose
from verify.diagnosis.records import DependentSet
from verify.errors import NotSmooth, Undecided
from verify.model.floats import Sample
from verify.model.system import Evaluation, Row
from verify.model.writing import evaluate
from verify.regularity.verdict import named, normalised

# Affine rows are eliminated exactly, and up to these counts so are all rows, or polynomial ones.
_ANY_ROWS, _POLYNOMIAL_ROWS = 40, 300
_WORK = 2e7
_MAX_CLASSIFIED = 100


class Dependence:
    """`x` is exact, and `sample` is the same point in floats."""

    def __init__(self, sample: Sample, x: Sequence[Scalar], rows: list[int]) -> None:
        self.sample, self.system, self.x, self.rows = sample, sample.floats.system, x, rows

    @cached_property
    def _exact(self) -> tuple[list[Vector], set[int], bool]:
        """The proved relations, a row of each that no other has, and whether they are all."""
        rows = self.system.rows
        for chosen in dict.fromkeys(map(tuple, self._candidates())):
            with suppress(Undecided, NotSmooth):
                alone = replace(self.system, objective=None, F={}, rows=[rows[i] for i in chosen])
                at = Evaluation(alone, self.x, order=1)
                gradients = transpose(map(at.gradient, range(len(chosen))), self.system.size)
                stages = [_stage(rows[i]) for i in chosen]
                echelon = Echelon(gradients, stages.__getitem__, Budget(_WORK))
                relations = [support(relation) for relation in echelon.kernel(len(chosen))]
                involved = {k for r in relations for k in r if not alone.rows[k].is_equality}
                is_whole = len(chosen) == len(self.rows) and all(
                    sign(at.g(k)) >= 0 for k in involved
                )
                own = {i for k, i in enumerate(chosen) if k not in echelon.solved}
                return [{chosen[k]: a for k, a in r.items()} for r in relations], own, is_whole
        return [], set(), False

    def _candidates(self) -> Iterator[list[int]]:
        functions = {i: self.system.rows[i].g for i in self.rows}
        if len(self.rows) <= _ANY_ROWS:
            yield self.rows
        if len(self.rows) <= _POLYNOMIAL_ROWS:
            yield [i for i, g in functions.items() if g.degree <= 1 or not g.rest or g.rest.plain]
        yield [i for i, g in functions.items() if g.degree <= 1]

    @cached_property
    def _numerical(self) -> list[Vector]:
        """The other relations, among them those that hold only to within rounding."""
        return _relations(
            _gradients(self.sample), (i for i in self.rows if i not in self._exact[1])
        )

    @property
    def evidence(self) -> str:
        is_whole = self._exact[2] and not self._numerical and not self._may_touch_a_cone()
        return "exact" if is_whole else "numerical"

    def _may_touch_a_cone(self) -> bool:
        """A matrix constraint has no rows here, but on its boundary it can be in a relation."""
        blocks = (block for block in self.system.blocks if not block.is_term)
        matrices = ((b.cone, evaluate(b.args, self.x, b.powers)) for b in blocks)
        with suppress(Undecided, NotSmooth):
            return not all(cone.is_interior(y) or cone.separator(y) for cone, y in matrices)
        return True

    def basis(self) -> list[dict[str, str]]:
        return [found for relation, _ in self._labelled if (found := self._named(relation))]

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
            if (coefficients := self._named(r))
        ]

    @cached_property
    def _labelled(self) -> list[tuple[Vector, str]]:
        pairs = [(r, "exact") for r in self._exact[0]] + [(r, "numerical") for r in self._numerical]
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

    def _named(self, relation: Vector) -> dict[str, str]:
        """A relation among the rows of D alone has no name, and does no harm."""
        names = [name for name, _ in self.system.components]
        in_G = combination(relation, {i: self.system.rows[i].normal for i in relation})
        return named(normalised(in_G, len(names)), names)


def _stage(row: Row) -> int:
    """Bounds come last, so that two copies of an equality are not each expressed by bounds."""
    return 2 * (not row.is_equality) + (row.g.degree > 1) + 4 * _is_bound(row)


def _is_bound(row: Row) -> bool:
    return not (row.is_equality or row.g.Q or row.g.rest) and len(row.g.linear) == 1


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
