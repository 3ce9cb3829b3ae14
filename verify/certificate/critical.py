"""What a multiplier makes of the active rows: those that K holds at zero, and the weak ones."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import Vector, combination, dot
from verify.certificate.chart import Block, ConeTwin
from verify.certificate.linear import Echelon, among, generators
from verify.certificate.outcome import require
from verify.certificate.point import Point
from verify.errors import Undecided

MAX_CHOICES = 4096


class Form(NamedTuple):
    """A combination of active rows. `outward` is set for a bend."""

    name: str
    owner: str
    weights: Vector
    gradient: Vector
    outward: Vector | None = None


class Vertex(NamedTuple):
    """On K, the negatives of these forms lie in a cone that is not polyhedral."""

    name: str
    cone: ConeTwin
    forms: list[Form]


class Rows:
    """The active rows and their relations. `signatures` have the same relations as the gradients,
    and stand in for them where those are only enclosed."""

    def __init__(self, point: Point, signatures: Sequence[Vector] | None = None) -> None:
        self.point, self._signatures = point, signatures
        self._gradients = [row.g.gradient for row in point.rows]
        self._normals = [row.normal for row in point.rows]
        self._echelons: dict[tuple[int, ...], tuple[Sequence[Form], Echelon]] = {}
        self.all = [
            Form(r.name, r.owner, {k: ONE}, r.g.gradient, r.outward if r.kind == "bend" else None)
            for k, r in enumerate(point.rows)
        ]

    def form(self, name: str, owner: str, weights: Vector) -> Form:
        if len(weights) == 1 and (form := self.all[next(iter(weights))]).weights == weights:
            return form if (form.name, form.owner) == (name, owner) else form._replace(name=name)
        return Form(name, owner, weights, combination(weights, self._gradients))

    def echelon(self, forms: Sequence[Form]) -> Echelon:
        key = tuple(map(id, forms))
        if key not in self._echelons:
            vectors = [
                combination(form.weights, self._signatures) if self._signatures else form.gradient
                for form in forms
            ]
            self._echelons[key] = list(forms), among(vectors)
        return self._echelons[key][1]

    def basis(self, forms: Sequence[Form]) -> list[Vector]:
        return [forms[k].gradient for k in self.echelon(forms).columns]

    def in_G(self, weights: Vector) -> Vector:
        return combination(weights, self._normals)

    def dependencies(self, forms: Sequence[Form]) -> list[Vector]:
        """Weights of rows. They span the relations among the forms that are not zero in G."""
        weights = [form.weights for form in forms]
        found = (combination(relation, weights) for relation in self.echelon(forms).kernel)
        return [each for each in found if any(map(sign, self.in_G(each).values()))]


class Critical:
    """K is where `held` are zero, `weak` are at most zero, and each of `vertices` is in its cone.

    If the multipliers have the largest support, the others differ from them by a relation among
    the `movable` forms.
    """

    def __init__(self, rows: Rows, ν: Sequence[Scalar]) -> None:
        self.rows, self.point = rows, rows.point
        self.held: list[Form] = []
        self.weak: list[Form] = []
        self.movable: list[Form] = []
        self.vertices: list[Vertex] = []
        self.stuck: list[Form] = []
        inner: dict[str | None, list[int]] = defaultdict(list)
        for k, row in enumerate(self.point.rows):
            inner[row.within].append(k)
        idle = {
            r.key: k for k, r in enumerate(self.point.rows) if r.key in inner and not sign(ν[k])
        }
        for k, (row, form) in enumerate(zip(self.point.rows, rows.all)):
            if row.key in idle:
                self._add_idle(k, inner[row.key])
            elif row.within in idle or row.kind == "cone":
                continue
            elif row.kind == "equality" or sign(ν[k]):
                self.held.append(form)
                self.movable.append(form)
            else:
                self.weak.append(form)
        for block in self.point.blocks:
            # Without a multiplier, it is the whole constraint that is weakly active.
            named = idle.get(self.point.rows[block.rows[0]].within or "", block.rows[0])
            self._add_block(block, self.point.rows[named].name, [ν[k] for k in block.rows])

    def _add_block(self, block: Block, name: str, ν: list[Scalar]) -> None:
        first = block.rows.start
        held, rest, movable = (
            [self.rows.form(name, name, {first + k: a for k, a in w.items()}) for w in weights]
            for weights in block.cone.exposed(ν)
        )
        self.held += held
        self.movable += movable
        if len(rest) > 1:
            self.vertices.append(Vertex(name, block.cone, rest))
        else:
            self.weak += rest

    def _add_idle(self, k: int, inner: list[int]) -> None:
        """A convex constraint without a multiplier does not determine its terms' unknowns."""
        rows, n = self.point.rows, self.point.n
        name, g = rows[k].name, rows[k].g.gradient
        kinked: dict[str, list[int]] = defaultdict(list)
        for i in inner:
            if rows[i].kind != "bend":
                kinked[rows[i].part].append(i)
        unknowns = {j for i in inner for j in rows[i].g.gradient if j >= n}
        if any(rows[i].kind == "cone" for i in inner):
            if len(kinked) > 1:
                raise Undecided(f"'{name}' has no multiplier, and a cone beside a kink")
            # Holding the row makes the norm's unknown the constraint's right-hand side.
            self.held.append(self.rows.all[k])
            unknowns -= g.keys()
        elif prod(map(len, kinked.values())) > MAX_CHOICES:
            raise Undecided(f"'{name}' has more than {MAX_CHOICES:,} active pieces")
        else:
            for pieces in product(*kinked.values()):
                weights = {k: ONE}
                for i in pieces:
                    ((j, a),) = ((j, a) for j, a in rows[i].g.gradient.items() if j >= n)
                    weights[i] = -g[j] / a
                labels = ", ".join(rows[i].name[len(rows[i].owner) + 2 : -1] for i in pieces)
                self.weak.append(
                    self.rows.form(f"{name} [{labels}]" if pieces else name, name, weights)
                )
        self.held += [Form(name, name, {}, {j: ONE}) for j in unknowns]

    @property
    def owners(self) -> list[str]:
        """The weakly active constraints and terms, sorted."""
        return sorted(
            {*(form.owner for form in self.weak + self.stuck), *(v.name for v in self.vertices)}
        )

    def extended(self, u: Vector, linear: Collection[int] | None = None) -> Vector:
        """A direction in x with its further coordinates, as the held forms fix them. `linear` has
        the positions of the bends that are released; by default u picks their sides."""
        point, further = self.point, dict[int, Scalar]()
        for form in self.held if point.size > point.n else ():
            own = [(j, a) for j, a in form.gradient.items() if j >= point.n and sign(a)]
            if len(own) == 1:
                further[own[0][0]] = -dot(form.gradient, u) / own[0][1]
        for k, form in enumerate(self.weak):
            if form.outward is not None and linear is not None:
                further[max(form.gradient)] = dot(form.outward, u) if k in linear else ZERO
        rest = range(point.n, point.size)
        return u | {j: further[j] if j in further else point.slope(j, u) for j in rest}

    def require_largest_support(self, direction: Vector | None) -> None:
        """No multiplier uses a weak row that a direction of K leaves, or that is in no relation."""
        doubtful = [form for form in self.weak if form.outward is None]
        if direction is None:
            forms = doubtful + [form for vertex in self.vertices for form in vertex.forms]
            relations = self.rows.echelon(forms + self.held).kernel if forms else []
            if any(min(relation) < len(forms) for relation in relations):
                raise Undecided("the certificate has no 'critical_direction'")
            return
        u = self.extended(direction)
        sides = [-sign(dot(form.gradient, u)) for form in doubtful]
        inside = [side_of(vertex, u) for vertex in self.vertices]
        require(
            not any(sign(dot(form.gradient, u)) for form in self.held)
            and min([*sides, *inside], default=1) >= (0 if self.point.blocks else 1),
            "the critical direction does not show that the multipliers have largest support",
        )
        stuck = [form for form, side in zip(doubtful, sides) if not side]
        if 0 in inside or any(self.point.rows[k].kind == "cone" for f in stuck for k in f.weights):
            raise Undecided("the critical direction is on the boundary of a cone")
        if stuck:
            self._hold(stuck)

    def _hold(self, stuck: list[Form]) -> None:
        """A relation that is tangent to a cone holds rows at zero on K, and moves no multiplier."""

        def used(others: list[Form]) -> set[int]:
            relations = self.rows.echelon(stuck + others).kernel
            rays = generators(relations, [{k: -ONE} for k in range(len(stuck))])[1]
            return {k for ray, tight in rays for k in range(len(stuck)) if k not in tight}

        if used(self.movable) or len(used(self.held)) < len(stuck):
            raise Undecided("the multipliers were not shown to have the largest support")
        self.weak = [form for form in self.weak if all(form is not each for each in stuck)]
        self.held, self.stuck = self.held + stuck, stuck


def side_of(vertex: Vertex, u: Vector) -> int:
    return vertex.cone.side([-dot(form.gradient, u) for form in vertex.forms])
