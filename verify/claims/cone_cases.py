"""Cases whose q is the indicator of one cone."""

from dataclasses import replace

from hypothesis import strategies as st

from verify.claims.cases import GAMMAS, Case, GeneralCase
from verify.testing import linear
from verify.testing.cone_blocks import Cone, SecondOrder, mirror
from verify.testing.drawing import Dice, plant
from verify.testing.drawing_parts import second_order, semidefinite
from verify.testing.linear import Matrix
from verify.testing.maps import QuadraticMap
from verify.testing.planted import PlantedGeneral
from verify.testing.semidefinite import Semidefinite
from verify.testing.summands import Part, Summands


def _case(dice: Dice, cone: Cone, slope: Matrix) -> GeneralCase:
    """The equation 0 ∈ F(x) + N(x) on the cone, with F affine."""
    y = cone.x
    summands = Summands([Part(QuadraticMap(y, y, linear.identity(y.nrows())), cone)])
    F = QuadraticMap(y, -cone.subgradient, slope)
    planted = PlantedGeneral.of(F, summands, has_objective=slope == slope.transpose())
    return Case(planted, dice.choice(GAMMAS), y * 0, dice.integer(0, 99), "with a cone")


@st.composite
def projections(draw: st.DrawFn) -> GeneralCase:
    """Problems of projecting on a cone. A matrix has rational eigenvalues."""
    dice = Dice.of(draw)
    cone = dice.choice([second_order, semidefinite])(dice)
    if isinstance(cone, Semidefinite):
        I, skew = linear.identity(len(cone.d)), cone.P - cone.P.transpose()
        cone = replace(cone, P=(I - skew) * (I + skew).inv())
    E = cone.embedding
    return _case(dice, cone, E.transpose() * E)


@st.composite
def vertices(draw: st.DrawFn) -> GeneralCase:
    dice, zero = Dice.of(draw), linear.zeros(3)
    diagonal = [dice.choice([1, -1, 2, -2, 3]) for _ in range(3)]
    rows = [[a * (i == j) for j in range(3)] for i, a in enumerate(diagonal)]
    return _case(
        dice, SecondOrder(zero, zero), linear.from_rows(rows, 3) + dice.matrix(3, 3, 1) / 4
    )


@st.composite
def boundaries(draw: st.DrawFn) -> GeneralCase:
    """y and its multiplier are both on the boundary, and the one face is singular."""
    dice = Dice.of(draw)
    p = linear.column([5, *dice.choice([(5, 0), (3, 4)])])
    cone = SecondOrder(p, -mirror(p) * dice.integer(1, 3))
    faces = [(piece.Z, piece.HZ) for piece in cone.pieces()]
    return _case(dice, cone, plant(dice, faces, singular=True, symmetric=dice.flag()))
