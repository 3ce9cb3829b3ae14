"""Hypothesis strategies for cones, polyhedra, convex functions and problems with a known solution.

Random data are almost never degenerate or singular, so both are planted. Instances are built
directly, never filtered, from small integers that shrink towards zero. Faces are listed by brute
force, so keep the dimension to about 6. An option that is left as None is drawn, but not evenly:
for a fixed share of singular problems, run one test for each value.
"""

from hypothesis import strategies as st

from polyhedra import Cone, Polyhedron
from verify.errors import InputError
from verify.testing import drawing_parts, linear
from verify.testing.drawing import (
    Dice,
    Products,
    determinants,
    normal_vector,
    padded_cone,
    plant,
    slack_rows,
)
from verify.testing.drawing_functions import planted_function
from verify.testing.faces import cone_faces
from verify.testing.functions import PlantedFunction
from verify.testing.linear import Matrix, above, zeros
from verify.testing.maps import QuadraticMap
from verify.testing.planted import PlantedComposite, PlantedGeneral, PlantedPolyhedral
from verify.testing.summands import Summands, balancing

__all__ = [
    "PlantedComposite",
    "PlantedFunction",
    "PlantedGeneral",
    "PlantedPolyhedral",
    "composite_equations",
    "cones",
    "convex_functions",
    "general_equations",
    "polyhedra",
    "polyhedral_equations",
]


@st.composite
def cones(draw: st.DrawFn, max_dimension: int = 4) -> Cone:
    """Cones, among them non-simplicial ones and ones with lines, equalities or redundant rows."""
    dice = Dice.of(draw)
    n = _dimension(dice, max_dimension)
    A, A_eq = padded_cone(dice, n, dice.size(n))
    mixing = dice.unimodular(n)
    return Cone((A * mixing).tolist(), (A_eq * mixing).tolist(), ambient=n)


@st.composite
def polyhedra(draw: st.DrawFn, max_dimension: int = 4) -> Polyhedron:
    """Nonempty polyhedra: one of `cones`, moved and cut by a few more rows."""
    dice, cone = Dice.of(draw), draw(cones(max_dimension))
    n = cone.ambient
    A, A_eq = linear.from_rows(cone.A, n), linear.from_rows(cone.A_eq, n)
    return _polyhedron(dice.matrix(n), A, A_eq, *slack_rows(dice, n))


@st.composite
def convex_functions(
    draw: st.DrawFn, max_variables: int = 4, *, curved: bool | None = None
) -> PlantedFunction:
    """Functions q with a point of gph ∂q, most often one where several smooth pieces meet.

    `curved` asks for a norm or Huber term, or for none.
    """
    dice = Dice.of(draw)
    return planted_function(dice, _dimension(dice, max_variables), dice.flag(curved))


@st.composite
def polyhedral_equations(
    draw: st.DrawFn,
    max_variables: int = 4,
    *,
    singular: bool | None = None,
    objective: bool | None = None,
    maximize: bool | None = False,
    nonlinear: bool | None = None,
    nondegenerate: bool = True,
) -> PlantedPolyhedral:
    """Problems 0 ∈ F(x) + ∇G(x) N_D(G(x)) with an exact solution.

    `singular` plants a singular face, or rules one out. `objective` makes F a gradient, and
    `maximize` states it as a maximisation. `nonlinear` gives G curvature. With
    `nondegenerate=False`, Assumption 1 fails.
    """
    dice = Dice.of(draw)
    n, singular, box = _dimension(dice, max_variables), dice.flag(singular), dice.one_in(4)
    x, r = dice.matrix(n), dice.size(n)
    s = r + dice.choice([0, 0, 1])
    # The active rows involve the first r entries of G alone, and those have independent gradients.
    A, A_eq = padded_cone(dice, s, r, box)
    J = above(linear.take(dice.unimodular(n), range(r)), dice.matrix(s - r, n))
    if not box:
        mixing = dice.unimodular(s)
        A, A_eq, J = A * mixing, A_eq * mixing, mixing.inv() * J
    if not nondegenerate:
        J = J - linear.projector(_lost_normal(dice, above(A, A_eq).transpose())) * J
    multiplier = normal_vector(dice, A, A_eq)
    spans = _face_spans(A, A_eq, multiplier, J)
    if singular and not spans[-1].ncols():  # the critical cone is {0}, so release its rows
        multiplier, A, A_eq = zeros(s), linear.take(above(A, A_eq), [0]), zeros(0, s)
        spans = _face_spans(A, A_eq, multiplier, J)
    G = QuadraticMap(x, dice.matrix(s), J, dice.products(s, n, 1) if dice.flag(nonlinear) else ())
    faces, objective = [(Z, Z * 0) for Z in spans], dice.flag(objective)
    lagrangian = plant(dice, faces, singular, objective)
    slope = lagrangian - G.hessian(multiplier)
    return PlantedPolyhedral(
        QuadraticMap(x, -J.transpose() * multiplier, slope, _products(dice, n, objective)),
        objective,
        determinants(lagrangian, faces),
        tuple(Z.ncols() for Z in spans),
        G,
        _polyhedron(G.value, A, A_eq, *slack_rows(dice, s, box)),
        multiplier,
        nondegenerate,
        maximizes=objective and dice.flag(maximize),
    )


