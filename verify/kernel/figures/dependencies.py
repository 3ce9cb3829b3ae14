"""The dependent sets among the active rows of a solution, or the binding rows of any point."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from verify.convex.large_semidefinite import LargeSemidefinite
from verify.errors import NotSmooth, Undecided
from verify.kernel.points.point import is_exact
from verify.kernel.prover import Prover
from verify.kernel.regularity.verdict import named, normalised, visible
from verify.kernel.statement import Evidence, Statement, issue
from verify.linear.budget import Budget
from verify.linear.exact.elimination import Echelon, kernel
from verify.linear.exact.null_space import shortened
from verify.linear.sparse import Vector, combination, support, transpose
from verify.model.system import Evaluation, Role, Row, System
from verify.model.writing import evaluate
from verify.scalars.number import ZERO, Scalar, ball, sign

_MAX_DEPENDENCY_TEXT = 5_000_000
# Affine rows are eliminated exactly, and up to these counts so are all rows, or polynomial ones.
_ANY_ROWS, _POLYNOMIAL_ROWS = 40, 300
_WORK = 2e7


def dependent_sets(prover: Prover) -> list[dict[str, str]] | None:
    """None if it depends on rows that may be inactive, or is too long to be worth writing."""
    active, names = prover.analysis.active, prover.point.system.component_names
    if not set(prover.point.unclear).isdisjoint(active.involved):
        return None
    cones = (p.block.cone for p in active.system.cones if set(p.rows) & set(active.involved))
    if any(isinstance(cone, LargeSemidefinite) for cone in cones):
        return None
    if any(active.rows[i].end and not active.rows[i].normal for i in active.involved):
        return None  # A set with a kink in it is no dependence among the constraints alone.
    found, length = [], 0
    relations: Iterable[Vector] = map(active.in_G, shortened(active.dependencies))
    normals = [k for i in active.involved for k in active.rows[i].normal]
    is_mixed = len(normals) > len(set(normals)) or prover.point.system.is_first_order
    if prover.point.evidence != "numerical" and is_mixed:
        # Rows that share a component of G, or that only describe a cone's face, can make a set
        # minimal among rows but not in G.
        with suppress(Undecided):
            relations = kernel(kernel(relations, len(names)), len(names))
    for relation in relations:
        # A set is proved minimal only if each of its coefficients is proved nonzero.
        entries = support(relation) if prover.point.evidence != "numerical" else relation
        if in_G := visible(entries, len(names)):
            found.append(named(normalised(in_G, len(names)), names))
            length += sum(10 + len(value) for value in found[-1].values())
        if length > _MAX_DEPENDENCY_TEXT:
            return None
    return sorted(found, key=len)


class RowRelations:
    """The relations among some `rows` at an exact x, which need not be a solution.

    `found` has those that are proved, and `own` has a row of each that no other has.
    """

    def __init__(self, system: System, x: Sequence[Scalar], rows: Collection[int] = ()) -> None:
        """The rows that are not proved slack are always among them."""
        self.system, self.x = system, [*x, *[ZERO] * (system.size - system.n)]
        self.evidence: Evidence = "exact" if all(map(is_exact, x)) else "numerical"
        at = Evaluation(system, [*map(ball, self.x)], 0, ball)
        binding = {
            *rows,
            *(i for i, r in enumerate(system.rows) if r.is_equality or not ball(at.g(i)) < 0),
        }
        self.rows = [i for i in sorted(binding) if system.rows[i].role == Role.CONSTRAINT]
        self.found, self.own, self._is_whole = self._eliminated()

    def named(self, relation: Vector) -> dict[str, str]:
        """A relation among the rows of D alone has no name, and does no harm."""
        names = [name for name, _ in self.system.components]
        in_G = combination(relation, {i: self.system.rows[i].normal for i in relation})
        return named(normalised(in_G, len(names)), names)

    def statement(self) -> Statement:
        """It is proved if these are all the sets among the rows that are active or violated."""
        ordered = sorted(self.found, key=lambda relation: (len(relation), sorted(relation)))
        is_proved = self._is_whole and not self._may_touch_a_cone()
        evidence: Evidence = self.evidence if is_proved else "numerical"
        return issue(
            "dependencies", [*filter(None, map(self.named, ordered))], evidence, "elimination"
        )

    def _eliminated(self) -> tuple[list[Vector], set[int], bool]:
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

    def _may_touch_a_cone(self) -> bool:
        """A matrix constraint has no rows here, but on its boundary it can be in a relation."""
        blocks = (block for block in self.system.blocks if not block.is_term)
        matrices = ((b.cone, evaluate(b.args, self.x, b.powers)) for b in blocks)
        with suppress(Undecided, NotSmooth):
            return not all(cone.is_interior(y) or cone.separator(y) for cone, y in matrices)
        return True


def _stage(row: Row) -> int:
    """Bounds come last, so that two copies of an equality are not each expressed by bounds."""
    return 2 * (not row.is_equality) + (row.g.degree > 1) + 4 * _is_bound(row)


def _is_bound(row: Row) -> bool:
    return not (row.is_equality or row.g.Q or row.g.rest) and len(row.g.linear) == 1
