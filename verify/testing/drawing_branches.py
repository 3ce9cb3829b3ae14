"""Hypothesis strategies for piecewise-smooth equations, MPECs and programs with kinks.

With `independent`, the gradients of the kinks' arguments and of the active constraints are
linearly independent. Without it they are mostly combinations of one another.
"""

from dataclasses import replace

from flint import fmpq
from hypothesis import strategies as st

from verify.testing import linear
from verify.testing.branched import (
    Branched,
    Form,
    Kink,
    PlantedPiecewise,
    PlantedProgram,
    gradients,
)
from verify.testing.drawing import Dice
from verify.testing.linear import Matrix, above, beside, zeros

_MOST_KINKS = 3


class _Forms:
    """A source of forms in n variables. If independent, they are so of the last `bounded` too."""

    def __init__(self, dice: Dice, n: int, independent: bool, bounded: int = 0) -> None:
        self.dice, self.n, self.independent = dice, n, independent
        self.size, self.curved = n + _MOST_KINKS, dice.flag()
        rows = beside(dice.unimodular(n - bounded), dice.matrix(n - bounded, bounded, 1))
        self.unused = linear.columns(rows.transpose())
        self.used = [linear.unit(n, i) for i in range(n - bounded, n)]
        self.kinks: list[Kink] = []
        # A kink less its first argument depends on the walls alone, so nesting it keeps the rank.
        self.excesses: list[Matrix] = []

    def has(self, count: int) -> bool:
        return not self.independent or len(self.unused) >= count

    def padded(self, slope: Matrix) -> Matrix:
        return above(slope, zeros(_MOST_KINKS))

    def products(self) -> tuple[tuple[int, int, int], ...]:
        drawn = self.dice.products(1, self.n + len(self.kinks))
        return tuple(product[1:] for product in drawn[:2])

    def active(self) -> Form:
        """A form that is zero at the point, and may hold the kinks so far."""
        dice = self.dice
        if self.independent or (self.unused and (not self.used or dice.one_in(3))):
            row = self.unused.pop()
        else:
            row = dice.choice(self.used) * dice.choice([1, -1, 2])
            row += dice.choice(self.used) * dice.choice([0, 1, -1])
            row = row if any(row.entries()) else dice.nonzero(self.n)
        self.used.append(row)
        slope = self.padded(row)
        for excess in self.excesses:
            slope += excess * dice.choice([0, 0, 1, -1, 2])
        return Form(slope, self.products() if self.curved else ())

    def slack(self, constant: int = 1) -> Form:
        return Form(self.padded(self.dice.nonzero(self.n)), constant=constant)

    def add_kinks(self, most: int) -> None:
        for _ in range(self.dice.size(most)):
            if self.has(1):
                kink = self._kink()
                own = linear.unit(self.size, self.n + len(self.kinks))
                self.excesses.append(own if kink.name == "abs" else own - kink.arguments[0].slope)
                self.kinks.append(kink)

    def _kink(self) -> Kink:
        dice = self.dice
        name = dice.choice(["abs", "max", "min"])
        if name == "abs":
            return Kink(name, (self.active(),))
        first = self.padded(dice.matrix(self.n, 1, 1) if dice.flag() else zeros(self.n))
        others = [self.active() for _ in range(2 if self.has(2) and dice.one_in(4) else 1)]
        arguments = [Form(first), *(replace(b, slope=b.slope + first) for b in others)]
        if dice.one_in(4):
            arguments.append(self.slack(-1 if name == "max" else 1))
        return Kink(name, tuple(arguments), dice.choice([0, 0, 1, -2]))


@st.composite
def piecewise_equations(
    draw: st.DrawFn, max_variables: int = 4, *, independent: bool | None = None
) -> PlantedPiecewise:
    """Equations with nested abs, max and min on their kinks, and perhaps with active bounds."""
    dice = Dice.of(draw)
    n, independent = dice.size(max_variables), dice.flag(independent)
    bounded = min(dice.choice([0, 0, 1, 2]), n - 1)
    forms = _Forms(dice, n, independent, bounded)
    forms.add_kinks(_MOST_KINKS)
    k, bounds = len(forms.kinks), {i: dice.choice([1, -1]) for i in range(n - bounded, n)}
    # A heavy diagonal gives the pieces one orientation, and a light one leaves it to chance.
    smooth = dice.matrix(n, n) + linear.identity(n) * dice.choice([1, 3, 9])
    weights = linear.from_columns([dice.nonzero(n) for _ in range(k)], n)
    slopes = beside(smooth, weights, zeros(n, _MOST_KINKS - k))
    F = [
        Form(slope, forms.products(), bounds[i] * dice.choice([0, 0, 1]) if i in bounds else 0)
        for i, slope in enumerate(linear.columns(slopes.transpose()))
    ]
    planted = PlantedPiecewise(dice.matrix(n), tuple(forms.kinks), tuple(F), bounds)
    if not dice.one_in(3):
        return planted
    # The piece that is made singular may be one that x cannot reach.
    z, held = dice.choice(planted.selections).z, dice.choice(planted.holdings())
    Z = linear.take(linear.identity(n), (i for i in range(n) if i not in held)).transpose()
    v = Z * dice.nonzero(Z.ncols(), 1)
    image = Z * Z.transpose() * gradients((f.jet(z) for f in F), n) * v
    change = forms.padded(v / linear.square(v))
    F = [replace(f, slope=f.slope - change * a) for f, a in zip(F, image.entries())]
    return replace(planted, F=tuple(F))


