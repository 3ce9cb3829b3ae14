"""Problems, with the exact solution and the verdict that were built into them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from flint import fmpq

from polyhedra import Polyhedron
from verify.expression import graph
from verify.expression.graph import Node
from verify.model.problem import CompositeEquation, PolyhedralEquation, Problem
from verify.testing import linear
from verify.testing.drawing import determinants
from verify.testing.functions import PlantedFunction, indicator, variable_names
from verify.testing.linear import Matrix
from verify.testing.maps import QuadraticMap
from verify.testing.summands import Part, Summands, relations


@dataclass(frozen=True)
class Planted:
    """What all planted problems share. Matrices and column vectors are ``flint.fmpq_mat``.
    A failing property prints one as the TOML file of its problem.

    - `problem` has the exact solution `x` as its point, and that has `faces` faces.
    - `determinants` holds det ZᵀAZ for each face, of which only the sign is independent of Z, and
      `dimensions` the number of columns of each Z.
    - `regular` says that none is zero, and `stable` that they have one nonzero sign.
    - `F` is a quadratic map, with ``F(x)`` and ``F.jacobian(x)``. `has_objective` says that it is
      stated as a gradient, and `maximizes` as that of −f.
    - `parts` are the summands ∇G ∂q(G), each with `G` and `q`, whose `subgradient` is the
      multiplier.
    """

    F: QuadraticMap
    has_objective: bool
    determinants: tuple[Any, ...]
    dimensions: tuple[int, ...]
    maximizes: bool = field(default=False, kw_only=True)

    @property
    def x(self) -> Matrix:
        return self.F.centre

    @property
    def faces(self) -> int:
        return len(self.determinants)

    @property
    def regular(self) -> bool:
        """Whether no face is singular."""
        return all(self.determinants)

    @property
    def stable(self) -> bool:
        """Whether the faces' determinants have one nonzero sign."""
        return bool(min(self.determinants) > 0 or max(self.determinants) < 0)

    def _repr_pretty_(self: Any, printer: Any, cycle: bool) -> None:
        """Hypothesis prints a failing example by this."""
        printer.text(f"{type(self).__name__}(\n{self.problem.to_toml()})")

    def _smooth_part(self, powers: tuple[int, ...] = ()) -> dict[str, Any]:
        added = {i: (graph.var(i) - self.x[i, 0]) ** fmpq(5, 2) for i in powers}
        if not self.has_objective:
            F = [f + added[i] if i in added else f for i, f in enumerate(self.F.expressions())]
            return {"F": F, "point": self.x.entries()}
        f = graph.add([self.F.potential(), *added.values()])
        goal = {"maximize": -f} if self.maximizes else {"minimize": f}
        return goal | {"point": self.x.entries()}


@dataclass(frozen=True)
class PlantedPolyhedral(Planted):
    """0 ∈ F(x) + ∇G(x) N_D(G(x)). The faces are those of the critical cone of `D` at `multiplier`.

    `G` is a quadratic map. Unless it is `nondegenerate`, those may differ from the faces in x, and
    `regular` and `stable` are then no verdict.
    """

    G: QuadraticMap
    D: Polyhedron
    multiplier: Matrix
    nondegenerate: bool

    @cached_property
    def problem(self) -> PolyhedralEquation:
        names, G = variable_names(self.x.nrows()), self.G.expressions()
        if bounds := self._box():
            rows = {f"G{i + 1}": (lower, G[i], upper) for i, (lower, upper) in enumerate(bounds)}
            return PolyhedralEquation(names, constraints=rows, **self._smooth_part())
        return PolyhedralEquation(names, G=G, D=self.D, **self._smooth_part())

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return (Part(self.G, indicator(self.D, self.G.value, self.multiplier)),)

    def _box(self) -> list[tuple[Any, Any]]:
        """The bounds of each entry of G if D is a box that bounds them all, or else nothing."""
        D = self.D
        lower: list[list[Any]] = [[] for _ in range(D.ambient)]
        upper: list[list[Any]] = [[] for _ in range(D.ambient)]
        for number, (row, bound) in enumerate(zip(D.A + D.A_eq, D.b + D.b_eq)):
            entries = [(i, a) for i, a in enumerate(row) if a]
            if len(entries) != 1:
                return []
            [(i, a)] = entries
            for side in (lower, upper) if number >= len(D.A) else (upper if a > 0 else lower,):
                side[i].append(bound / a)
        bounds = [(max(l, default=None), min(u, default=None)) for l, u in zip(lower, upper)]
        # A constant body would be read back from a file as the bound of its constraint.
        is_constant = any(not any(row) for row in self.G.slope.tolist())
        return [] if (None, None) in bounds or is_constant else bounds


@dataclass(frozen=True)
class PlantedComposite(Planted):
    """0 ∈ F(x) + ∂q(x), with a `PlantedFunction` as `q`. The faces are its `pieces`."""

    q: PlantedFunction

    @cached_property
    def problem(self) -> CompositeEquation:
        return self.q.equation(**self._smooth_part())

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return (Part(QuadraticMap(self.x, self.x, linear.identity(self.x.nrows())), self.q),)


@dataclass(frozen=True)
class PlantedGeneral(Planted):
    """0 ∈ F(x) + Σ ∇Gᵢ(x) ∂qᵢ(Gᵢ(x)), with one of `parts` for each summand.

    If it `has_continuum`, at a cone's vertex, the faces are a sample, while `regular`, `stable` and
    `signs` speak of all of it. Unless it is `nondegenerate`, they are no verdict. Each variable in
    `powers` is at a lower bound, and adds its distance from there to the power 2.5 to F or the
    objective.
    """

    parts: tuple[Part, ...]
    signs: frozenset[int]
    powers: tuple[int, ...] = ()

    @staticmethod
    def of(F: QuadraticMap, summands: Summands, **fields: Any) -> "PlantedGeneral":
        parts, faces = tuple(summands.parts), summands.faces()
        A = F.slope + summands.curvature_of_G
        return PlantedGeneral(
            F,
            determinants=determinants(A, faces),
            dimensions=tuple(Z.ncols() for Z, _ in faces),
            parts=parts,
            signs=frozenset(summands.signs(A) or ()),
            **fields,
        )

    @property
    def nondegenerate(self) -> bool:
        return not relations(self.parts)

    @property
    def regular(self) -> bool:
        return 0 not in self.signs

    @property
    def stable(self) -> bool:
        return self.signs in ({1}, {-1})

    @property
    def has_continuum(self) -> bool:
        return any(part.q.is_vertex for part in self.parts)

    @cached_property
    def problem(self) -> Problem:
        return general_problem(self.x.nrows(), self.parts, (), **self._smooth_part(self.powers))


AnyPlanted = PlantedPolyhedral | PlantedComposite | PlantedGeneral


def general_problem(n: int, parts: Sequence[Part], x: Sequence[Node], **keywords: Any) -> Problem:
    """The problem in n variables whose summands are the parts, at the expressions x if given."""
    written = [(part.q, part.G.expressions(x)) for part in parts]
    keywords["constraints"] = [row for q, G in written for row in q.constraints(G)]
    if terms := [term for q, G in written for term in q.terms(G)]:
        return CompositeEquation(variable_names(n), q=graph.add(terms), **keywords)
    return PolyhedralEquation(variable_names(n), **keywords)
