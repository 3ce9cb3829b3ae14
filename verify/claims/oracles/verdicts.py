"""The audit's twelve verdicts and its figures, from their definitions on the planted data."""

from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
from flint import fmpq

from verify.claims.oracles.cones import generators, is_definite, is_positive_on
from verify.testing import linear
from verify.testing.faces import Face, cone_faces
from verify.testing.functions import Huber, PlantedFunction
from verify.testing.linear import Matrix, above, beside, zeros
from verify.testing.local import Local
from verify.testing.strategies import PlantedComposite, PlantedPolyhedral

# Far below any nonzero curvature of the planted data.
_TINY = fmpq(1, 2**200)


class Truth:
    """What holds at a planted solution. A verdict is None where its definition is out of reach."""

    def __init__(self, planted: PlantedPolyhedral | PlantedComposite) -> None:
        self.planted, self.parts = planted, planted.parts
        self.A = sum((p.G.hessian(p.q.subgradient) for p in self.parts), planted.F.slope)
        self.K: Local = reduce(add, (p.q.local.through(p.G.slope) for p in self.parts))

    def verdicts(self) -> dict[str, bool | None]:
        nondegenerate, unique = not self.relations, len(self.moves) == 1 and self._is_still()
        signs = {(d > 0) - (d < 0) for d in self.determinants}
        regular = 0 not in signs if self.has_faces else None
        stable = signs in ({1}, {-1}) if self.has_faces else None
        has_one_A = unique or self.has_faces
        is_optimum = has_one_A and self.planted.has_objective
        return {
            "solution": True,
            "nondegeneracy": nondegenerate,
            "robinson_cq": nondegenerate or self._meets_robinson_cq(),
            "unique_multiplier": unique,
            "strict_complementarity": len(self.K.faces) == 1 and not self.K.kinks,
            "face_regularity": regular if nondegenerate else None,
            "scd_regularity": regular,
            "isolated_calmness": self._is_calm() if has_one_A else None,
            "lipschitz_stability": stable,
            "strong_regularity": nondegenerate and stable,
            "sosc": self.is_positive(self.A) if is_optimum else None,
            "ssosc": is_definite(self.A + self.K.H, self.K.faces[-1].span) if is_optimum else None,
        }

    @cached_property
    def relations(self) -> list[list[Matrix]]:
        """A basis of the changes of the multipliers, parallel to the ∂qᵢ, that ∇G does not see."""
        return self._relations([part.q for part in self.parts])

    @cached_property
    def has_faces(self) -> bool:
        """Whether the faces of K describe the problem: each relation holds near the point too."""
        curvatures = (
            reduce(add, (part.G.hessian(d) for part, d in zip(self.parts, relation)))
            for relation in self.relations
        )
        return not any(any(curvature.entries()) for curvature in curvatures)

    @property
    def is_piecewise_affine(self) -> bool:
        """Whether the linearisation is the problem itself, near the solution."""
        maps = [self.planted.F, *(part.G for part in self.parts)]
        terms = [term for part in self.parts for term in part.q.curved]
        return not any(G.products for G in maps) and all(isinstance(t, Huber) for t in terms)

    @cached_property
    def moves(self) -> list[Face]:
        """The faces of the cone of the combinations of `relations` that stay in the ∂qᵢ."""
        return _moves([part.q for part in self.parts], self.relations)

    @cached_property
    def pieces(self) -> list[tuple[Matrix, Matrix]]:
        """Z and Zᵀ(A + H)Z on each smooth piece."""
        return [(Z, Z.transpose() * (self.A * Z + HZ)) for Z, HZ in self.K.smooth_pieces]

    @cached_property
    def determinants(self) -> list[Any]:
        return [M.det() for _, M in self.pieces]

    def modulus(self) -> float:
        inverses = ((Z * M.inv() * Z.transpose()).tolist() for Z, M in self.pieces)
        return max(float(np.linalg.norm(np.array(rows, float), 2)) for rows in inverses)

    def optimum(self) -> str:
        """Whether the least curvature on K is positive, zero or negative: strict, weak or no."""
        if self.is_positive(self.A):
            return "strict"
        return (
            "weak" if self.is_positive(self.A + linear.identity(self.A.nrows()) * _TINY) else "no"
        )

    def _is_still(self) -> bool:
        return not self.moves[-1].span.ncols()

    def _relations(self, functions: list[PlantedFunction]) -> list[list[Matrix]]:
        spans = [linear.complement(q.local.faces[0].span) for q in functions]
        images = beside(*(part.G.slope.transpose() * N for part, N in zip(self.parts, spans)))
        ends = np.cumsum([N.ncols() for N in spans])
        return [
            [N * linear.take(c, range(end - N.ncols(), end)) for N, end in zip(spans, ends)]
            for c in linear.columns(linear.kernel(images))
        ]

    def _meets_robinson_cq(self) -> bool:
        """That zero is the only multiplier of the constraints when F is zero."""
        domains = [
            replace(part.q, subgradient=part.q.x * 0, maxima=(), curved=()) for part in self.parts
        ]
        return not _moves(domains, self._relations(domains))[-1].span.ncols()

    def is_positive(self, A: Matrix) -> bool:
        """Whether sosc would hold with this A."""
        return all(is_positive_on(A + cell.H, cell.faces) for cell in self.K.cells)

    def _is_calm(self) -> bool:
        """0 ∈ Au + N_K(u) says that u ∈ K, that Au is in the dual cone, and that Au ⟂ u's face."""
        lines, rays = generators(self.K.faces)
        for cell in self.K.cells:
            A = self.A + cell.H
            for Z in (face.span for face in cell.faces):
                W = Z * linear.kernel(beside(Z, lines).transpose() * A * Z)
                rows = above(cell.rows, -rays.transpose() * A) * W
                if W.ncols() and cone_faces(rows, zeros(0, W.ncols()))[-1].span.ncols():
                    return False
        return True


def _moves(functions: list[PlantedFunction], relations: list[list[Matrix]]) -> list[Face]:
    """The tangent cone to ∂q is the polar of the critical cone."""
    rows = [
        generators(q.local.faces)[1].transpose()
        * linear.from_columns([relation[k] for relation in relations], q.x.nrows())
        for k, q in enumerate(functions)
    ]
    return cone_faces(above(*rows), zeros(0, len(relations)))
