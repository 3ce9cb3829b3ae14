"""Lemma 5.1 for the indicator of a cone, and two false shortcuts to a cone's SCD regularity."""

from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

from flint import fmpq
from hypothesis import strategies as st

from verify.claims import subject
from verify.claims.cases import GAMMAS, Case, GeneralCase
from verify.claims.claim import Observation, require, require_same
from verify.claims.general import is_scd_regular
from verify.claims.oracles import subspaces
from verify.claims.oracles.continuum import is_in_continuum
from verify.claims.oracles.differences import NEARBY, jacobians_near, squared_distance
from verify.claims.oracles.verdicts import Truth
from verify.testing import linear
from verify.testing.conic import Cone, SecondOrder, mirror
from verify.testing.drawing import Dice, determinants, plant
from verify.testing.drawing_parts import second_order, semidefinite
from verify.testing.linear import Matrix, above, basis
from verify.testing.maps import QuadraticMap
from verify.testing.planted import PlantedGeneral
from verify.testing.semidefinite import Semidefinite
from verify.testing.summands import Part, Summands, signs_at_end

_PROBED_RAYS = 2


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
    E = _entries(cone)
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


def _entries(cone: Cone) -> Matrix:
    """From the oracle's coordinates to the library's, which holds a whole matrix."""
    if not isinstance(cone, Semidefinite):
        return linear.identity(cone.x.nrows())
    indices = range(len(cone.d))
    cells = list(combinations_with_replacement(indices, 2))
    rows = [[int({i, j} == {*cell}) for cell in cells] for i in indices for j in indices]
    return linear.from_rows(rows, len(cells))


def check_subspaces(case: GeneralCase) -> Observation:
    summands, gamma, dice = Summands(case.planted.parts), case.gamma, case.dice()
    cone = summands.cone
    E, prox = _entries(cone), subject.Projection(cone, gamma)
    dual, I = E * (E.transpose() * E).inv(), linear.identity(E.nrows())
    y, g = E * cone.x, dual * cone.subgradient
    z = y + g / gamma
    require(prox(z) == y, "prox(z) is not y", z=z, γ=gamma)

    def in_own_coordinates(L: Matrix) -> Matrix:
        dy, dg = subspaces.halves(L)
        return basis(above(dual.transpose() * dy, E.transpose() * dg))

    jacobians = prox.jacobians(z)
    sides = {
        "rge(B; γ(I − B))": [in_own_coordinates(above(B, (I - B) * gamma)) for B in jacobians],
        "the computed S*(∂q)": [*map(in_own_coordinates, prox.subspaces(y, g))],
    }
    isolated = subspaces.of_subdifferential(cone.isolated_pieces())
    for name, listed in sides.items():
        sampled = [L for L in listed if cone.is_vertex and L not in isolated]
        require_same({name: [L for L in listed if L not in sampled], "S*(∂q)": isolated}, γ=gamma)
        require(bool(sampled) == cone.is_vertex, f"{name} lacks the continuum")
        for dy, dg in map(subspaces.halves, sampled):
            B = dy * (dy + dg).inv()
            is_true = is_in_continuum(B, summands, B * 0, 1)
            require(is_true, f"an element of {name} is not in S*(∂q)", B=B, γ=gamma)

    # Each piece's Jacobian must be the limit of those measured in its direction.
    hints = [(piece, piece.dx, piece.dg / gamma) for piece in cone.isolated_pieces()]
    for p in [dice.choice(cone.rays()) for _ in range(_PROBED_RAYS)] if cone.is_vertex else []:
        piece = cone.over(p, theta := fmpq(dice.integer(1, 9), 10))
        hints.append((piece, piece.dx * theta, piece.dg * (1 - theta) / gamma))
    for piece, dx, dg in hints:
        X, Y = subspaces.halves(piece.tangent_space())
        B = E * X * (E.transpose() * (E * X + dual * Y / gamma)).inv() * E.transpose()
        measured = jacobians_near(prox, z, [E * dx + dual * dg], dice, probes=0)
        is_near = squared_distance(B, measured) <= NEARBY * 2**20
        require(is_near, "a piece's Jacobian is not the limit of those measured", B=B, γ=gamma)
    return Observation("a continuum" if cone.is_vertex else "finitely many Jacobians, as limits")


def _compare(case: GeneralCase, shortcut: Any) -> Observation:
    regular = is_scd_regular(Truth(case.planted))
    require(regular == bool(shortcut), "only one side is regular", **{"SCD regular": regular})
    return Observation("regular" if regular else "singular")


def check_without_curvature(case: GeneralCase) -> Observation:
    truth = Truth(case.planted)
    flat = [(Z, Z * 0) for Z, _ in truth.summands.faces()]
    return _compare(case, all(determinants(truth.A, flat)))


def check_ends_only(case: GeneralCase) -> Observation:
    summands, A = Summands(case.planted.parts), case.planted.F.slope
    cone = summands.cone
    I = linear.identity(A.nrows())
    ends = [signs_at_end(A, (I, I * 0), I, cone, theta) for theta in (0, 1)]
    return _compare(case, {0} not in ends and all(determinants(A, summands.faces(isolated=True))))