@st.composite
def mpecs(
    draw: st.DrawFn, max_variables: int = 5, *, independent: bool | None = None
) -> PlantedProgram:
    """MPECs in two or more variables, whose pairs have multipliers of every sign."""
    dice = Dice.of(draw)
    n = 1 + dice.size(max_variables - 1)
    forms, pairs, slope = _Forms(dice, n, dice.flag(independent)), {}, zeros(n + _MOST_KINKS)
    multipliers = dice.choice([[0, 1, -1, 2, -2], [0, 0, 1], [0, 1, -1], [-1, -2, 1]])
    for number in range(1, dice.size(3) + 1):
        if not forms.has(1):
            break
        is_biactive = forms.has(2) and dice.integer(0, 4) < 4
        G, H = forms.active(), forms.active() if is_biactive else forms.slack()
        slope += G.slope * dice.choice(multipliers)
        slope += H.slope * (dice.choice(multipliers) if is_biactive else 0)
        pairs[f"pair{number}"] = (H, G) if dice.flag() else (G, H)
    return replace(_program(forms, slope), pairs=pairs)


@st.composite
def kinked_programs(
    draw: st.DrawFn, max_variables: int = 4, *, independent: bool | None = None
) -> PlantedProgram:
    """Programs with convex, concave and nested kinks in the objective and the constraints."""
    dice = Dice.of(draw)
    forms = _Forms(dice, dice.size(max_variables), dice.flag(independent))
    forms.add_kinks(2)
    slope = zeros(forms.size)
    for kink, excess in zip(forms.kinks, forms.excesses):
        # The term has its minimum on the kink if the weight is positive and the tilt at most 1.
        weight, tilt = dice.choice([1, 2, 1, 1, 0, -1]), dice.choice([0, 1, -1, 0, 1, -1, 2])
        if kink.name == "abs":
            slope += (excess + kink.arguments[0].slope * tilt) * weight
        else:
            gap = kink.arguments[1].slope - kink.arguments[0].slope
            slope += (excess - gap * fmpq(1 + tilt, 2)) * (
                -weight if kink.name == "min" else weight
            )
    return _program(forms, slope)


def _program(forms: _Forms, slope: Matrix) -> PlantedProgram:
    """Add ordinary constraints, their share of the objective's slope, and its curvature."""
    dice, n = forms.dice, forms.n
    base = Branched(dice.matrix(n), tuple(forms.kinks))
    inequalities: list[Form] = []
    equalities: list[Form] = []
    for _ in range(dice.integer(0, 2)):
        if not forms.has(1):
            inequalities.append(forms.slack())
            continue
        g, is_equality = forms.active(), dice.integer(0, 3) == 3
        (equalities if is_equality else inequalities).append(g)
        # One side's gradient leaves the constraint's kinks out of the objective.
        one_side = forms.padded(g.jet(dice.choice(base.selections).z).gradient)
        multiplier = dice.choice([0, 1, -1] if is_equality else [0, 1, 2, 0, 1, 2, -1])
        slope += dice.choice([one_side, g.slope]) * multiplier
    if dice.integer(0, 9) == 9:
        slope += forms.padded(dice.nonzero(n, 1))
    squares = [(i, i, dice.choice([1, 2, 3, 1, 0, -1])) for i in range(n)]
    mixed = [(i, j, dice.choice([0, -4, 1, 3, -2])) for i in range(n) for j in range(i)]
    objective = Form(slope, (*squares, *mixed, *forms.products()))
    return PlantedProgram(
        base.x,
        base.kinks,
        objective,
        tuple(inequalities),
        tuple(equalities),
        maximizes=dice.integer(0, 3) == 3,
    )
