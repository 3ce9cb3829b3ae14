"""Problems of both classes, with the exact solution and the verdict that were built into them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from polyhedra import Polyhedron
from verify.model.problem import CompositeEquation, PolyhedralEquation
from verify.testing import linear
from verify.testing.functions import PlantedFunction, indicator, variable_names
from verify.testing.linear import Matrix
from verify.testing.maps import QuadraticMap


@dataclass(frozen=True)
class Part:
    """One summand ∇G(x) ∂q(G(x)). The planted point of `q` is G's value and its multiplier."""

    G: QuadraticMap
    q: PlantedFunction


@dataclass(frozen=True)
class Planted:
    """What both classes share. Matrices and column vectors are ``flint.fmpq_mat``.

    `determinants` holds det ZᵀAZ for each face, of which only the sign is independent of Z, and
    `dimensions` the number of columns of each Z.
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

    def _smooth_part(self) -> dict[str, Any]:
        if not self.has_objective:
            return {"F": self.F.expressions(), "point": self.x.entries()}
        f = self.F.potential()
        goal = {"maximize": -f} if self.maximizes else {"minimize": f}
        return goal | {"point": self.x.entries()}


@dataclass(frozen=True)
class PlantedPolyhedral(Planted):
    """0 ∈ F(x) + ∇G(x) N_D(G(x)). The faces are those of the critical cone of D at `multiplier`.

    Without nondegeneracy they may differ from the faces in x, and then decide nothing.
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
    """0 ∈ F(x) + ∂q(x). The faces are the smooth pieces of gph ∂q that meet at the solution."""

    q: PlantedFunction

    @cached_property
    def problem(self) -> CompositeEquation:
        return self.q.equation(**self._smooth_part())

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return (Part(QuadraticMap(self.x, self.x, linear.identity(self.x.nrows())), self.q),)