@st.composite
def composite_equations(
    draw: st.DrawFn,
    max_variables: int = 4,
    *,
    singular: bool | None = None,
    objective: bool | None = None,
    maximize: bool | None = False,
    curved: bool | None = None,
) -> PlantedComposite:
    """Problems 0 ∈ F(x) + ∂q(x) with an exact solution.

    `singular` plants a singular face, or rules one out. `objective` makes F a gradient, and
    `maximize` states it as a maximisation. `curved` asks for a norm or Huber term, or for none.
    """
    dice = Dice.of(draw)
    n, singular, curved = _dimension(dice, max_variables), dice.flag(singular), dice.flag(curved)
    q = planted_function(dice, n, curved)
    pieces = q.pieces()
    if singular and not any(piece.Z.ncols() for piece in pieces):  # x cannot move: free one entry
        q = planted_function(dice, n, curved, movable=True)
        pieces = q.pieces()
    faces, objective = [(piece.Z, piece.HZ) for piece in pieces], dice.flag(objective)
    slope = plant(dice, faces, singular, objective)
    return PlantedComposite(
        QuadraticMap(q.x, -q.subgradient, slope, _products(dice, n, objective)),
        objective,
        determinants(slope, faces),
        tuple(Z.ncols() for Z, _ in faces),
        q,
        maximizes=objective and dice.flag(maximize),
    )


@st.composite
def general_equations(
    draw: st.DrawFn,
    max_variables: int = 4,
    *,
    singular: bool | None = None,
    objective: bool | None = None,
    maximize: bool | None = False,
    nonlinear: bool | None = None,
    conic: bool | None = None,
    nondegenerate: bool = True,
) -> PlantedGeneral:
    """Problems 0 ∈ F(x) + Σ ∇Gᵢ(x) ∂qᵢ(Gᵢ(x)) with an exact solution.

    `conic` asks for a second-order or semidefinite cone, or for none. The other options are those
    of `polyhedral_equations`. There are more variables if one qᵢ needs them to be nondegenerate.

    A second-order cone has three or four dimensions. A matrix has order two or three, and shares up
    to two zero eigenvalues with its multiplier. At most one cone is at a vertex.
    """
    dice = Dice.of(draw)
    n, singular, objective = (
        _dimension(dice, max_variables),
        dice.flag(singular),
        dice.flag(objective),
    )
    options = dice.flag(conic), dice.flag(nonlinear), nondegenerate
    parts, powers = drawing_parts.parts(dice, n, singular, *options)
    summands, x = Summands(parts), parts[0].G.centre
    A, I = (
        plant(dice, summands.faces(every_side=not singular), singular, objective),
        linear.identity(x.nrows()),
    )
    # A sample cannot show a continuum to be regular, but a large enough shift makes it so.
    while not singular and 0 in (summands.signs(A, every_side=True) or {0}):
        A += I
    products = _products(dice, x.nrows(), objective)
    return PlantedGeneral.of(
        QuadraticMap(x, balancing(parts), A - summands.curvature_of_G, products),
        summands,
        has_objective=objective,
        maximizes=objective and dice.flag(maximize),
        powers=powers,
    )


def _dimension(dice: Dice, most: int) -> int:
    if not isinstance(most, int) or most < 1:
        raise InputError(f"the largest dimension must be a positive integer, not {most!r}")
    return dice.size(most)


def _polyhedron(apex: Matrix, A: Matrix, A_eq: Matrix, cuts: Matrix, gaps: Matrix) -> Polyhedron:
    b, b_eq = above(A * apex, cuts * apex + gaps).entries(), (A_eq * apex).entries()
    return Polyhedron(above(A, cuts).tolist(), b, A_eq.tolist(), b_eq, ambient=apex.nrows())


def _lost_normal(dice: Dice, normals: Matrix) -> Matrix:
    """A vector in the span of the normals. Their sum is one that breaks Robinson's CQ too."""
    total: Matrix = sum(linear.columns(normals), zeros(normals.nrows()))
    if any(total.entries()) and dice.integer(0, 2) < 2:
        return total
    independent = linear.basis(normals)
    return independent * dice.nonzero(independent.ncols(), 1)


def _face_spans(A: Matrix, A_eq: Matrix, multiplier: Matrix, J: Matrix) -> list[Matrix]:
    faces = cone_faces(A, above(A_eq, multiplier.transpose()))
    return [linear.kernel(linear.complement(face.span).transpose() * J) for face in faces]


def _products(dice: Dice, n: int, gradient: bool) -> Products:
    products = dice.products(n, n)
    if not gradient:
        return products
    return tuple(p for i, j, k, c in products for p in [(i, j, k, c), (j, k, i, c), (k, i, j, c)])
