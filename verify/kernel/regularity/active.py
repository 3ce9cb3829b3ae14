"""The tight rows at a point: how they depend on one another, and which carry a multiplier."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from flint import arb

from verify.convex.large_semidefinite import LargeSemidefinite
from verify.convex.self_dual import Cone
from verify.errors import Cause, Undecided
from verify.kernel.points.cone_multipliers import memberships
from verify.kernel.points.point import Point
from verify.linear.exact.elimination import kernel
from verify.linear.exact.null_space import balance, moved_by, short_first
from verify.linear.programs.feasibility import largest_support, signed_relation
from verify.linear.relations import relations_among
from verify.linear.sparse import Matrix, Vector, add_to, combination, dot, support
from verify.model.blocks import Position, Tally
from verify.model.charts import in_floats
from verify.scalars.number import ONE, ZERO, Rounded, is_proved_positive, sign, to_float


class ActiveSet:
    """Vectors here are indexed by the system's rows.

    Each of the point's unclear rows is taken as weakly active unless `inactive` or `strong` has it.
    """

    def __init__(
        self, point: Point, inactive: Collection[int] = (), strong: Sequence[int] = ()
    ) -> None:
        self.point, self.system, self.rows = point, point.system, point.system.rows
        self.tight = [i for i in point.tight if i not in inactive]
        self._forced = set(strong)

    @cached_property
    def dependencies(self) -> Sequence[Vector]:
        """A basis of the relations Σ νᵢ∇gᵢ = 0, each on a minimal set of tight rows. Each is
        computed only when it is read."""
        return self.relations_among(self.tight)

    @cached_property
    def involved(self) -> list[int]:
        """Rows outside which every relation is zero."""
        return sorted(moved_by(self.dependencies))

    @cached_property
    def multiplier_freedom(self) -> Sequence[Vector]:
        """A basis of the directions in which the multiplier of largest support can move."""
        if not (self.dependencies and self.weak):
            return self.dependencies
        weak = set(self.weak)
        moves = self.relations_among(i for i in self.involved if i not in weak)
        return _within_faces(self, moves)

    @cached_property
    def entangled(self) -> list[Position]:
        return _entangled(self)

    def zeros_of(self, tally: Tally, *, strong_only: bool = False) -> int:
        """How many of its rows and eigenvalues are zero, or else carry a multiplier."""
        count = sum(i in tally.rows for i in (self.strong if strong_only else self.tight))
        for p in self.system.cones:
            if p.inner and p.block.name in tally.blocks:
                count += p.inner.rank - (p.face.rank if p.face and strong_only else 0)
        return count

    @cached_property
    def floating(self) -> list[Tally]:
        """The terms whose unknowns are not functions of x on the span of K. That leaves a flat
        direction in the standard form which the problem does not have."""
        tallies = (t for t in self.system.tallies if t.loose)
        return [t for t in tallies if self.zeros_of(t, strong_only=True) < t.when_smooth]

    def in_G(self, weights: Vector) -> Vector:
        """λ = Σ νᵢ normalᵢ, indexed by the components of G."""
        total = combination(weights, {i: self.rows[i].normal for i in weights})
        is_multiplier = weights is vars(self).get("multipliers")
        return total if is_multiplier else total | _in_large_cones(self.point, weights)

    def first_in_G(self, relations: Sequence[Vector]) -> Vector | None:
        """A short relation among G's gradients. One among D's rows alone is harmless."""
        doubt = None
        for relation in short_first(relations):
            try:
                if support(self.in_G(relation)):
                    return relation
            except Undecided as error:
                doubt = error
        if doubt:
            raise doubt
        return None

    def are_affine(self, relations: Sequence[Vector]) -> bool:
        """Whether each relation combines the constraints into an affine function. It then holds
        near the point too, and does not change the curvature."""
        rows = [self.rows[i] for i in moved_by(relations)] if relations else []
        if all(row.g.degree <= 1 and not row.is_stand_in for row in rows):
            return True
        for relation in relations:
            if any(self.rows[i].is_stand_in for i in relation):
                return False
            curved: dict[object, Vector] = {}
            for i, weight in relation.items():
                for j, row in self.rows[i].g.Q.items():
                    add_to(curved.setdefault(j, {}), row, weight)
                for part, share in self.rows[i].g.curved_parts():
                    add_to(curved.setdefault(part, {}), {0: share}, weight)
            if any(support(part) for part in curved.values()):
                return False
        return True

    def abnormal(self) -> Vector | None:
        """A minimal relation among G's gradients that has the signs of a multiplier."""
        if not self.first_in_G(self.dependencies):
            return None
        tight = set(self.tight)
        if any(p.inner and p.rows[0] in tight for p in self.system.cones):
            return _abnormal(self)
        equalities = (i for i in self.involved if self.rows[i].is_equality)
        return self.first_in_G(self.relations_among(equalities)) or self.signed_relation()

    @cached_property
    def in_cones(self) -> set[int]:
        """The rows whose multipliers must stay in a cone, though they are written as equalities."""
        return {i for position in self.system.cones for i in position.inner_rows}

    @cached_property
    def multipliers(self) -> Vector:
        """One of largest support."""
        given = self.point.multipliers or {}
        if self.point.is_deepest:
            return given
        positive = self._positive(given)
        step, change = ONE, self.positive_on(self.inequalities(self.involved) - positive)
        if not self.in_cones.isdisjoint(change):
            raise Undecided("a multiplier is tied to that of a cone", Cause.DEPENDENT_ROWS)
        for i in positive & change.keys():
            while not is_proved_positive(given[i] + 2 * step * change[i]):
                step /= 4
        result = dict(given)
        add_to(result, change, step)
        return result

    @cached_property
    def strong(self) -> list[int]:
        """The rows that are tight on all of K: equalities, and those with a positive multiplier."""
        positive = self._positive(self.multipliers)
        return [i for i in self.tight if self.rows[i].is_equality or i in positive]

    @cached_property
    def weak(self) -> list[int]:
        strong = set(self.strong)
        return [i for i in self.tight if i not in strong]

    @cached_property
    def independent(self) -> list[int]:
        """Strong rows with the span of them all."""
        if not self.dependencies:
            return self.strong
        relations = relations_among(self._gradients(self.strong))
        return sorted(set(self.strong).difference(relations.free))

    def _positive(self, multipliers: Vector) -> set[int]:
        unclear = set(self.point.unclear)
        return self._forced | {
            i
            for i in self.tight
            if not self.rows[i].is_equality
            and i not in unclear
            and sign(multipliers.get(i, ZERO)) > 0
        }

    def inequalities(self, rows: Iterable[int]) -> set[int]:
        return {i for i in rows if not self.rows[i].is_equality}

    # A numerical solution answers the next three questions in its own way.

    def relations_among(self, rows: Iterable[int]) -> Sequence[Vector]:
        return relations_among(self._gradients(rows))

    def positive_on(self, signed: set[int]) -> Vector:
        """A relation that is positive on as many of these rows as can be, and zero on the rest."""
        return largest_support(balance(self._gradients(self.involved)), signed)

    def signed_relation(self) -> Vector | None:
        """A minimal relation among G's gradients that is nonnegative on the inequalities."""
        normals = {i: self.rows[i].normal for i in self.involved}
        return signed_relation(self._gradients(normals), self.inequalities(normals), normals)

    def _gradients(self, rows: Iterable[int]) -> dict[int, Vector]:
        return {i: self.point.gradients[i] for i in rows}


