"""From a problem's terms and constraints to its function q.

Each term or constraint is affine pieces, or one curved function of affine arguments. The prox has a
closed form if no curved function shares a variable with anything else, except in a sparse group.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from math import prod

from verify.convex.absolute import Abs
from verify.convex.ball import Ball
from verify.convex.box import Interval
from verify.convex.composed import Composed
from verify.convex.function import ConvexFunction, EmptySet
from verify.convex.kind import Kind
from verify.convex.norm import GroupNorm
from verify.convex.pieces import Piece
from verify.convex.polyhedral_sum import PolyhedralSum
from verify.convex.second_order import SecondOrderIndicator
from verify.convex.semidefinite import Semidefinite
from verify.convex.separable import Block, SeparableSum
from verify.convex.sparse_group import SparseGroup
from verify.errors import InputError
from verify.expression.constants import constant_value
from verify.expression.jets import Convert, Tape, exactly
from verify.linear.sparse import Vector, add_to, combination, dot, scaled, support
from verify.model.constraints import MatrixConstraint
from verify.model.function import Function
from verify.model.lifting import Forms, smooth_part
from verify.model.problem import Problem
from verify.model.sides import Side
from verify.model.system import Row
from verify.model.terms import Term
from verify.scalars.elementary import sqrt
from verify.scalars.number import ONE, ZERO, Scalar, sign
from verify.walk import overlapping

Affine = tuple[Vector, Scalar]
# A curved function, with its name.
Curved = tuple[str, Block]
_MAX_ROWS_OF_ONE_CONSTRAINT = 256


class NoClosedForm(InputError):
    def __str__(self) -> str:
        return f"the prox of this q has no closed form: {self.args[0]}"


def has_prox(problem: Problem) -> bool:
    """Whether `q_of` can give the prox."""
    try:
        q_of(problem)
    except (NoClosedForm, EmptySet) as error:
        return isinstance(error, EmptySet)
    return True


def has_prox_formula(problem: Problem) -> bool:
    """Whether the Jacobians of the prox are also known as formulas in γ and the parameters: G is
    affine, and each curved term has variables of its own, plus constants."""
    curved = [arg for term in problem.terms if term.is_curved for arg in term.args]
    others = [arg for term in problem.terms if not term.is_curved for arg in term.args]
    others += [g for _, g in problem.components()]
    own = {i for arg in curved for i in arg.linear}
    return (
        problem.form != "general"
        and all(_is_known(term) for term in problem.terms)
        and all([*t.linear.values()] == [1] and not (t.rest and t.rest.degree) for t in curved)
        and len(own) == len(curved)
        and not any(own and own & function.variables() for function in others)
    )


def q_of(problem: Problem, convert: Convert = exactly) -> SeparableSum:
    """The terms plus the indicator of the constraints. Raises `NoClosedForm`.

    `convert` is applied to each constant that is not plainly rational, except in the arguments of
    curved functions, which must stay exactly orthogonal.
    """
    forms, parts = Forms(problem), _Parts(len(problem.variables), convert)
    for i, row in enumerate(forms.smooth.rows):
        if i in forms.sides:
            parts.add_side(forms.sides[i])
        else:
            parts.add_row(row)
    for number, term in enumerate(forms.terms):
        parts.add_term(term, number)
    for cone in problem.cones:
        parts.add_cone(cone)
    return _assembled(parts.n, parts.pieces, parts.curved)


def constraint_pieces(problem: Problem, convert: Convert = exactly) -> list[Piece]:
    """The constraints, which must be affine."""
    parts = _Parts(len(problem.variables), convert)
    return [parts.piece(row) for row in smooth_part(problem).rows]


def _is_known(term: Term) -> bool:
    return not term.is_curved or type(term.function).function is not Kind.function


class _Parts:
    """The summands of q, in n variables."""

    def __init__(self, n: int, convert: Convert) -> None:
        self.n, self.convert = n, convert
        self.pieces: list[Piece] = []
        self.curved: list[Curved] = []

    def affine(self, name: str, function: Function, convert: Convert = exactly) -> Affine:
        if function.degree > 1:
            raise NoClosedForm(f"'{name}' is not affine, or has an argument that is not")
        a, c = dict(function.linear), function.constant
        if function.rest:
            [(value, gradient, _)] = Tape([function.rest], ["q"]).run([ZERO] * self.n, 1)
            add_to(a, {i: convert(entry) for i, entry in gradient.items()}, ONE)
            c = c + convert(value)
        return support(a), c

    def piece(self, row: Row) -> Piece:
        a, c = self.affine(row.name, row.g, self.convert)
        return Piece(row.name, a, c, is_equality=row.is_equality)

    def term_pieces(self, term: Term) -> dict[str, Affine]:
        w = self.convert(constant_value(term.weight))
        slopes, constants = zip(*(self.affine(term.name, t, self.convert) for t in term.args))
        return {
            label: (scaled(combination(form, slopes), w), w * dot(form, dict(enumerate(constants))))
            for label, form in term.function.pieces(len(slopes)).items()
        }

    def add_term(self, term: Term, number: int) -> None:
        kind, name = term.function, term.name
        if not _is_known(term):
            raise NoClosedForm(f"none is known for '{name}'")
        if not term.is_curved:
            for label, (a, c) in self.term_pieces(term).items():
                self.pieces.append(Piece(kind.piece_name(name, label), a, c, number))
            return
        w, *settings = (self.convert(constant_value(v)) for v in (term.weight, *term.settings))
        slopes, constants = zip(*(self.affine(name, t) for t in term.args))
        f = kind.function(w, settings, [-self.convert(c) for c in constants], name)
        self.add_curved(name, f, [(a, ZERO) for a in slopes])

    def add_row(self, row: Row) -> None:
        g = row.g
        diagonal = [g.Q[i].get(i, ZERO) if len(g.Q[i]) == 1 else ZERO for i in g.Q]
        is_round = (
            len(diagonal) > 1 and len({*diagonal}) == 1 and all(sign(a) > 0 for a in diagonal)
        )
        if row.is_equality or not is_round or g.variables() != g.Q.keys():
            self.pieces.append(self.piece(row))
            return
        a, c = self.affine(row.name, replace(g, Q={}))
        centre = [-a.get(i, ZERO) / diagonal[0] for i in g.Q]
        square = sum(t * t for t in centre) - 2 * c / diagonal[0]
        self.add_ball(row.name, square, [({i: ONE}, -t) for i, t in zip(g.Q, centre)])

    def add_ball(self, name: str, square: Scalar, args: Sequence[Affine]) -> None:
        if sign(square) < 0:
            raise EmptySet([name])
        if sign(square) == 0:
            self.pieces += [Piece(name, a, self.convert(c), is_equality=True) for a, c in args]
        else:
            ball = Ball(self.convert(square), [-self.convert(c) for _, c in args], name)
            self.add_curved(name, ball, [(a, ZERO) for a, _ in args])

    def add_side(self, side: Side) -> None:
        """rest + Σ terms <= 0 is a polyhedron, a ball or a second-order cone."""
        name, terms = side.row.name, side.terms
        if not any(term.is_curved for term in terms):
            rest = self.affine(name, side.rest, self.convert)
            options = [self.term_pieces(term) for term in terms]
            if prod(map(len, options)) > _MAX_ROWS_OF_ONE_CONSTRAINT:
                raise NoClosedForm(f"'{name}' has more than {_MAX_ROWS_OF_ONE_CONSTRAINT} facets")
            for labels in product(*options):
                slopes, constants = zip(rest, *(each[k] for each, k in zip(options, labels)))
                a = support(combination(dict.fromkeys(range(len(slopes)), ONE), slopes))
                self.pieces.append(Piece(f"{name} [{', '.join(labels)}]", a, sum(constants)))
            return
        if [term.kind for term in terms] != ["norm"]:
            raise NoClosedForm(f"none is known for '{name}'")
        (a, c), w = self.affine(name, side.rest), constant_value(terms[0].weight)
        tail = [self.affine(name, t) for t in terms[0].args]
        if not a:
            self.add_ball(name, -sign(c) * c * c / (w * w), tail)
            return
        # The head is scaled to the length of the other arguments, and the cone widened to match.
        first = tail[0][0] or a
        ratio = sqrt(dot(a, a) / dot(first, first))
        cone = SecondOrderIndicator(len(tail) + 1, name, ratio / w)
        self.add_curved(name, cone, [(scaled(a, -1 / ratio), -c / ratio), *tail])

    def add_cone(self, cone: MatrixConstraint) -> None:
        if type(cone) is not MatrixConstraint:
            raise NoClosedForm(f"none is known for '{cone.name}'")
        args = [self.affine(cone.name, t) for t in cone.args]
        indicator, places = Semidefinite(cone.order).indicator(cone.name)
        self.add_curved(cone.name, indicator, args, places)

    def add_curved(
        self, name: str, f: ConvexFunction, args: Sequence[Affine], places: Sequence[int] = ()
    ) -> None:
        """Coordinate k of f is argument `places[k]`, by default k."""
        slopes, constants = [a for a, _ in args], [c for _, c in args]
        indices, places = [*dict.fromkeys(i for a in slopes for i in a)], places or range(len(args))
        if len(indices) == len(places) and [*args] == [({i: ONE}, ZERO) for i in indices]:
            self.curved.append((name, (indices, f)))
            return
        alpha = dot(slopes[0], slopes[0])
        if not sign(alpha) or any(
            sign(places.count(k) * dot(a, b) - alpha * int(k == m))
            for k, a in enumerate(slopes)
            for m, b in enumerate(slopes[: k + 1])
        ):
            hint = ", as those of psd([[a, b/sqrt(2)], [b/sqrt(2), c]]) are in the Frobenius norm"
            raise NoClosedForm(
                f"the arguments of '{name}' are not orthogonal and equally long"
                + hint * (len(places) > len(args))
            )
        rows = [_renumbered(a, indices) for a in slopes]
        self.curved.append((name, (indices, Composed(f, rows, constants, len(indices), places))))


def _renumbered(a: Vector, indices: Sequence[int]) -> Vector:
    position = {i: j for j, i in enumerate(indices)}
    return {position[i]: entry for i, entry in a.items()}


def _assembled(n: int, pieces: Sequence[Piece], curved: Sequence[Curved]) -> SeparableSum:
    links = [*(piece.links() for piece in pieces), *(indices for _, (indices, _) in curved)]
    blocks = []
    for group in overlapping(links):
        flat = [pieces[k] for k in group if k < len(pieces)]
        others = [curved[k - len(pieces)] for k in group if k >= len(pieces)]
        if not others:
            blocks.append(_polyhedral(flat))
        else:
            blocks.append(others[0][1] if len(group) == 1 else _sparse_group(flat, others))
    return SeparableSum(n, blocks)


def _sparse_group(pieces: Sequence[Piece], curved: Sequence[Curved]) -> Block:
    """The widest norm must hold all the rest, and every kink must pass through its centre."""
    (name, (indices, norm)), *others = sorted(curved, key=lambda each: -each[1][1].size)
    refusal = NoClosedForm(f"'{name}' shares variables with another term or constraint")
    if not isinstance(norm, GroupNorm):
        raise refusal
    centre = dict(zip(indices, norm.centre))
    level: dict[int | None, Scalar] = {None: ZERO}
    for piece in pieces:
        value = dot(piece.a, centre) + piece.c
        if piece.a.keys() - centre.keys() or sign(value - level.setdefault(piece.term, value)):
            raise refusal
    for _, (own, f) in others:
        if not (isinstance(f, GroupNorm) and centre.keys() >= set(own)):
            raise refusal
        if any(sign(c - centre[i]) for i, c in zip(own, f.centre)):
            raise refusal
    inner = _assembled(
        len(indices),
        [replace(piece, a=_renumbered(piece.a, indices)) for piece in pieces],
        [(label, ([*map(indices.index, own)], f)) for label, (own, f) in others],
    )
    return indices, SparseGroup(norm, inner)


def _polyhedral(pieces: Sequence[Piece]) -> Block:
    indices = sorted({i for piece in pieces for i in piece.a})
    position = {i: j for j, i in enumerate(indices)}
    local = [replace(p, a={position[i]: v for i, v in p.a.items()}) for p in pieces]
    closed_form = _closed_form(local) if len(indices) == 1 else None
    return indices, closed_form or PolyhedralSum(len(indices), local)


def _closed_form(pieces: list[Piece]) -> ConvexFunction | None:
    """The interval or the absolute value that pieces in one variable make up, if they do."""
    by_side = {sign(piece.a.get(0, ZERO)): piece for piece in pieces}
    if len(by_side) < len(pieces) or 0 in by_side or any(piece.is_equality for piece in pieces):
        return None
    root = {side: -piece.c / piece.a[0] for side, piece in by_side.items()}
    if all(piece.term is None for piece in pieces):
        names = [by_side.get(side, pieces[0]).name for side in (-1, 1)]
        return Interval(root.get(-1), root.get(1), names)
    # Only the two pieces of an absolute value share a name.
    if len(pieces) == 2 and pieces[0].name == pieces[1].name:
        return Abs(by_side[1].a[0], root[1], pieces[0].name)
    return None
