"""What a claim is checked on: a planted problem, and the choices that the statement leaves free."""

from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from typing import Any, Generic, TypeVar

from flint import fmpq
from hypothesis import strategies as st

from verify.formats.toml_file import dumps
from verify.testing.drawing import Dice
from verify.testing.linear import Matrix
from verify.testing.strategies import (
    PlantedComposite,
    PlantedGeneral,
    PlantedPolyhedral,
    composite_equations,
    general_equations,
    polyhedral_equations,
)

Instance = TypeVar("Instance", PlantedPolyhedral, PlantedComposite, PlantedGeneral)
GAMMAS = [fmpq(2), fmpq(1), fmpq(1, 2), fmpq(3), fmpq(2, 7), fmpq(10), fmpq(1, 10)]


@dataclass(frozen=True)
class Case(Generic[Instance]):
    """`u` is S(x) or u_γ(x) at the planted x: zero, unless the case was moved off its solution.

    A report splits the outcomes by `family`, if there is one.
    """

    planted: Instance
    gamma: Any
    u: Matrix
    salt: int
    family: str = ""

    @cached_property
    def text(self) -> str:
        """The problem file. Two cases count as distinct only if their files differ."""
        return dumps(self.planted.problem)

    def dice(self) -> Dice:
        """The source of directions and selections, the same on every check of this case."""
        return Dice(Random(f"{self.salt} {self.text}").randint)

    @property
    def faces(self) -> int:
        """Their number, or 0 for a continuum."""
        p = self.planted
        return 0 if isinstance(p, PlantedGeneral) and p.has_continuum else p.faces

    def features(self) -> list[str]:
        p = self.planted
        # A kink of curvature doubles the faces without changing their dimensions.
        kinks = sum(len(part.q.kinks()) for part in p.parts)
        simplicial_faces = 2 ** (max(p.dimensions) - min(p.dimensions) + kinks)
        present = {
            "objective": p.has_objective,
            "maximisation": p.maximizes,
            "nonsymmetric F′": p.F.slope != p.F.slope.transpose(),
            "exactly one singular face of several": p.faces > 1 == p.determinants.count(0),
            "singular only between the smallest and largest faces": not p.regular
            and all(
                min(p.dimensions) < k < max(p.dimensions)
                for k, determinant in zip(p.dimensions, p.determinants)
                if not determinant
            ),
            "away from a solution": any(self.u.entries()),
            "nonlinear G": any(part.G.products for part in p.parts),
            "non-simplicial cone": self.faces > simplicial_faces,
            "power 2.5 at a bound": isinstance(p, PlantedGeneral) and p.powers,
            "nonzero multiplier on the boundary of the normal cone": (
                isinstance(p, PlantedPolyhedral) and p.faces > 1 and any(p.multiplier.entries())
            ),
        } | {name: True for part in p.parts for name in part.q.names}
        return [name for name, found in present.items() if found]


PolyhedralCase = Case[PlantedPolyhedral]
CompositeCase = Case[PlantedComposite]
GeneralCase = Case[PlantedGeneral]


@st.composite
def polyhedral_cases(
    draw: st.DrawFn, /, size: int = 4, moved: bool = False, **options: Any
) -> PolyhedralCase:
    """If `moved`, F and G are shifted so that S(x) = u, with the same critical cone and L′."""
    dice, p = Dice.of(draw), draw(polyhedral_equations(size, maximize=None, **options))
    u = dice.nonzero(p.x.nrows()) if moved else p.x * 0
    F, G = replace(p.F, value=p.F.value - u), replace(p.G, value=p.G.value - p.G.slope * u)
    return Case(replace(p, F=F, G=G), fmpq(1), u, dice.integer(0, 99))


@st.composite
def composite_cases(
    draw: st.DrawFn, /, size: int = 4, moved: bool = False, **options: Any
) -> CompositeCase:
    """If `moved`, F is shifted so that u_γ(x) = u leads to the planted point of gph ∂q."""
    dice, p = Dice.of(draw), draw(composite_equations(size, maximize=None, **options))
    u, gamma = dice.nonzero(p.x.nrows()) if moved else p.x * 0, dice.choice(GAMMAS)
    F = replace(p.F, centre=p.x - u, value=p.F.value - u * gamma)
    return Case(replace(p, F=F), gamma, u, dice.integer(0, 99))


@st.composite
def general_cases(draw: st.DrawFn, /, size: int = 4, *, conic: bool, **options: Any) -> GeneralCase:
    dice, p = Dice.of(draw), draw(general_equations(size, maximize=None, conic=conic, **options))
    name = "with a cone" if conic else "general"
    return Case(p, dice.choice(GAMMAS), p.x * 0, dice.integer(0, 99), name)


def family(name: str, cases: st.SearchStrategy[Case[Any]]) -> st.SearchStrategy[Case[Any]]:
    return cases.map(lambda case: replace(case, family=name))
