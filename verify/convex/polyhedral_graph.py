"""The SCD subspaces of a polyhedral function, from the graph of its subdifferential.

The graph is the union of the products C × ∂q(ri C), over the cells C on which q is affine. Those
that contain (d, d*) belong to the faces of ∂q(d) that contain d*. Nothing here takes a prox.
"""

from collections import deque
from collections.abc import Iterator, Sequence

from verify.convex.function import NotOnGraph, Point, Subspace
from verify.convex.pieces import Piece, tight_names
from verify.linear.exact.elimination import CONSTANT, kernel
from verify.linear.programs.feasibility import largest_support, nonnegative_solution
from verify.linear.sparse import Matrix, Vector, add_to, support
from verify.scalars.number import ONE, Scalar, sign


def subspaces(pieces: Sequence[Piece], d: Point, d_star: Point) -> Iterator[Subspace]:
    active = _active(pieces, d)
    # Weights μ on the active pieces: Σ μₖaₖ = d*, and those of each term sum to 1.
    sums: Matrix = [{} for _ in d]
    totals: dict[int, Vector] = {}
    for k in active:
        for i, entry in pieces[k].a.items():
            sums[i][k] = entry
        if (term := pieces[k].term) is not None:
            totals.setdefault(term, {})[k] = ONE
    equations = [*sums, *totals.values()]
    targets = [*d_star, *[ONE] * len(totals)]
    signed = {k for k in active if not pieces[k].is_equality}
    weights = nonnegative_solution(
        [row | {CONSTANT: -ONE * target} for row, target in zip(equations, targets)], signed
    )
    if weights is None:
        raise NotOnGraph

    def smallest_face_with(generators: set[int]) -> frozenset[int]:
        """Add each generator that a change of the weights can bring in at no cost."""
        return frozenset(
            generators | support(largest_support(equations, signed - generators)).keys()
        )

    queue: deque[set[int]] = deque([set(active) - signed | support(weights).keys()])
    seen = set()
    while queue:
        face = smallest_face_with(queue.popleft())
        if face not in seen:
            seen.add(face)
            yield _tangent_space(pieces, face, len(d))
            queue.extend({k, *face} for k in active if k not in face)


def _active(pieces: Sequence[Piece], d: Point) -> list[int]:
    values = [piece.at(d) for piece in pieces]
    top: dict[int, Scalar] = {}
    for piece, value in zip(pieces, values):
        if piece.term is None:
            if sign(value) > 0 or (piece.is_equality and sign(value)):
                raise NotOnGraph
        elif piece.term not in top or sign(value - top[piece.term]) > 0:
            top[piece.term] = value
    gaps = [v if p.term is None else v - top[p.term] for p, v in zip(pieces, values)]
    return [k for k, gap in enumerate(gaps) if sign(gap) == 0]


def _tangent_space(pieces: Sequence[Piece], face: frozenset[int], size: int) -> Subspace:
    """Directions within the cell, times directions within the cell's subdifferential."""
    corner = {pieces[k].term: pieces[k].a for k in face}
    corner[None] = {}
    edges = []
    for k in sorted(face):
        edges.append(dict(pieces[k].a))
        add_to(edges[-1], corner[pieces[k].term], -ONE)
    along = kernel(edges, size)
    across = kernel(along, size)
    return Subspace(
        [*along, *({} for _ in across)], [*({} for _ in along), *across], tight_names(pieces, face)
    )
