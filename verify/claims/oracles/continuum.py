"""Whether a Jacobian of the prox belongs to one of the pieces of gph ∂q at a vertex."""

from typing import Any

from flint import fmpq

from verify.testing import linear
from verify.testing.cone_blocks import mirror
from verify.testing.linear import Matrix
from verify.testing.local import Local
from verify.testing.summands import Summands


def prox_jacobian(Z: Matrix, HZ: Matrix, gamma: Any) -> Matrix:
    """On a piece, γ(z − x) ∈ ∂q(x) reads dx = Zc and γ dz − γZc − HZc ⟂ Z."""
    return Z * (Z.transpose() * (Z * gamma + HZ)).inv() * Z.transpose() * gamma


def is_in_continuum(B: Matrix, summands: Summands, H: Matrix, gamma: Any) -> bool:
    """Whether B belongs to some ray p and some θ in [0, 1]. H is the curvature of the Gᵢ.

    The range of B touches the cone along p, and B⁻¹ on that range is affine in (1 − θ)/θ.
    """
    assert summands.vertex
    cone = summands.cone
    image = linear.basis(cone.lorentz * summands.vertex.G.slope * B)
    touching = linear.columns(image * linear.kernel(image.transpose() * mirror(image)))
    if len(touching) != 1:
        return False
    p = touching[0] / touching[0][0, 0]
    models = (summands.beside(Local.of([cone.over(p, theta)], [])) for theta in (0, 1, fmpq(1, 2)))
    for faces in zip(*(model.every_side for model in models)):
        at_0, at_1, halfway = (prox_jacobian(Z, HZ + H * Z, gamma) for Z, HZ in faces)
        if at_0 == B:
            return True
        across = linear.identity(B.nrows()) - linear.projector(at_1)
        if linear.basis(B) == linear.basis(at_1):
            found, unit = ((M + across).inv() - (at_1 + across).inv() for M in (B, halfway))
            share = linear.dot(found, unit) / linear.square(unit)
            if share >= 0 and found == unit * share:
                return True
    return False