def rows_of_cone(position: Position) -> list[int]:
    return [*position.rows, *position.face_rows]


def is_flat(position: Position, active: ActiveSet) -> bool:
    return all(active.rows[i].g.degree <= 1 for i in position.rows)


def _in_large_cones(point: Point, weights: Vector) -> Vector:
    """The part of a relation in the entries of matrices whose rows have no fixed normals."""
    total: Vector = {}
    for position in point.system.cones:
        cone, stratum = position.block.cone, position.stratum
        if not (isinstance(cone, LargeSemidefinite) and cone.follows_kernel(stratum)):
            continue
        if weights.keys().isdisjoint(position.rows):
            continue
        if point.evidence == "numerical":
            y = in_floats(position.block, [*map(to_float, point.x)])
            of_rows = [to_float(weights.get(i, 0)) for i in position.rows]
            own = [*map(float, cone.multiplier(stratum, y, of_rows))]
            noise = 1e-9 * max(map(abs, own))
            s: Vector = {k: Rounded(arb(a), 0.0) for k, a in enumerate(own) if abs(a) > noise}
        else:
            W = [point.x[j] for j in position.unknowns]
            s = cone.whole_multiplier(stratum, W, position.inner_multiplier(weights))
        for k, a in s.items():
            add_to(total, position.block.normals[k], -cone.weights[k] * a)
    return total


def _entangled(active: ActiveSet) -> list[Position]:
    """The cones in relations whose rows do not act as plain equalities, if there are any.

    One at 0 with affine arguments and an interior multiplier does act so.
    """
    cones = [p for p in active.system.cones if p.inner and (p.face or not is_flat(p, active))]
    if not cones or not active.dependencies:
        return []
    involved = set(active.involved)
    cones = [p for p in cones if not involved.isdisjoint(p.inner_rows)]
    others = sorted(involved.difference(*map(rows_of_cone, cones)))
    return cones if cones and len(active.relations_among(others)) < len(active.dependencies) else []


def _within_faces(active: ActiveSet, moves: Sequence[Vector]) -> Sequence[Vector]:
    """The moves that keep each multiplier in the span of its face. Others leave the cone."""
    locks = []
    for p in active.entangled:
        if p.inner and p.face:
            _, basis = p.inner.complement(p.inner.centre_of((p.face, p.face_basis)))
            for normal in kernel(basis, p.inner.size):
                locks.append({p.inner_rows[k]: a / p.inner.weights[k] for k, a in normal.items()})
    if not locks:
        return moves
    moves = list(moves)
    equations = [support({k: dot(lock, move) for k, move in enumerate(moves)}) for lock in locks]
    return [support(combination(weights, moves)) for weights in kernel(equations, len(moves))]


def _abnormal(active: ActiveSet) -> Vector | None:
    """A relation among G's gradients that lies in the cones. A term's never does."""
    cones = [p for p in active.system.cones if p.inner]
    involved = set(active.involved).difference(*(rows_of_cone(p) for p in cones if p.block.is_term))
    if tied := [p for p in cones if not involved.isdisjoint(p.inner_rows)]:
        equations, members = memberships(active.point, sorted(involved), tied, {})
        relation = deepest_point(active, equations, members, len(active.rows))
        if any(i in relation for p in tied for i in p.inner_rows):
            return relation
    without = {i for p in cones for i in rows_of_cone(p)} | (
        set(active.point.tight) - {*active.tight}
    )
    return type(active)(active.point, without).abnormal()


def deepest_point(
    active: ActiveSet, equations: Matrix, members: list[tuple[Cone, Matrix]], width: int
) -> Vector:
    from verify.convex import facial

    if active.point.evidence != "numerical":
        return support(facial.deepest(equations, members, width).point)
    guess, _ = facial.propose(equations, members, width)
    point = support(dict(enumerate(facial.blurred(guess, 1))))
    size = max(abs(to_float(dot(form, point))) for _, forms in members for form in forms)
    return point if size > 1e-4 else {}
