"""Drawing the summands of a general problem: convex functions, each of its own smooth map."""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from polyhedra import Polyhedron
from verify.testing import linear
from verify.testing.block import Block
from verify.testing.cone_blocks import Cone, SecondOrder
from verify.testing.drawing import Dice
from verify.testing.drawing_functions import pythagorean, separate_terms
from verify.testing.functions import indicator
from verify.testing.linear import Matrix, above, column, zeros
from verify.testing.maps import QuadraticMap
from verify.testing.semidefinite import Semidefinite
from verify.testing.sublevel import Sublevel
from verify.testing.summands import Part, Summands, relations

# Where y and s lie in a second-order cone: 0 at the apex, 1 on the boundary, 2 inside.
_POSITIONS = [(0, 0), (1, 1), (1, 0), (0, 1), (0, 2), (0, 0), (2, 0)]


def parts(
    dice: Dice, n: int, movable: bool, conic: bool, nonlinear: bool, nondegenerate: bool
) -> tuple[list[Part], tuple[int, ...]]:
    """The summands, and the variables whose bounds carry a power. If `movable`, K is not {0}."""
    drawn = _blocks(dice, n, conic)
    n = max(n, sum(q.normals.ncols() for q in drawn))
    if movable and sum(q.local.held.nrows() for q in drawn) == n:
        n += 1
    x = dice.matrix(n)
    found = [_mapped(dice, q, x, nonlinear) for q in drawn]
    if nondegenerate or dice.flag() or movable:
        found = _made_nondegenerate(dice, found)
    powers: tuple[int, ...] = ()
    if dice.integer(0, 5) == 5:
        i, bound = dice.integer(0, n - 1), _inequality(0 if movable else dice.integer(0, 1))
        bounded = [*found, Part(QuadraticMap(x, zeros(1), -linear.unit(n, i).transpose()), bound)]
        if not relations(bounded):
            found, powers = bounded, (i,)
    if not nondegenerate and not relations(found):
        dependent = made_degenerate(dice, found)
        is_stuck = movable and not Summands(dependent).K.faces[-1].span.ncols()
        found = (
            [*found, Part(QuadraticMap(x, zeros(1), zeros(1, n)), _inequality(0))]
            if is_stuck
            else dependent
        )
    return without_constants(found), powers


def _inequality(multiplier: int) -> Block:
    return indicator(Polyhedron([[1]], [0]), zeros(1), column([multiplier]))


def _term(dice: Dice) -> Block:
    return separate_terms(dice, 1)


def _scalar_constraint(dice: Dice) -> Block:
    D = Polyhedron([[1]], [0])
    y, normal, D = dice.choice(
        [(0, 0, D), (0, 1, D), (0, 0, D), (0, -1, Polyhedron([], [], [[1]], [0])), (-1, 0, D)]
    )
    return indicator(D, column([y]), column([normal]))


def _convex_constraint(dice: Dice) -> Block:
    phi = separate_terms(dice, dice.choice([2, 1, 2]))
    multiplier, slack = dice.choice([(1, 0), (0, 0), (2, 0), (0, 1)])
    if phi.has_norm_on_kink and not slack:  # with no multiplier it would be a cone's vertex
        multiplier = multiplier or 1
    return Sublevel(phi, multiplier, slack)


def second_order(dice: Dice, vertex: bool = True) -> Cone:
    m = dice.choice([3, 3, 4])
    y, s = dice.choice([position for position in _POSITIONS if vertex or any(position)])
    w, length = pythagorean(dice, m - 1)
    y = above(column([length + (y == 2)]), w) * min(y, 1)
    s = above(column([length + (s == 2)]), -w) * min(s, 1) * fmpq(dice.integer(1, 3), 2)
    return SecondOrder(y, -s)


def semidefinite(dice: Dice, vertex: bool = True) -> Cone:
    order, shared = dice.choice([2, 3, 3]), dice.choice([1, 2, 0] if vertex else [1, 0])
    d = [0] * shared + [dice.choice([1, -1, 2, -2]) for _ in range(order - shared)]
    if max(d) <= 0 and order > 2:  # Y = 0 would take six variables
        d[-1] = 1
    return Semidefinite(dice.unimodular(order), tuple(d))


def _blocks(dice: Dice, most: int, conic: bool) -> list[Block]:
    """Blocks whose normal spaces fit into `most` variables, as far as the first allows."""
    drawn: list[Block] = [dice.choice([second_order, semidefinite])(dice)] if conic else []
    for _ in range(dice.integer(0, 2) if conic else dice.integer(1, 4)):
        if conic and dice.one_in(4):
            drawn.append(dice.choice([second_order, semidefinite])(dice, vertex=False))
        else:
            drawn.append(dice.choice([_term, _scalar_constraint, _convex_constraint, _term])(dice))
    while sum(q.normals.ncols() for q in drawn) > most and len(drawn) > 1:
        drawn.pop()
    return drawn


def _mapped(dice: Dice, q: Block, x: Matrix, nonlinear: bool) -> Part:
    """The block, of single variables or of any affine map, perhaps with curvature."""
    m, n = q.x.nrows(), x.nrows()
    if dice.flag():
        J = dice.matrix(m, n, 1)
    else:
        first = dice.integer(0, n - 1)
        J = linear.take(linear.identity(n), [(first + i) % n for i in range(m)])
    return Part(QuadraticMap(x, q.x, J, dice.products(m, n) if nonlinear else ()), q)


def _made_nondegenerate(dice: Dice, parts: Sequence[Part]) -> list[Part]:
    """Give the normals independent gradients, if they have none."""
    if not relations(parts):
        return list(parts)
    rows, changed = linear.columns(dice.unimodular(parts[0].G.slope.ncols())), []
    for part in parts:
        N, J = part.q.normals, part.G.slope
        own = linear.from_columns([rows.pop() for _ in range(N.ncols())], J.ncols()).transpose()
        changed.append(_with_slope(part, J + linear.dual_basis(N) * (own - N.transpose() * J)))
    return changed


def made_degenerate(dice: Dice, parts: Sequence[Part]) -> list[Part]:
    """Add a block with a normal whose gradient is a combination of the others'."""
    x = parts[0].G.centre
    q = dice.choice([_scalar_constraint, _term, _scalar_constraint, _convex_constraint])(dice)
    if not q.normals.ncols():
        q = _inequality(0)
    images = linear.beside(*(part.G.slope.transpose() * part.q.normals for part in parts))
    gradient = images * dice.nonzero(images.ncols(), 1)
    normal = q.normals * dice.nonzero(q.normals.ncols(), 1)
    added = _mapped(dice, q, x, nonlinear=False)
    gap = gradient.transpose() - normal.transpose() * added.G.slope
    return [*parts, _with_slope(added, added.G.slope + normal * gap / linear.square(normal))]


def _with_slope(part: Part, J: Matrix) -> Part:
    return replace(part, G=replace(part.G, slope=J))


def without_constants(parts: Sequence[Part]) -> list[Part]:
    """Curve the entries of G that would be constant, where a problem would fold them away."""
    changed = []
    for part in parts:
        G, is_cone = part.G, isinstance(part.q, Cone)
        flat = [i for i, row in enumerate(G.slope.tolist()) if not any(row)]
        if is_cone and len(flat) < G.slope.nrows() - 1:
            flat = []
        products = tuple(p for p in G.products if p[0] not in flat)
        changed.append(
            Part(replace(G, products=products + tuple((i, 0, 0, 1) for i in flat)), part.q)
        )
    return changed
