"""Algorithm 2: the approximation step. On its own it iterates x + û."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from verify.convex import projectors
from verify.convex.active_set import proximal
from verify.convex.pieces import tight_names
from verify.linear.sparse import Matrix, Vector, combination, dense
from verify.model.system import Evaluation
from verify.newton.loop import State, Stop
from verify.newton.method import FullSteps, Maps, largest_entry
from verify.wording import quoted


@dataclass(frozen=True)
class Approximated:
    """û, λ̂ and d̂ at a point. `active` and `binding` are rows of D, as in `calculus`."""

    at: Evaluation
    G: list[fmpq]
    dG: Matrix
    u: list[fmpq]
    multiplier: Vector
    d: list[fmpq]
    active: list[int]
    binding: list[int]


class Algorithm2(FullSteps[Approximated]):
    def __init__(self, maps: Maps) -> None:
        super().__init__(maps.arithmetic)
        self.maps = maps

    def examine(self, x: list[fmpq], k: int) -> State[Approximated]:
        at, D, s = self.maps.at(x), self.maps.D, len(self.maps.G)
        G, dG = [at.g(i) for i in range(s)], [at.gradient(i) for i in range(s)]
        linearised = [replace(row, a=combination(row.a, dG), c=row.at(G)) for row in D]
        found = proximal(linearised, [-entry for entry in dense(at.F, len(x))])
        u, multiplier = found.x, combination(found.multipliers, [row.a for row in D])
        d = [sum((a * u[j] for j, a in row.items()), g) for g, row in zip(G, dG)]
        binding = [i for i in found.active if i in found.multipliers or D[i].is_equality]
        return State(
            x,
            largest_entry(u),
            tight_names(D, found.active),
            Approximated(at, G, dG, u, multiplier, d, found.active, binding),
            self.maps.named(dense(multiplier, s)),
        )

    def direction(self, data: Approximated) -> Sequence[fmpq]:
        return data.u

    def active_rows(self, data: Approximated) -> dict[int, Vector]:
        """The active rows of D. Where they are degenerate but affine, their gradients in x instead,
        which folds them into the set."""
        normals = {i: self.maps.D[i].a for i in data.active}
        gradients = {i: combination(normal, data.dG) for i, normal in normals.items()}
        if len(projectors.independent(gradients)) == len(projectors.independent(normals)):
            return normals
        if any(self.maps.G[k].g.degree > 1 for normal in normals.values() for k in normal):
            names = ", ".join(quoted(tight_names(self.maps.D, data.active)))
            raise Stop(f"nondegeneracy fails: the gradients of {names} are linearly dependent")
        return gradients
