"""Lemma 2.1: the B-subdifferential of a projection."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from polyhedra import Cone, Polyhedron
from verify.claims.cases import PolyhedralCase, polyhedral_cases
from verify.claims.claim import EXACT, Claim, Observation, require_same
from verify.claims.oracles.differences import jacobians_near
from verify.testing import linear
from verify.testing.functions import indicator
from verify.testing.linear import column
from verify.testing.maps import QuadraticMap


def as_projection(case: PolyhedralCase) -> PolyhedralCase:
    """The problem of projecting μ = G(x̄) + λ̄ onto D."""
    p = case.planted
    d, I = p.G.value, linear.identity(p.D.ambient)
    projecting = replace(
        p,
        F=QuadraticMap(d, -p.multiplier, I),
        G=QuadraticMap(d, d, I),
        has_objective=True,
        determinants=(1,) * p.faces,
        dimensions=tuple(k + d.nrows() - p.x.nrows() for k in p.dimensions),
    )
    return replace(case, planted=projecting, u=d * 0)


def check_projection(
    case: PolyhedralCase, cone: Callable[[Polyhedron, Any, Any], Cone] = Polyhedron.critical_cone
) -> Observation:
    p = case.planted
    Q, mu = p.D, p.x + p.multiplier
    nearest = Q.project(mu.entries())
    faces = cone(Q, nearest, (mu - column(nearest)).entries()).faces()
    spans = [linear.from_rows(face.span, Q.ambient).transpose() for face in faces]
    hints = [piece.dx + piece.dg for piece in indicator(Q, p.x, p.multiplier).pieces()]
    measured = jacobians_near(lambda z: column(Q.project(z.entries())), mu, hints, case.dice())
    require_same({"the projectors": map(linear.projector, spans), "∂_B Π(μ)": measured}, μ=mu)
    return Observation("differentiable" if len(spans) == 1 else "kink")


CLAIMS = [
    Claim(
        "lemma-2.1",
        "∂_B Π_Q(μ) holds exactly the projectors onto the spans of the faces of the "
        "critical cone K(μ).",
        (
            "Projectors onto the spans of the faces that the lattice walk lists.",
            "Difference quotients of the exact projection, in each piece that brute force finds "
            "around μ and in random directions.",
        ),
        EXACT,
        [polyhedral_cases(5).map(as_projection)],
        check_projection,
    )
]
