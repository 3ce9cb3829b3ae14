"""From a problem's terms and constraints to its function q."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import Vector, add_to, combination, dot, scaled, support
from verify.convex.absolute import Abs
from verify.convex.box import Interval
from verify.convex.function import ConvexFunction
from verify.convex.pieces import Piece
from verify.convex.polyhedral_sum import PolyhedralSum
from verify.convex.separable import Block, SeparableSum
from verify.errors import InputError
from verify.expression.constants import constant_value
from verify.expression.jets import Convert, Tape, exactly
from verify.model.function import Function
from verify.model.lifting import smooth_part
from verify.model.problem import Problem
from verify.walk import overlapping


def has_prox(problem: Problem) -> bool:
    """Whether G is affine, and each curved term has variables of its own, plus constants."""
    curved = [arg for term in problem.terms if term.is_curved for arg in term.args]
    others = [arg for term in problem.terms if not term.is_curved for arg in term.args]
    others += [g for _, g in problem.components()]
    own = {i for arg in curved for i in arg.linear}
    return (
        problem.form != "general"
        and all([*t.linear.values()] == [1] and not (t.rest and t.rest.degree) for t in curved)
        and len(own) == len(curved)
        and not any(own and own & function.variables() for function in others)
    )


def q_of(problem: Problem, convert: Convert = exactly) -> SeparableSum:
    """The terms plus the indicator of the constraints, which must be affine.

    `convert` is applied to each constant that is not plainly rational.
    """
    n, pieces = len(problem.variables), constraint_pieces(problem, convert)
    if not has_prox(problem):
        raise InputError("the prox of this q has no closed form")
    blocks: list[Block] = []
    for t, term in enumerate(problem.terms):
        w = convert(constant_value(term.weight))
        args = [_affine(arg, n, convert) for arg in term.args]
        if sign(w) == 0:
            continue
        kind = term.function
        if term.is_curved:
            indices, centre = [min(a) for a, _ in args], [-c for _, c in args]
            settings = [convert(constant_value(node)) for node in term.settings]
            blocks.append((indices, kind.function(w, settings, centre, term.name)))
        for label, form in kind.pieces(len(args)).items():
            a, c = (
                combination(form, [a for a, _ in args]),
                dot(form, dict(enumerate(c for _, c in args))),
            )
            pieces.append(Piece(kind.piece_name(term.name, label), scaled(a, w), w * c, t))
    return SeparableSum(n, [*_polyhedral_blocks(pieces), *blocks])


def constraint_pieces(problem: Problem, convert: Convert = exactly) -> list[Piece]:
    pieces = []
    for row in smooth_part(problem).rows:
        if row.g.degree > 1:
            raise InputError(f"the constraint '{row.name}' is not affine, so it is no part of a q")
        a, c = _affine(row.g, len(problem.variables), convert)
        pieces.append(Piece(row.name, a, c, is_equality=row.is_equality))
    return pieces


def _affine(function: Function, n: int, convert: Convert) -> tuple[Vector, Scalar]:
    a, c = dict(function.linear), function.constant
    if function.rest:
        [(value, gradient, _)] = Tape([function.rest], ["q"]).run([ZERO] * n, 1)
        add_to(a, {i: convert(entry) for i, entry in gradient.items()}, ONE)
        c = c + convert(value)
    return support(a), c


def _polyhedral_blocks(pieces: Sequence[Piece]) -> Iterator[Block]:
    for group in overlapping([piece.links() for piece in pieces]):
        indices = sorted({i for k in group for i in pieces[k].a})
        position = {i: j for j, i in enumerate(indices)}
        local = [
            replace(pieces[k], a={position[i]: v for i, v in pieces[k].a.items()}) for k in group
        ]
        closed_form = _closed_form(local) if len(indices) == 1 else None
        yield indices, closed_form or PolyhedralSum(len(indices), local)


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
