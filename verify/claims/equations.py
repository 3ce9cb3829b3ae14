"""Three G-semismooth equations H(x) = 0 for Theorem 2.1. Each gives H(x) and an element of T(x)."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flint import arb, fmpq

from polyhedra import Polyhedron
from verify.claims import subject
from verify.claims.cases import CompositeCase, PolyhedralCase
from verify.claims.oracles.quadratic_program import Program
from verify.scalars.number import midpoint
from verify.scalars.precision import working_precision
from verify.testing import linear
from verify.testing.drawing import Dice
from verify.testing.linear import Matrix, column
from verify.testing.maps import QuadraticMap

Equation = Callable[[Matrix], tuple[Matrix, Matrix]]


def as_complementarity(case: PolyhedralCase) -> PolyhedralCase:
    """0 <= x ⟂ F(x) >= 0, with a dominant diagonal in F′(x̄), so that all of T(x̄) is regular."""
    p, dice, n = case.planted, case.dice(), case.u.nrows()
    pairs = [dice.choice([(0, 0), (0, 0), (1, 0), (0, 1)]) for _ in range(n)]
    x, value, I = column(a for a, _ in pairs), column(b for _, b in pairs), linear.identity(n)
    dimensions = [sum(a for a, _ in pairs)]
    for _ in range(pairs.count((0, 0))):
        dimensions += [k + 1 for k in dimensions]
    complementarity = replace(
        p,
        F=QuadraticMap(x, value, dice.invertible(n), p.F.products),
        G=QuadraticMap(x, x, I),
        D=Polyhedron((-I).tolist(), [0] * n),
        multiplier=-value,
        has_objective=False,
        maximizes=False,
        determinants=(1,) * len(dimensions),
        dimensions=tuple(dimensions),
    )
    return replace(case, planted=complementarity, family="H = Fischer–Burmeister")


def _solution_map(case: PolyhedralCase, dice: Dice, bits: int) -> Equation:
    program = Program(case.planted)

    def equation(x: Matrix) -> tuple[Matrix, Matrix]:
        at = program.solve(x)
        return at.u, dice.choice(program.face_derivatives(at))[0]

    return equation


def _proximal_residual(case: CompositeCase, dice: Dice, bits: int) -> Equation:
    prox, F = subject.Prox(case.planted, case.gamma), case.planted.F
    return lambda x: (prox(x - F(x) / case.gamma, bits) - x, dice.choice(prox.T_u(x)))


def _fischer_burmeister(case: PolyhedralCase, dice: Dice, bits: int) -> Equation:
    """Hᵢ = xᵢ + Fᵢ − ‖(xᵢ, Fᵢ)‖ is not piecewise smooth: its T(x̄) is a continuum."""
    F, n = case.planted.F, case.u.nrows()

    def equation(x: Matrix) -> tuple[Matrix, Matrix]:
        H, rows = [], []
        gradients = linear.columns(F.jacobian(x).transpose())
        for i, (a, b) in enumerate(zip(x.entries(), F(x).entries())):
            with working_precision(bits):
                r = midpoint(arb(a * a + b * b).sqrt())
            c, s = (a / r, b / r) if r else (fmpq(dice.integer(-7, 7), 10) for _ in range(2))
            H.append(a + b - r)
            rows.append(linear.unit(n, i) * (1 - c) + gradients[i] * (1 - s))
        return column(H), linear.from_columns(rows, n).transpose()

    return equation


# By family, a function of the case, the source of selections, and the bits of a square root.
EQUATIONS: dict[str, Callable[[Any, Dice, int], Equation]] = {
    "H = S": _solution_map,
    "H = u_γ": _proximal_residual,
    "H = Fischer–Burmeister": _fischer_burmeister,
}
