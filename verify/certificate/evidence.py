"""What the short proofs of a certificate establish: the point, its multipliers, and K."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

from verify.arithmetic.scalars import Scalar, ball, is_abridged
from verify.arithmetic.sparse import Vector, combination
from verify.certificate.cone import Cone, Known
from verify.certificate.critical import Critical, Form, Rows
from verify.certificate.existence import Enclosure, enclose, formulas
from verify.certificate.formal import formally, signature
from verify.certificate.linear import is_nonzero, restrict
from verify.certificate.multipliers import by_name, solved, substituted
from verify.certificate.outcome import Refuted, require
from verify.certificate.point import Point, add_hessian
from verify.certificate.statement import Statement, number
from verify.certificate.vertex import ConeWithVertex
from verify.errors import NotSmooth, Undecided

T = TypeVar("T")
MAX_RADIUS = 1e-5


class Names:
    """Reads numbers by name into a vector by position."""

    def __init__(self, names: Iterable[str]) -> None:
        self._places: dict[str, list[int]] = {}
        for k, name in enumerate(names):
            self._places.setdefault(name, []).append(k)

    def __call__(self, stated: Mapping[str, str]) -> Vector:
        for name in stated:
            require(name in self._places, f"'{name}' is not a name that can stand here")
            if len(self._places[name]) > 1:
                raise Undecided(f"the name '{name}' stands for several things")
        return {self._places[name][0]: number(text) for name, text in stated.items()}


def _part(compute: Callable[["Evidence"], T]) -> T:
    """A property that is computed once. Many claims rest on it, so its failure is kept too."""

    @wraps(compute)
    def once(self: "Evidence") -> T:
        if compute not in self.done:
            try:
                self.done[compute] = compute(self)
            except (Refuted, Undecided, NotSmooth) as error:
                self.done[compute] = error
        if isinstance(found := self.done[compute], Exception):
            raise found
        return cast(T, found)

    return cast(T, property(once))


class Evidence:
    """Each part raises `Refuted` if its proof is wrong, and `Undecided` if it is out of reach."""

    def __init__(self, certificate: Mapping[str, Any]) -> None:
        self.certificate, self.problem = certificate, Statement(certificate["problem"])
        self.is_exact = certificate["x_exact"] is not None
        self.variables = Names(self.problem.variables)
        self.components = Names(self.problem.components)
        self.done: dict[object, Any] = {}

    def proof(self, key: str, names: Names) -> Vector | None:
        stated = self.certificate["proofs"][key]
        return None if stated is None else names(stated)

    @_part
    def is_locally_affine(self) -> bool:
        """Whether the equation is piecewise affine near the solution. A cone at zero with a
        multiplier inside its dual acts as equalities."""
        problem, point = self.problem, self.point
        conic = {point.rows[block.rows[0]].part for block in point.blocks}
        maps, terms = list(problem.F), [(term, 2) for term in problem.q]
        for k in {k for row in point.rows for k in row.normal}:
            rest, inner = problem.convex.get(k, (problem.G[k], []))
            maps.append(rest)
            terms += [(term, 1) for term in inner]
        return (
            not (problem.objective and problem.objective.degree > 2)
            and all(
                f.degree < 2 for f in (*maps, *(problem.G[k] for t, _ in terms for k in t.args))
            )
            and all(term.twin.degree <= most or term.key in conic for term, most in terms)
            and not (self._unsettled or any(block.curvature for block in point.blocks))
        )

    @_part
    def _unsettled(self) -> set[int]:
        """The rows of cones whose multipliers lie on their boundaries."""
        ν = self.multipliers
        blocks = (b for b in self.point.blocks if not b.cone.dual_side([ν[k] for k in b.rows]))
        return {k for block in blocks for k in block.rows}

    @_part
    def x(self) -> list[Scalar]:
        """The exact point, or the centre."""
        stated = self.certificate["x_exact" if self.is_exact else "centre"]
        if stated is None or (self.is_exact and any(map(is_abridged, stated.values()))):
            raise Undecided("the point is known only in floating point")
        given = self.variables(stated)
        require(len(given) == len(self.problem.variables), "the point lacks a coordinate")
        return [given[j] for j in range(len(given))]

    @_part
    def radius(self) -> float:
        radius = self.certificate["radius"]
        if self.certificate["format"] == 1:
            return 1e-6 if self.problem.is_affine else 1e-70
        require(radius is not None and radius > 0, "a centre needs a positive radius")
        if radius > MAX_RADIUS:
            raise Undecided(f"the radius exceeds {MAX_RADIUS:g}")
        return float(radius)

    @_part
    def enclosure(self) -> Enclosure:
        """The stated multipliers are only a first guess here, so a name may be ambiguous."""
        guess = self.certificate["proofs"]["argument_multipliers"] or {}
        stated = {name: number(a) for name, a in guess.items()}
        stated |= self.certificate["multipliers"] or {}
        names = enumerate(self.problem.components)
        λ = {k: ball(stated[name]) for k, name in names if stated.get(name) is not None}
        return enclose(self.problem, self.x, self.radius, λ)

    @_part
    def point(self) -> Point:
        """The exact point, or a box that is proved to hold a solution with these active rows."""
        x = self.x
        return Point(self.problem, x) if self.is_exact else self.enclosure.point

    @_part
    def multipliers(self) -> list[Scalar]:
        """One for each active row. They prove that the point is a solution."""
        point, stated = self.point, self.certificate["proofs"]["row_multipliers"]
        if not self.is_exact:
            return self.enclosure.multipliers
        if stated is None:
            return solved(point, range(len(point.rows)), {})
        if self.certificate["format"] == 1:
            return by_name(point, stated)
        return substituted(point, Names(row.key for row in point.rows)(stated))

    @_part
    def rows(self) -> Rows:
        return Rows(self.point, None if self.is_exact else self.enclosure.signatures)

    @_part
    def is_nondegenerate(self) -> bool:
        return not self.rows.dependencies(self.rows.all)

    @_part
    def critical(self) -> Critical:
        critical = Critical(self.rows, self.multipliers)
        if not self.is_exact and not all(form.weights for form in critical.held):
            raise Undecided("a convex constraint on its kink may have no multiplier")
        u = self.proof("critical_direction", self.variables) if self.is_exact else None
        critical.require_largest_support(u)
        return critical

    @_part
    def cone(self) -> Cone:
        critical, known = self.critical, Known()
        if not (self.is_exact or critical.weak):
            positive, size = self.enclosure.positive, self.point.size
            least = None if positive is None or self.problem.F else 1 if positive == size else -1
            known = Known(positive is not None, least, self.enclosure.lines)
        kind = ConeWithVertex if critical.vertices else Cone
        return kind(self.point.jacobian(self.multipliers), critical, known)

    @_part
    def _formal_gradients(self) -> list[Vector]:
        with formally():
            point = Point(self.problem, formulas(self.point.z, ()), self.point.side, 1)
            return [signature(row.g.gradient) for row in point.rows]

    def curved_dependencies(self, forms: Sequence[Form]) -> list[Vector]:
        """Those dependencies among the forms that may hold only at the point."""
        rows = self.point.rows
        curved = {k for form in forms for k in form.weights if not self.point.is_affine(rows[k])}
        return [
            weights
            for weights in (self.rows.dependencies(forms) if curved else ())
            if curved & weights.keys() and is_nonzero(combination(weights, self._formal_gradients))
        ]

    @_part
    def cone_with_one_A(self) -> Cone:
        """A is the same on the span of K for every multiplier."""
        cone = self.cone
        for weights in () if cone.is_origin else self.curved_dependencies(self.critical.movable):
            H: list[Vector] = [{} for _ in cone.A]
            add_hessian(H, self.point.curvature(weights))
            if any(H) and any(map(is_nonzero, restrict(H, cone.span))):
                raise Undecided("A depends on the choice of multiplier")
        return cone

    @_part
    def reduced_cone(self) -> Cone:
        """K describes the problem near the point if each dependency holds all around it, and
        spares the cones whose multipliers lie on their boundaries."""
        cone, unsettled = self.cone, self._unsettled
        if unsettled and any(unsettled & w.keys() for w in self.rows.dependencies(self.rows.all)):
            raise Undecided("a cone whose multiplier is on its boundary has dependent rows")
        if self.curved_dependencies(self.rows.all):
            raise Undecided("nonlinear active constraints are dependent")
        return cone
