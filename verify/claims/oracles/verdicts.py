"""The audit's twelve verdicts and its figures, from their definitions on the planted data."""

from functools import cached_property

import numpy as np

from polyhedra import Cone
from verify.claims.oracles import subspaces
from verify.claims.oracles.cones import is_positive_on
from verify.claims.oracles.multipliers import TINY, Multipliers
from verify.testing import linear
from verify.testing.faces import cone_faces, generators
from verify.testing.functions import PlantedFunction
from verify.testing.linear import Matrix, above, beside, is_definite, zeros
from verify.testing.local import Local, Piece
from verify.testing.planted import AnyPlanted
from verify.testing.sublevel import Sublevel
from verify.testing.summands import Summands


class Truth:
    """What holds at a planted solution. A verdict is None where its definition is out of reach."""

    def __init__(self, planted: AnyPlanted) -> None:
        self.planted, self.parts = planted, planted.parts
        self.summands, self.multipliers = Summands(self.parts), Multipliers(self.parts)
        self.A, self.K = planted.F.slope + self.summands.curvature_of_G, self.summands.K

    def verdicts(self) -> dict[str, bool | None]:
        multipliers = self.multipliers
        nondegenerate = not multipliers.relations
        regular, stable = self._regular_and_stable(every_side=False)
        # The checks that shift G too may meet sides of kinks that x alone does not.
        shifted = self._regular_and_stable(every_side=True) if self.has_dependent_kinks else None
        has_objective = self.planted.has_objective
        return {
            "solution": True,
            "nondegeneracy": nondegenerate,
            "robinson_cq": multipliers.meets_robinson_cq(),
            "unique_multiplier": multipliers.is_unique(),
            "strict_complementarity": self._is_strict(),
            "face_regularity": regular
            if nondegenerate and not (shifted and shifted[0] != regular)
            else None,
            "scd_regularity": regular,
            "isolated_calmness": self._is_calm(regular),
            "lipschitz_stability": stable,
            "strong_regularity": None
            if shifted and shifted[1] != stable
            else nondegenerate and stable,
            "sosc": self._sosc() if has_objective else None,
            "ssosc": self._ssosc() if has_objective and self.has_one_A else None,
        }

    @cached_property
    def has_faces(self) -> bool:
        """Whether the faces of K describe the problem: each relation holds near the point too."""
        involved = self.multipliers.involved
        is_curved = any(part.q.is_round for part in involved) or (involved and self.summands.vertex)
        return self.multipliers.are_affine and not is_curved

    @cached_property
    def has_one_A(self) -> bool:
        """The curvature of a term, unlike that of a constraint, is the same at every multiplier."""
        blocks = [part.q for part in self.multipliers.involved if part.q.is_round]
        is_fixed = self.multipliers.are_affine and all(
            isinstance(q, PlantedFunction) for q in blocks
        )
        return is_fixed or bool(self.multipliers.is_unique())

    @property
    def has_dependent_kinks(self) -> bool:
        return len(self.K.smooth_pieces) < len(self.K.every_side)

    @property
    def is_piecewise_affine(self) -> bool:
        """Whether the linearisation is the problem itself, near the solution."""
        return not (
            self.is_curved or self.planted.F.products or getattr(self.planted, "powers", ())
        )

    def is_scd_regular(self) -> bool:
        """By the definition on each piece, and across a continuum by its determinants' roots."""
        zero = self.planted.x * 0
        pieces = [Piece(Z, HZ, linear.complement(Z), zero, zero) for Z, HZ in self.summands.faces()]
        if not all(map(subspaces.is_regular, subspaces.of_sum(pieces, self.A))):
            return False
        return not self.summands.vertex or 0 not in (self.summands.signs(self.A) or {0})

    def modulus(self) -> float:
        inverses = (
            (Z * (Z.transpose() * (self.A * Z + HZ)).inv() * Z.transpose()).tolist()
            for Z, HZ in self.K.smooth_pieces
        )
        return max(float(np.linalg.norm(np.array(rows, float), 2)) for rows in inverses)

    def optimum(self) -> str:
        """Whether the least curvature on K is positive, zero or negative: strict, weak or no."""
        if is_positive(self.A, self.K):
            return "strict"
        return (
            "weak" if is_positive(self.A + linear.identity(self.A.nrows()) * TINY, self.K) else "no"
        )

    @cached_property
    def _inner(self) -> Local:
        """K, or at a vertex the polyhedral cone inside it that the sampled rays span."""
        if not (vertex := self.summands.vertex):
            return self.K
        outer, m = vertex.q.local, vertex.q.x.nrows()
        rays = linear.distinct(piece.dx for piece in vertex.q.pieces())
        lines = outer.faces[0].span.transpose().tolist()
        hull = Cone.from_generators([ray.entries() for ray in rays], lines, ambient=m)
        return self.summands.beside(Local(outer.held, linear.from_rows(hull.A, m), outer.H))

    def _regular_and_stable(self, every_side: bool) -> tuple[bool | None, bool | None]:
        signs = self.summands.signs(self.A, every_side) if self.has_faces else None
        # Along curves, x can reach sides of dependent kinks that K does not show.
        if self.has_dependent_kinks and self.is_curved and not every_side:
            signs = signs if signs == self.summands.signs(self.A, every_side=True) else None
            signs = None if self.summands.vertex else signs
        return (None, None) if signs is None else (0 not in signs, signs in ({1}, {-1}))

    @property
    def is_curved(self) -> bool:
        return any(part.G.products or part.q.is_round for part in self.parts)

    def _is_strict(self) -> bool | None:
        is_strict = self.multipliers.has_strict()
        blocks = [part.q for part in self.multipliers.involved]
        if is_strict and any(isinstance(q, Sublevel) and q.phi.kinks() for q in blocks):
            return None  # another multiplier gives this kink of curvature a weight
        if is_strict is False or not self.K.kinks:
            return is_strict
        return None if self.has_dependent_kinks else False

    def _sosc(self) -> bool | None:
        if is_positive(self.A, self.K):
            return True
        return False if self.has_one_A and not is_positive(self.A, self._inner) else None

    def _ssosc(self) -> bool | None:
        span = self.K.faces[-1].span
        if is_definite(self.A + self.K.H, span):
            return True
        if self.summands.vertex and self.multipliers.relations:
            return None  # K may span less than the cone around it
        widest = (HZ for Z, HZ in self.K.smooth_pieces if span == Z)
        I = linear.identity(span.ncols())
        return (
            None
            if all(is_definite(span.transpose() * (self.A * span + HZ), I) for HZ in widest)
            else False
        )

    def _is_calm(self, regular: bool | None) -> bool | None:
        constraints = (part.q for part in self.multipliers.involved if part.q.is_round)
        if not self.has_one_A or not all(isinstance(q, PlantedFunction) for q in constraints):
            return None
        if self._has_linearised_solution():
            return False
        return True if not self.summands.vertex or regular or is_positive(self.A, self.K) else None

    def _has_linearised_solution(self) -> bool:
        """0 ∈ Au + N_K(u) says that u ∈ K, that Au is in the dual cone, and that Au ⟂ u's face."""
        lines, rays = generators(self.K.faces)
        for cell in self._inner.cells:
            A = self.A + cell.H
            for Z in (face.span for face in cell.faces):
                W = Z * linear.kernel(beside(Z, lines).transpose() * A * Z)
                rows = above(cell.rows, -rays.transpose() * A) * W
                if W.ncols() and cone_faces(rows, zeros(0, W.ncols()))[-1].span.ncols():
                    return True
        return False


def is_positive(A: Matrix, K: Local) -> bool:
    """Whether uᵀ(A + H)u > 0 on K without 0."""
    return all(is_positive_on(A + cell.H, cell.faces) for cell in K.cells)
