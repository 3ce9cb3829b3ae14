"""A value with its gradient and Hessian, and the rules that combine them."""

from collections.abc import Iterable, Sequence
from typing import Any

from verify.arithmetic.scalars import ONE, ZERO, Scalar
from verify.arithmetic.sparse import Vector, add_to, combination, transpose
from verify.certificate.formal import raised
from verify.certificate.linear import product

# By pairs (i, j).
Hessian = dict[Any, Scalar]


class Jet:
    """Jets add, subtract and multiply. A scalar may stand on the right."""

    __slots__ = ("gradient", "hessian", "value")

    def __init__(
        self, value: Scalar, gradient: Vector | None = None, hessian: Hessian | None = None
    ) -> None:
        self.value, self.gradient, self.hessian = value, gradient or {}, hessian or {}

    def __add__(self, other: Any) -> "Jet":
        return mix([(ONE, self), (ONE, other if isinstance(other, Jet) else Jet(other))])

    def __sub__(self, other: Any) -> "Jet":
        return self.__add__(-other)

    def __neg__(self) -> "Jet":
        return mix([(-ONE, self)])

    def __mul__(self, other: Any) -> "Jet":
        return times(self, other) if isinstance(other, Jet) else mix([(other, self)])


def mix(parts: Iterable[tuple[Scalar, Jet]]) -> Jet:
    """A linear combination."""
    total = Jet(ZERO)
    for weight, jet in parts:
        total.value = total.value + weight * jet.value
        add_to(total.gradient, jet.gradient, weight)
        if jet.hessian:
            add_to(total.hessian, jet.hessian, weight)
    return total


def times(a: Jet, b: Jet, twice: bool = True) -> Jet:
    jet = mix([(b.value, a), (a.value, b)])
    jet.value = a.value * b.value
    if twice:
        _add_outer(jet.hessian, a.gradient, b.gradient, ONE)
        _add_outer(jet.hessian, b.gradient, a.gradient, ONE)
    return jet


def chain(inner: Jet, value: Scalar, first: Scalar, second: Scalar, twice: bool = True) -> Jet:
    jet = mix([(first, inner)])
    jet.value = value
    if twice:
        _add_outer(jet.hessian, inner.gradient, inner.gradient, second)
    return jet


def to_the(base: Jet, p: Scalar, twice: bool = True) -> Jet:
    t = base.value
    first = ZERO if p == 0 else p * raised(t, p - 1)
    second = ZERO if p == 0 or p == 1 or not twice else p * (p - 1) * raised(t, p - 2)
    return chain(base, raised(t, p), first, second, twice)


def _add_outer(hessian: Hessian, left: Vector, right: Vector, factor: Scalar) -> None:
    for i, a in left.items():
        row: Hessian = {(i, j): b for j, b in right.items()}
        add_to(hessian, row, factor * a)


def composed(outer: Sequence[Jet], inner: Sequence[Jet], twice: bool = True) -> list[Jet]:
    """Functions of the coordinates `inner`, as functions of what those depend on."""
    gradients = product([jet.gradient for jet in outer], [jet.gradient for jet in inner])
    jets = [Jet(jet.value, gradient) for jet, gradient in zip(outer, gradients)]
    curved = {k: jet.hessian for k, jet in enumerate(inner) if jet.hessian}
    for jet, local in zip(jets, outer) if twice else ():
        jet.hessian = combination({k: a for k, a in local.gradient.items() if k in curved}, curved)
        add_to(jet.hessian, pulled_back(local.hessian, inner), ONE)
    return jets


def pulled_back(H: Hessian, inner: Sequence[Jet]) -> Hessian:
    """JᵀHJ, for the Jacobian J of `inner`."""
    if not H:
        return {}
    columns = sorted({j for jet in inner for j in jet.gradient})
    place = {j: k for k, j in enumerate(columns)}
    J = [{place[j]: a for j, a in jet.gradient.items()} for jet in inner]
    rows: list[Vector] = [{} for _ in inner]
    for (k, l), a in H.items():
        rows[k][l] = a
    full = product(transpose(J, len(columns)), product(rows, J))
    return {(i, columns[k]): a for i, row in zip(columns, full) for k, a in row.items()}
