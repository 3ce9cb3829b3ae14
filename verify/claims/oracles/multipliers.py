"""The set of multipliers, explored from the planted one along the relations among gradients."""

from collections.abc import Sequence
from functools import cached_property

from flint import fmpq

from verify.testing import linear
from verify.testing.faces import cone_faces
from verify.testing.linear import Matrix, above, zeros
from verify.testing.summands import Part, relations

# Far below any nonzero slack or curvature of the planted data.
TINY = fmpq(1, 2**200)


class Multipliers:
    """An answer is None where several relations meet a round ∂q, and no trial settles it."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts, self.relations = parts, relations(parts)

    @cached_property
    def involved(self) -> list[Part]:
        return [
            part
            for k, part in enumerate(self.parts)
            if any(any(relation[k].entries()) for relation in self.relations)
        ]

    @property
    def are_affine(self) -> bool:
        """Whether each relation combines the Gᵢ into an affine function."""
        n = self.parts[0].G.slope.ncols()
        return all(
            sum((part.G.hessian(d) for part, d in zip(self.parts, relation)), zeros(n, n))
            == zeros(n, n)
            for relation in self.relations
        )

    def is_unique(self) -> bool | None:
        return False if max(self._depths[1:], default=-1) >= 0 else self._if_complete(True)

    def has_strict(self) -> bool | None:
        """Whether some multiplier is in the relative interior of every ∂qᵢ."""
        return max(self._depths) > 0 or self._if_complete(False)

    def meets_robinson_cq(self) -> bool | None:
        """That zero is the constraints' only multiplier when F is zero."""
        if not self.relations:
            return True
        domains = [Part(part.G, q) for part in self.involved if (q := part.q.domain())]
        return Multipliers(domains).is_unique() if len(domains) == len(self.involved) else None

    def _if_complete(self, answer: bool) -> bool | None:
        is_flat = not any(part.q.is_round and part.q.normals.ncols() > 1 for part in self.involved)
        return answer if len(self.relations) <= 1 or is_flat else None

    @cached_property
    def _depths(self) -> list[int]:
        """Of the planted multiplier, and then of a step into each face of its tangent cone."""
        count, blocks = len(self.relations), [part.q for part in self.parts]
        changes = [
            linear.from_columns([relation[k] for relation in self.relations], q.x.nrows())
            for k, q in enumerate(blocks)
        ]
        faces = cone_faces(above(*(q.walls * d for q, d in zip(blocks, changes))), zeros(0, count))
        lines = linear.columns(faces[0].span)
        steps: list[Matrix] = [face.inside for face in faces] + lines + [-line for line in lines]
        return [
            min(q.depth(q.subgradient + d * step * TINY) for q, d in zip(blocks, changes))
            for step in steps
        ]
