"""Problems with kinks or complementarity pairs, which are smooth on each of several pieces.

They write their own files, so that what they state does not depend on how the library models it.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from verify.formats.toml_file import loads
from verify.model.problem import Problem
from verify.testing import linear
from verify.testing.functions import variable_names
from verify.testing.linear import Matrix, zeros


@dataclass(frozen=True)
class Jet:
    """The gradient and the Hessian, at the planted point, of a smooth function that is 0 there."""

    gradient: Matrix
    hessian: Matrix

    def __sub__(self, other: "Jet") -> "Jet":
        return Jet(self.gradient - other.gradient, self.hessian - other.hessian)

    def __neg__(self) -> "Jet":
        return Jet(-self.gradient, -self.hessian)


def gradients(jets: Iterable[Jet], n: int) -> Matrix:
    """One row for each jet."""
    return linear.from_columns([jet.gradient for jet in jets], n).transpose()


@dataclass(frozen=True)
class Form:
    """constant + slope·z, plus c·z_j·z_k for each (j, k, c).

    z lists the entries of x − x̄ and then the kinks, so it is zero at the planted point x̄.
    """

    slope: Matrix
    products: tuple[tuple[int, int, Any], ...] = ()
    constant: int = 0

    def jet(self, z: Sequence[Jet]) -> Jet:
        """That of the form without its constant."""
        gradient, hessian = z[0].gradient * 0, z[0].hessian * 0
        for a, entry in zip(self.slope.entries(), z):
            gradient, hessian = gradient + entry.gradient * a, hessian + entry.hessian * a
        for j, k, c in self.products:
            half = z[j].gradient * z[k].gradient.transpose() * c
            hessian += half + half.transpose()
        return Jet(gradient, hessian)

    def text(self, z: Sequence[str], level: int = 0) -> str:
        terms = [
            *zip(self.slope.entries(), z),
            *((c, f"{z[j]}*{z[k]}") for j, k, c in self.products),
        ]
        parts = [{1: "", -1: "-"}.get(c, f"{c}*") + name for c, name in terms if c]
        if self.constant + level or not parts:
            parts.append(str(self.constant + level))
        return " + ".join(parts).replace("+ -", "- ")


@dataclass(frozen=True)
class Kink:
    """abs, max or min. An argument with a constant is slack, and the others tie at the point.

    The file adds `level` to each argument of max or min, and takes it from the result.
    """

    name: str
    arguments: tuple[Form, ...]
    level: int = 0

    def sides(self, z: Sequence[Jet]) -> list[tuple[Jet, list[Jet]]]:
        """Each smooth function that the kink may equal, with those that are then at least 0."""
        tied = [form.jet(z) for form in self.arguments if not form.constant]
        if self.name == "abs":
            tied.append(-tied[0])
        return [
            (jet, [b - jet if self.name == "min" else jet - b for b in tied if b is not jet])
            for jet in tied
        ]

    def text(self, z: Sequence[str]) -> str:
        call = f"{self.name}({', '.join(form.text(z, self.level) for form in self.arguments)})"
        return _less(call, self.level)


@dataclass(frozen=True)
class Selection:
    """One side of every kink. It has these jets of z, and applies where all `walls` are >= 0."""

    z: tuple[Jet, ...]
    walls: tuple[Jet, ...] = ()


@dataclass(frozen=True)
class Branched:
    """A point x, and kinks whose arguments use x and the earlier kinks."""

    x: Matrix
    kinks: tuple[Kink, ...]

    @cached_property
    def selections(self) -> list[Selection]:
        """All of them, whether or not x can reach them."""
        n = self.x.nrows()
        found = [Selection(tuple(Jet(linear.unit(n, i), zeros(n, n)) for i in range(n)))]
        for kink in self.kinks:
            found = [
                Selection((*before.z, jet), (*before.walls, *walls))
                for before in found
                for jet, walls in kink.sides(before.z)
            ]
        return found

    @cached_property
    def text(self) -> str:
        """The problem file."""
        names = variable_names(self.x.nrows())
        z = [_less(name, value) for name, value in zip(names, self.x.entries())]
        for kink in self.kinks:
            z.append(kink.text(z))
        goal, constraints = self._statement(names, z)
        lines = [f"variables = {json.dumps(names)}", goal]
        if constraints:
            lines += ["", "[constraints]", *(f'{k} = "{v}"' for k, v in constraints.items())]
        lines += ["", "[point]", *(f"{k} = {v}" for k, v in zip(names, self.x.entries()))]
        return "\n".join(lines) + "\n"

    @cached_property
    def problem(self) -> Problem:
        return loads(self.text)

    def _statement(self, names: list[str], z: list[str]) -> tuple[str, dict[str, str]]:
        """The line with F or the objective, and the constraints by name."""
        raise NotImplementedError


@dataclass(frozen=True)
class PlantedPiecewise(Branched):
    """0 ∈ F(x) + N(x) on a box, solved by x.

    `bounds` maps an index to 1 if that variable is at a lower bound, and to −1 at an upper one.
    """

    F: tuple[Form, ...]
    bounds: dict[int, int] = field(default_factory=dict)

    def holdings(self) -> list[set[int]]:
        """For each face of the critical cone, the variables that it holds at their bounds."""
        choices = [[True] if self.F[i].constant else [False, True] for i in self.bounds]
        return [{i for i, held in zip(self.bounds, c) if held} for c in product(*choices)]

    def _statement(self, names: list[str], z: list[str]) -> tuple[str, dict[str, str]]:
        return f"F = {json.dumps([f.text(z) for f in self.F])}", {
            f"bound{i + 1}": f"{names[i]} {'>=' if side > 0 else '<='} {self.x[i, 0]}"
            for i, side in self.bounds.items()
        }


@dataclass(frozen=True)
class PlantedProgram(Branched):
    """Minimise with `inequalities` >= 0, `equalities` = 0 and 0 <= G ⟂ H >= 0 for each pair.

    x is feasible, but need not be stationary. With `maximizes`, the file maximises −objective.
    """

    objective: Form
    inequalities: tuple[Form, ...] = ()
    equalities: tuple[Form, ...] = ()
    pairs: dict[str, tuple[Form, Form]] = field(default_factory=dict)
    maximizes: bool = False

    def _statement(self, names: list[str], z: list[str]) -> tuple[str, dict[str, str]]:
        f = self.objective.text(z)
        return f'maximize = "-({f})"' if self.maximizes else f'minimize = "{f}"', (
            {
                name: f"complements({G.text(z)} >= 0, {H.text(z)} >= 0)"
                for name, (G, H) in self.pairs.items()
            }
            | {f"g{i}": f"{g.text(z)} >= 0" for i, g in enumerate(self.inequalities, 1)}
            | {f"h{i}": f"{h.text(z)} == 0" for i, h in enumerate(self.equalities, 1)}
        )


def _less(text: str, amount: Any) -> str:
    return f"({text} {'-' if amount > 0 else '+'} {abs(amount)})" if amount else text
