"""Convex functions as plain data, and the graphs of their subdifferentials from the definition.

Near any of its points, gph ∂q is a finite union of smooth pieces, each parametrised by hand here.
No proximal map is involved.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

from flint import fmpq

from polyhedra import Polyhedron
from verify.expression import graph
from verify.expression.graph import Node
from verify.model.problem import CompositeEquation
from verify.testing import linear
from verify.testing.block import Block, sign
from verify.testing.faces import cone_faces
from verify.testing.linear import Matrix, above, beside, columns, square, take, zeros
from verify.testing.local import Kink, Piece, flat
from verify.testing.maps import combined
from verify.testing.terms import Curved, Maximum, Norm


@dataclass(frozen=True)
class PlantedFunction(Block):
    """A convex q with a point (x, subgradient) of gph ∂q.

    q is the sum of `maxima` and `curved` on the set {x : A x <= b, A_eq x = b_eq}.

    `problem` has a constant F, and `x` solves it. ``pieces()`` lists the smooth pieces of gph ∂q
    that meet at the point, each with its ``tangent_space()``.
    """

    x: Matrix
    subgradient: Matrix
    maxima: tuple[Maximum, ...]
    curved: tuple[Curved, ...]
    A: Matrix
    b: Matrix
    A_eq: Matrix
    b_eq: Matrix

    @cached_property
    def problem(self) -> CompositeEquation:
        """The equation 0 ∈ −subgradient + ∂q(x), which x solves."""
        return self.equation(F=(-self.subgradient).entries(), point=self.x.entries())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis prints a failing example by this."""
        printer.text(f"{type(self).__name__}(\n{self.problem.to_toml()})")

    def equation(self, **keywords: Any) -> CompositeEquation:
        """A problem with this q. Give `F` or `minimize`."""
        names = variable_names(self.x.nrows())
        y = [graph.var(i) for i in range(len(names))]
        q = graph.add(self.terms(y))
        return CompositeEquation(names, q=q, constraints=self.constraints(y), **keywords)

    def terms(self, y: Sequence[Node]) -> list[Node]:
        return [term.expression(y) for term in self._terms]

    def constraints(self, y: Sequence[Node]) -> list[Any]:
        rows = [(None, a, c) for a, c in zip(columns(self.A.transpose()), self.b.entries())]
        rows += [(c, a, c) for a, c in zip(columns(self.A_eq.transpose()), self.b_eq.entries())]
        return [(lower, combined(a, y), upper) for lower, a, upper in rows]

    def domain(self) -> Block:
        return replace(self, subgradient=self.x * 0, maxima=(), curved=())

    @property
    def value(self) -> Any:
        return sum(term.value(self.x, self.subgradient) for term in self._terms)

    @property
    def names(self) -> list[str]:
        return [term.name for term in self._terms]

    @property
    def is_round(self) -> bool:
        return any(isinstance(term, Norm) for term in self.curved)

    @property
    def has_norm_on_kink(self) -> bool:
        return bool(self._balls)

    def kinks(self) -> list[Kink]:
        return [kink for term in self.curved for kink in term.kinks(self.x)]

    def depth(self, g: Matrix) -> int:
        balls = (sign(norm.weight**2 - square(take(g, norm.indices))) for norm in self._balls)
        return min([super().depth(g), *balls])

    @property
    def _terms(self) -> list[Maximum | Curved]:
        return [*self.maxima, *self.curved]

    @property
    def _balls(self) -> list[Norm]:
        norms = (term for term in self.curved if isinstance(term, Norm))
        return [norm for norm in norms if take(self.x, norm.indices) == norm.centre]

    def pieces(self, x: Matrix | None = None, g: Matrix | None = None) -> list[Piece]:
        """The pieces of gph ∂q that meet at (x, g), by default the planted point."""
        x, g = self.x if x is None else x, self.subgradient if g is None else g
        blocks = [self._polyhedral_pieces(x, g), *(term.pieces(x, g) for term in self.curved)]
        return [
            Piece(
                beside(*(part.Z for part in parts)),
                beside(*(part.HZ for part in parts)),
                beside(*(part.N for part in parts)),
                sum((part.dx for part in parts), x * 0),
                sum((part.dg for part in parts), x * 0),
            )
            for parts in product(*blocks)
        ]

    def _polyhedral_pieces(self, x: Matrix, g: Matrix) -> Iterator[Piece]:
        """Each piece is cell × ∂q(cell), for a cell on which q is affine with the subgradient g.

        With one height t for each maximum, those cells are the faces of the cone of all (u, t)
        with u feasible, t at least each active gradient times u, and Σt = g·u.
        """
        n, m = x.nrows(), len(self.maxima)
        curved = take(linear.identity(n), [i for term in self.curved for i in term.indices])
        g = g - curved.transpose() * curved * g
        slack = (self.b - self.A * x).entries()
        rows = [(k, a) for k, term in enumerate(self.maxima) for a in term.active_gradients(x)]
        rows += [(m, a) for a, gap in zip(columns(self.A.transpose()), slack) if not gap]
        lifted = [above(a, -linear.unit(m, k)) for k, a in rows]
        fixed = above(self.A_eq, curved)
        balance = above(-g, linear.column([1] * m)).transpose()
        equalities = above(beside(fixed, zeros(fixed.nrows(), m)), balance)
        for face in cone_faces(linear.from_columns(lifted, n + m).transpose(), equalities):
            *hulls, normals = (
                [a for i, (k, a) in enumerate(rows) if k == term and i in face.tight]
                for term in range(m + 1)
            )
            edges = [a - hull[0] for hull in hulls for a in hull[1:]]
            centre = sum((a * fmpq(1, len(hull)) for hull in hulls for a in hull), x * 0)
            yield flat(
                take(face.span, range(n)),
                linear.basis(beside(self.A_eq.transpose(), *edges, *normals)),
                take(face.inside, range(n)),
                sum(normals, centre) - g,
            )


def indicator(D: Polyhedron, y: Matrix, normal: Matrix) -> PlantedFunction:
    A, A_eq = linear.from_rows(D.A, D.ambient), linear.from_rows(D.A_eq, D.ambient)
    return PlantedFunction(y, normal, (), (), A, linear.column(D.b), A_eq, linear.column(D.b_eq))


def variable_names(n: int) -> list[str]:
    return [f"x{i}" for i in range(1, n + 1)]
