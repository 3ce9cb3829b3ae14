"""What the checker needs to know of a convex function or a cone, and how their files tell it."""

from collections.abc import Callable, Sequence
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Literal, NamedTuple

from verify.arithmetic.scalars import ONE, ZERO, Scalar, sign
from verify.arithmetic.sparse import Matrix, Vector, dot
from verify.certificate.jets import Hessian, Jet
from verify.expression.defined import Definition
from verify.expression.graph import NONLINEAR

Kind = Literal["equality", "inequality", "bend", "cone"]
# The derivative of an unknown along a direction of the arguments.
Slope = Callable[[Vector], Scalar]


class Exposed(NamedTuple):
    """The face of a cone that a multiplier is orthogonal to, by combinations of its coordinates.

    The `held` ones are zero there, and the `rest` lie in a smaller cone of the same kind. The
    multipliers with the same face fill an open part of the span of `movable`.
    """

    held: Matrix
    rest: Matrix
    movable: Matrix


class ConeTwin:
    """A closed convex cone. Multipliers lie in its dual under the plain dot product."""

    def takes(self, count: int) -> bool:
        return count > 0

    def argument(self, name: str, k: int, count: int) -> str:
        """How a witness names coordinate k, from 0, of the constraint of this name."""
        return f"{name} (argument {k + 1})"

    def side(self, v: Sequence[Scalar]) -> int:
        """1 inside the cone, 0 on its boundary, and −1 outside."""
        raise NotImplementedError

    def primal(self, ν: Sequence[Scalar]) -> list[Scalar]:
        """The linear map that takes the dual cone onto the cone."""
        return list(ν)

    def dual_side(self, ν: Sequence[Scalar]) -> int:
        return self.side(self.primal(ν))

    def shown(self, v: Sequence[Scalar]) -> Any:
        """A point as a result states it."""
        return list(v)

    def exposed(self, ν: Sequence[Scalar]) -> Exposed:
        raise NotImplementedError

    def as_second_order(self, count: int) -> Matrix | None:
        """The coordinates in which this is a second-order cone, if it is one."""
        return None

    def local(self, t: list[Jet], chart: "Chart") -> bool:
        """Give the chart the constraint that t lies in the cone. False if it does not."""
        raise NotImplementedError


class Block(NamedTuple):
    """The negatives of these rows lie in a cone, and are at its vertex. `curvature` adds to the
    Hessian of a combination of the rows what their jets leave out."""

    cone: ConeTwin
    rows: range
    curvature: Callable[[Sequence[Scalar]], Hessian] | None = None


class Chart:
    """Collects the unknowns and rows that describe a function near its arguments.

    Jets are in the function's own coordinates: its arguments, and then the unknowns. `side` is the
    sign by which it must tell its pieces apart. `given` may have a value for an unknown.
    """

    def __init__(
        self,
        count: int,
        side: Callable[[Scalar], int] = sign,
        given: Callable[[int], Scalar] = lambda k: None,
    ) -> None:
        self.side, self._count, self._given = side, count, given
        self.unknowns: list[tuple[Scalar, Slope]] = []
        self.rows: list[tuple[str, Kind, Jet]] = []
        self.blocks: list[Block] = []
        self.outward: dict[int, Vector] = {}

    def unknown(self, value: Scalar, slope: Slope) -> Jet:
        k = len(self.unknowns)
        self.unknowns.append((value if (given := self._given(k)) is None else given, slope))
        return Jet(self.unknowns[k][0], {self._count + k: ONE})

    def row(self, label: str, g: Jet) -> None:
        """g <= 0, which is active."""
        self.rows.append((label, "inequality", g))

    def bend(self, label: str, excess: Jet) -> Jet:
        """For a kink of curvature: the unknown p >= 0 in a least value of (excess − p)²."""

        def slope(d: Vector) -> Scalar:
            step = dot(excess.gradient, d)
            return step if sign(step) > 0 else ZERO

        p = self.unknown(ZERO, slope)
        self.outward[len(self.rows)] = excess.gradient
        self.rows.append((label, "bend", -p))
        return p

    def cone(
        self,
        cone: ConeTwin,
        v: Sequence[Jet],
        curvature: Callable[[Sequence[Scalar]], Hessian] | None = None,
    ) -> None:
        """v lies in the cone, and is zero."""
        self.blocks.append(Block(cone, range(len(self.rows), len(self.rows) + len(v)), curvature))
        self.rows += [("", "cone", -entry) for entry in v]


class Twin(Definition):
    """A convex function that is finite everywhere. Its `formula` only gives values.

    `degree` is 1 or 2 if it is a polynomial of that degree on each of finitely many polyhedra.
    """

    degree: int = NONLINEAR

    def local(self, t: list[Jet], settings: list[Scalar], chart: Chart) -> Jet:
        """Near t, the function is the least value of this jet over the chart's unknowns."""
        raise NotImplementedError


def coordinates(values: Sequence[Scalar]) -> list[Jet]:
    return [Jet(value, {k: ONE}) for k, value in enumerate(values)]


def twins_in(package: str, path: Sequence[str]) -> dict[str, Any]:
    """The `TWIN` of each file of a package, by the file's name."""
    return {each.name: import_module(f"{package}.{each.name}").TWIN for each in iter_modules(path)}
