"""The problem at one point, as F + Σ ν∇g = 0 over the rows g that are active there.

A term on its kink adds rows, and coordinates beyond the variables, as its twin says.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import Matrix, Vector, add_to, combination, dot, sparse
from verify.certificate.chart import Block, Chart, Kind, Slope, coordinates
from verify.certificate.derivatives import Derivatives
from verify.certificate.formal import constant
from verify.certificate.jets import Hessian, Jet, composed, mix, pulled_back
from verify.certificate.outcome import Refuted
from verify.certificate.statement import Bound, Membership, Statement, Term

# The sign of a value that is computed on demand. The key says which question this is.
Side = Callable[[Hashable, Callable[[], Scalar]], int]


def exactly(key: Hashable, value: Callable[[], Scalar]) -> int:
    return sign(value())


class Row(NamedTuple):
    """`key` identifies the row. Its `name`, and its `owner`'s, are only for showing.

    `normal` is the row by component of G. `part` is the key of its term, cone or constraint, and
    `within` that of the constraint whose term it comes from. `outward` is for a bend.
    """

    key: str
    name: str
    owner: str
    kind: Kind
    g: Jet
    normal: Vector
    part: str
    within: str | None = None
    outward: Vector | None = None

    @property
    def group(self) -> str:
        return self.within or self.part


class Point:
    """z is x, and then perhaps values for the further coordinates. With `order` 1 there is no A."""

    def __init__(
        self, problem: Statement, z: Sequence[Scalar], side: Side = exactly, order: int = 2
    ) -> None:
        self.problem, self.n, self.side = problem, len(problem.variables), side
        self.x, self.z, self._given = z[: self.n], list(z[: self.n]), z
        domain = problem.domain
        up_to = partial(
            Derivatives, self.x, is_guarded=domain.is_nonnegative, expanded=domain.expanded
        )
        self.value, self.jet = up_to(0), up_to(order)
        self._twice = order > 1
        self.rows: list[Row] = []
        self.blocks: list[Block] = []
        self.violations: dict[str, Scalar | None] = {}
        self.active: set[str] = set()
        self._args: dict[str, range] = {}
        self._curved: set[str] = set()
        self._slopes: dict[int, tuple[list[Jet], Slope]] = {}
        for bound in problem.D:
            self._add_bound(bound)
        for g in (*problem.G[problem.boxed : problem.named], *problem.weightless):
            self.value(g)  # which must be defined, even if no row or term uses it
        for membership in problem.cones:
            self._add_cone(membership)
        parts = [(constant(term.weight), self._term(term)) for term in problem.q]
        if problem.objective:
            parts.append((problem.sense * ONE, self.jet(problem.objective)))
        cost, of_F = mix(parts), up_to(order - 1)
        F = [*map(of_F, problem.F)]
        self.size, self.cost = len(self.z), cost.value
        self.F = sparse([entry.value for entry in F])
        add_to(self.F, cost.gradient, ONE)
        self._A = [entry.gradient for entry in F] + [{} for _ in range(self.size - len(F))]
        self._hessian = cost.hessian

    def excess(self, bound: Bound) -> Scalar:
        values = (
            constant(a) * self.value(self.problem.G[k]).value for k, a in bound.normal.items()
        )
        return sum(values, -constant(bound.limit))

    def _add_bound(self, bound: Bound) -> None:
        where = self.side(bound.key, partial(self.excess, bound))
        if where > 0 or (where and bound.is_equality):
            self.violations[bound.name] = where * self.excess(bound)
        if where:
            return
        parts, normal = [(-ONE, Jet(constant(bound.limit)))], bound.normal
        for k, a in normal.items():
            rest, terms = self.problem.convex.get(k, (self.problem.G[k], []))
            parts.append((constant(a), self.jet(rest)))
            for term in terms:
                if sign(a * term.weight) > 0 and not bound.is_equality:
                    parts.append((a * constant(term.weight), self._term(term, bound, len(terms))))
                else:
                    parts.append((a, self.jet(term.node)))
        kind: Kind = "equality" if bound.is_equality else "inequality"
        self.rows.append(
            Row(bound.key, bound.name, bound.name, kind, mix(parts), normal, bound.key)
        )
        self.active.add(bound.name)

    def _chart(self, part: Term | Membership) -> tuple[list[Jet], list[Jet], Chart]:
        """The jets of the arguments in x and in their own coordinates, and a fresh chart."""
        t, asked = [self.jet(self.problem.G[k]) for k in part.args], count()
        chart = Chart(
            len(t),
            lambda value: self.side((part.key, next(asked)), lambda: value),
            lambda k: self._given[j] if (j := len(self.z) + k) < len(self._given) else None,
        )
        return t, coordinates([entry.value for entry in t]), chart

    def _term(self, term: Term, within: Bound | None = None, among: int = 0) -> Jet:
        t, own, chart = self._chart(term)
        cost = term.twin.local(own, [*map(constant, term.settings)], chart)
        # A constraint with one conic term is that cone, and lends it its name.
        name = within.name if within and among == 1 and chart.blocks else term.name
        inner = self._add_chart(term, name, chart, t, within)
        return composed([cost], inner, self._twice)[0]

    def _add_cone(self, membership: Membership) -> None:
        t, own, chart = self._chart(membership)
        if membership.cone.local(own, chart):
            self._add_chart(membership, membership.name, chart, t, None)
        else:
            self.violations[membership.name] = None

    def _add_chart(
        self, part: Term | Membership, name: str, chart: Chart, t: list[Jet], within: Bound | None
    ) -> list[Jet]:
        inner, first, self._args[part.key] = list(t), len(self.rows), part.args
        for value, slope in chart.unknowns:
            self._slopes[len(self.z)] = t, slope
            inner.append(Jet(value, {len(self.z): ONE}))
            self.z.append(value)
        jets = composed([g for _, _, g in chart.rows], inner, self._twice)
        for k, ((label, kind, local), g) in enumerate(zip(chart.rows, jets)):
            normal = {part.args[j]: a for j, a in local.gradient.items() if j < len(t)}
            outward = combination(chart.outward.get(k, {}), [entry.gradient for entry in t])
            names = f"{part.key}[{k}]", f"{name} [{label}]" if label else name, name
            self.rows.append(Row(*names, kind, g, normal, part.key, within and within.key, outward))
        for cone, rows, curvature in chart.blocks:
            self._curved.update([part.key] if curvature else [])
            moved = range(first + rows.start, first + rows.stop)
            self.blocks.append(Block(cone, moved, curvature and partial(_in_x, curvature, inner)))
        if chart.rows and not within:
            self.active.add(name)
        return inner

    def require_feasible(self) -> None:
        for name in self.violations:
            raise Refuted(f"the point violates '{name}'")

    def is_affine(self, row: Row) -> bool:
        """False proves nothing."""
        G = self.problem.G
        return row.part not in self._curved and all(G[k].degree < 2 for k in row.normal)

    def is_convex(self, row: Row) -> bool:
        """Whether the row comes from a convex function or set, of affine maps."""
        problem = self.problem
        for k, a in row.normal.items():
            rest, terms = problem.convex.get(k, (problem.G[k], []))
            maps = [rest, *(problem.G[j] for term in terms for j in term.args)]
            if any(f.degree > 1 for f in maps) or any(
                row.kind == "equality" or sign(a * term.weight) < 0 for term in terms
            ):
                return False
        return all(problem.G[k].degree < 2 for k in self._args.get(row.part, ()))

    def slope(self, j: int, u: Vector) -> Scalar:
        """The derivative of a further coordinate along a direction in x."""
        t, slope = self._slopes[j]
        return slope({k: dot(entry.gradient, u) for k, entry in enumerate(t)})

    def followed(self, u: Vector) -> Vector:
        return u | {j: self.slope(j, u) for j in self._slopes}

    def room(self, u: Vector) -> dict[str, int]:
        """By key, for each active constraint: 1 if a direction in x leads inside it, 0 if it is
        tangent, and −1 if it leads outside."""
        u, cones = self.followed(u), {membership.key for membership in self.problem.cones}
        sides = {}
        for row in self.rows:
            if row.key == row.part:
                side = -sign(dot(row.g.gradient, u))
                sides[row.key] = -abs(side) if row.kind == "equality" else side
        for cone, rows, _ in self.blocks:
            if (key := self.rows[rows[0]].part) in cones:
                sides[key] = cone.side([-dot(self.rows[k].g.gradient, u) for k in rows])
        return sides

    def residual(self, multipliers: Sequence[Scalar]) -> Vector:
        total = dict(self.F)
        for row, multiplier in zip(self.rows, multipliers):
            add_to(total, row.g.gradient, multiplier)
        return total

    def curvature(self, weights: Vector) -> Hessian:
        """The Hessian of a combination of the rows."""
        total = combination(weights, {k: self.rows[k].g.hessian for k in weights})
        for _, rows, curvature in self.blocks:
            if curvature and any(k in weights for k in rows):
                add_to(total, curvature([weights.get(k, ZERO) for k in rows]), ONE)
        return total

    def jacobian(self, multipliers: Sequence[Scalar]) -> Matrix:
        A = [dict(row) for row in self._A]
        for hessian in (self._hessian, self.curvature(sparse(multipliers))):
            add_hessian(A, hessian)
        return A


def add_hessian(A: Matrix, hessian: Hessian) -> None:
    for (i, j), entry in hessian.items():
        add_to(A[i], {j: entry}, ONE)


def _in_x(
    curvature: Callable[[Sequence[Scalar]], Hessian], inner: list[Jet], ν: Sequence[Scalar]
) -> Hessian:
    return pulled_back(curvature(ν), inner)
