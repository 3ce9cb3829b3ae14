"""A planted problem with another A, which only just passes or fails some check.

A random A fails most checks by a wide margin, and so leaves most of the audit unvisited.
"""

from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq

from verify.claims.oracles.verdicts import Truth, is_positive
from verify.testing import linear
from verify.testing.drawing import Dice, determinants
from verify.testing.linear import Matrix
from verify.testing.local import Local
from verify.testing.maps import QuadraticMap
from verify.testing.planted import AnyPlanted

_BISECTIONS = 9


def on_edges(truth: Truth, dice: Dice) -> Iterator[AnyPlanted]:
    p, n, is_symmetric = truth.planted, truth.A.nrows(), dice.one_in(3)
    R = dice.matrix(n, n, 3)
    definite = linear.identity(n) + (R * R.transpose() if is_symmetric else R - R.transpose())
    matrices = [*_of_stability(truth, definite, dice), *_of_sosc(truth, R + R.transpose(), dice)]
    if truth.summands.vertex:
        matrices += [*_at_vertex(truth, definite, dice)]
    for A in matrices:
        F = QuadraticMap(p.x, p.F.value, p.F.slope + A - truth.A)
        yield replace(p, F=F, has_objective=A.transpose() == A)


def _of_stability(truth: Truth, definite: Matrix, dice: Dice) -> Iterator[Matrix]:
    """Each face's determinant is affine in a change of rank one. Stop at the first zero."""
    n, faces = definite.nrows(), truth.summands.faces()
    a = dice.matrix(n, 1, 3)
    change = a * (a if definite == definite.transpose() else dice.matrix(n, 1, 3)).transpose()
    before, after = (determinants(A, faces) for A in (definite, definite - change))
    if roots := [old / (old - new) for old, new in zip(before, after) if new != old]:
        yield definite - change * min(roots, key=abs)


def _of_sosc(truth: Truth, S: Matrix, dice: Dice) -> Iterator[Matrix]:
    """Bisect a shift of S, at times with one line of K kept flat."""
    I, lines = linear.identity(S.nrows()), linear.columns(truth.K.faces[0].span)
    P = I - linear.projector(dice.choice(lines)) if lines and dice.flag() else I
    low, high = fmpq(-32), fmpq(32)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        holds = is_positive(P * (S + I * middle) * P + I - P, truth.K)
        low, high = (low, middle) if holds else (middle, high)
    yield from (P * (S + I * shift) * P for shift in (low, high))


def _at_vertex(truth: Truth, definite: Matrix, dice: Dice) -> Iterator[Matrix]:
    summands, cone = truth.summands, truth.summands.cone
    assert summands.vertex
    J = summands.vertex.G.slope
    rows = cone.lorentz * J
    axis = linear.take(rows, [0])
    # A form with one sign on the cone's boundary can pass or fail without being definite.
    for head, tail in ((8, -4), dice.choice([(4, -8), (-8, 4), (-4, 8), (-4, -4)])):
        yield (
            definite / 8 + rows.transpose() * rows * tail + axis.transpose() * axis * (head - tail)
        )

    # Make a u on a boundary ray solve the linearised equation, with a multiplier that is not zero.
    piece = cone.over(dice.choice(cone.rays()), 0)
    ray = summands.beside(Local(piece.N.transpose(), -linear.take(cone.lorentz, [0]), piece.H))
    u = ray.faces[-1].inside
    if any(u.entries()):
        excess = (definite + ray.H) * u + J.transpose() * piece.dg
        yield definite - excess * u.transpose() / linear.square(u)
