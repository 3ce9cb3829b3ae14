"""What every convex function gives.

Points are lists of exact scalars, and matrices are lists of sparse rows. `prox_jacobians` comes
from the prox and `subspaces` from the graph of ∂q. The paper proves that the two correspond, so
neither may be computed from the other. At a cone's vertex the elements form a continuum, and both
give its two ends and the same sample in between, whose names correspond at γ = 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from verify.errors import InputError, Undecided
from verify.linear.exact.elimination import kernel
from verify.linear.sparse import Matrix
from verify.scalars.number import ONE, ZERO, Scalar, sign
from verify.wording import quoted

Point = Sequence[Scalar]
# A prox that cannot be exact is rounded this far beyond the working precision.
EXTRA_BITS = 1000
# Where the sample of a continuum lies between its ends.
THETAS = (ONE / 2, ONE / 5)


@dataclass(frozen=True)
class ProxJacobian:
    """An element of ∂_B prox, with its rank and the names of the rows and kinks that hold on it.

    One that `is_sample` stands for a continuum of elements.
    """

    B: Matrix
    dimension: int
    tight: tuple[str, ...] = ()
    is_sample: bool = False


@dataclass(frozen=True)
class Subspace:
    """rge(Y; X), a limit of tangent spaces to gph ∂q. Y[k] and X[k] make up basis vector k."""

    Y: Matrix
    X: Matrix
    tight: tuple[str, ...] = ()

    def adjoint(self) -> "Subspace":
        """L* = {(−v; u) : (u; v) ⟂ L}"""
        n = len(self.Y)
        stacked = [y | {n + i: a for i, a in x.items()} for y, x in zip(self.Y, self.X)]
        normals = kernel(stacked, 2 * n)
        return Subspace(
            [{i - n: -a for i, a in w.items() if i >= n} for w in normals],
            [{i: a for i, a in w.items() if i < n} for w in normals],
            self.tight,
        )


class NotOnGraph(InputError):
    def __init__(self) -> None:
        super().__init__("d* is not a subgradient of q at d")


class EmptySet(InputError):
    """The named constraints contradict each other."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(tuple(dict.fromkeys(names)))

    def __str__(self) -> str:
        return "no point satisfies " + " and ".join(quoted(self.args[0]))


class ConvexFunction(ABC):
    """A closed convex function of `size` variables. Both iterators start with the largest face."""

    size: int

    @abstractmethod
    def value(self, x: Point) -> Scalar:
        """q(x), which is ``math.inf`` outside the domain."""

    @abstractmethod
    def prox(self, z: Point, gamma: Scalar = ONE) -> list[Scalar]:
        """The minimiser of q(x) + γ‖x − z‖²/2: the paper's P_{q/γ}(z)."""

    @abstractmethod
    def prox_jacobians(self, z: Point, gamma: Scalar = ONE) -> Iterator[ProxJacobian]:
        """Each element of ∂_B prox at z once, lazily."""

    def fitted_jacobian(self, z: Point, B: Matrix) -> Matrix:
        """Where ∂_B prox has a continuum, a member of it, which is B if any is."""
        raise Undecided("the members of this continuum cannot be told")

    @abstractmethod
    def subspaces(self, d: Point, d_star: Point) -> Iterator[Subspace]:
        """Each element of S_∂q(d, d*) once, lazily. Raises `NotOnGraph` unless d* ∈ ∂q(d)."""


def positive(value: Scalar, what: str) -> Scalar:
    """The value, with an integer made rational so that division stays exact."""
    if sign(value) <= 0:
        raise InputError(f"{what} must be positive")
    return ONE * value


def clipped(theta: Scalar) -> Scalar:
    """The nearest number from 0 to 1."""
    return ZERO if sign(theta) <= 0 else ONE if sign(theta - 1) >= 0 else theta
