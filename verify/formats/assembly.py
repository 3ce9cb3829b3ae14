"""From the variables, rows and objective of an algebraic model to a `PolyhedralEquation`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from flint import fmpq

from verify.errors import InputError
from verify.expression.graph import Node, num
from verify.expression.printing import show
from verify.formats.implied import ImpliedBounds
from verify.formats.pairs import Pairs
from verify.model.constraints import Constraint
from verify.model.discrete import Choice, Discrete, Indicator, Semicontinuous
from verify.model.dropped import Dropped
from verify.model.function import Function, split, weighted_sum
from verify.model.problem import PolyhedralEquation
from verify.model.scope import refuse_repeats
from verify.scalars.number import ONE
from verify.scalars.reading import shorten
from verify.wording import named

Bounds = tuple[Node | None, Node | None]
P = TypeVar("P", bound=PolyhedralEquation)
# In MPS and LP files, a bound of this size is absent.
INFINITY = fmpq(10**30)
# HiGHS, Gurobi and SCIP already take this size for infinite.
_INFINITE_TO_SOME = fmpq(10**20)


@dataclass(frozen=True)
class Objective:
    name: str
    body: Function
    is_maximised: bool = False


@dataclass(frozen=True)
class Pair:
    """The body is >= 0 at the variable's lower bound, <= 0 at its upper bound, and 0 between."""

    name: str
    body: Function
    variable: int


def of_highest_priority(
    ranked: Sequence[tuple[str, fmpq, fmpq, Function]], notes: list[str]
) -> tuple[str, Function]:
    """What Gurobi and CPLEX optimise first. Each objective is (name, priority, weight, body)."""
    highest = max(priority for _, priority, _, _ in ranked)
    used = {name: (weight, body) for name, priority, weight, body in ranked if priority == highest}
    if len(ranked) > 1:
        notes.append(
            f"The model has the objectives {named(name for name, *_ in ranked)}; only the highest "
            f"priority is used, with its weights: {named(used)}."
        )
    return " + ".join(used), weighted_sum(used.values())


def finite_bounds(name: str, lower: fmpq, upper: fmpq, notes: list[str]) -> Bounds:
    """The bounds that a file's two numbers stand for."""
    if lower >= INFINITY or upper <= -INFINITY:
        raise InputError(f"no value of '{name}' meets its infinite bound")
    is_open_below, is_open_above = lower <= -_INFINITE_TO_SOME, upper >= _INFINITE_TO_SOME
    if (is_open_below and lower > -INFINITY) or (is_open_above and upper < INFINITY):
        notes.append(
            "Bounds of size 1e20 or more are taken for infinite, as HiGHS, Gurobi and SCIP take "
            "them. Other solvers may keep those below 1e30."
        )
    return None if is_open_below else num(lower), None if is_open_above else num(upper)


def binary_bounds(bounds: Bounds) -> Bounds:
    """Those of a binary variable whose own bounds are these numbers."""
    lower, upper = bounds
    return num(max(lower.value, 0) if lower else 0), num(min(upper.value, 1) if upper else 1)


def outside(what: str) -> InputError:
    return InputError(f"{what}; that is not supported")


def turned_round(rows: Sequence[Constraint], variables: Sequence[str]) -> list[str]:
    """The note on the prices of inequalities whose tool does not keep the way they were typed."""
    if not rows:
        return []
    first = shorten(show(rows[0].body.node(), variables), 60)
    return [
        "An inequality with variables on both sides is read as smaller side − larger side <= 0, "
        "whichever way it was typed, so its price is for loosening it. That goes for "
        f"{named(row.name for row in rows)}; the first is {first} <= 0."
    ]


def unused(name: str, taken: set[str]) -> str:
    """The name, primed until it is new. It is then taken."""
    while name in taken:
        name += "′"
    taken.add(name)
    return name


@dataclass
class Draft:
    """A model as modelling systems hold it. A `semicontinuous` variable may also be zero."""

    variables: list[str]
    bounds: list[Bounds]
    rows: list[Constraint] = field(default_factory=list)
    objective: Objective | None = None
    objective_count: int = 1
    pairs: list[Pair] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    integers: set[int] = field(default_factory=set)
    semicontinuous: set[int] = field(default_factory=set)
    choices: list[Choice] = field(default_factory=list)
    dropped: list[Dropped] = field(default_factory=list)
    _opposite: dict[str, str] = field(default_factory=dict)

    def build(self, kind: type[P], **keywords: Any) -> P:
        """`keywords` go to the problem's constructor."""
        if self.pairs and not (self.objective and self.objective.body.degree):
            self._drop_implied_bounds()
        taken = {row.name for row in self.rows}
        boxes = {
            i: Constraint(unused(f"bounds({name})", taken), Function(linear={i: ONE}), *bounds)
            for i, (name, bounds) in enumerate(zip(self.variables, self.bounds))
            if any(bounds)
        }
        choices = [*self.choices, *self._semicontinuous(boxes)]
        goal, rows = self.objective or Objective("", Function()), self.rows
        if self.objective_count > 1:
            self.notes.append(
                f"The model has {self.objective_count} objectives; "
                f"only the first, '{goal.name}', is used."
            )
        is_mpec = bool(self.pairs and goal.body.degree)
        if self.pairs and (choices or (is_mpec and self.integers)):
            raise outside("the model has both complementarity conditions and discrete choices")
        if is_mpec:
            pairs = Pairs(len(self.variables), boxes)
            for pair in self.pairs:
                pairs.add(pair.name, pair.body, pair.variable)
            rows = [*rows, *pairs.rows]
        if not (goal.body.degree or choices) and (F := self._square_map(boxes)):
            keywords["F"], rows = F, []
        else:
            keywords["maximize" if goal.is_maximised else "minimize"] = goal.body
        constraints = [*rows, *boxes.values()]
        indicators = (choice.row for choice in choices if isinstance(choice, Indicator))
        refuse_repeats(row.name for row in (*rows, *indicators))
        problem = kind(self.variables, constraints={c.name: c for c in constraints}, **keywords)
        problem.notes += dict.fromkeys(self.notes)
        problem.equations, problem.dropped = self._opposite, self.dropped
        if is_mpec and pairs.found:
            problem.with_pairs(pairs.found)
            problem.ramps = pairs.ramps
        if self.integers or choices:
            problem.discrete = Discrete(sorted(self.integers), choices)
        return problem

    def _semicontinuous(self, boxes: dict[int, Constraint]) -> list[Semicontinuous]:
        """They take their bounds out of `boxes`. Bounds that allow zero leave nothing to choose."""
        return [
            Semicontinuous(j, boxes.pop(j))
            for j in sorted(self.semicontinuous)
            for lower, upper in [self.bounds[j]]
            if (lower and lower.value > 0) or (upper and upper.value < 0)
        ]

    def note_wider_pair(self, pair: Pair) -> None:
        self.notes.append(
            f"'{self.variables[pair.variable]}' has a bound that its complementarity condition "
            f"'{pair.name}' does not state; as in a mixed complementarity problem, the other "
            "side may be nonzero at that bound too."
        )

    def _equations(self) -> list[tuple[Function, Node]]:
        return [(row.body, row.lower) for row in self.rows if row.is_equality and row.lower]

    def _drop_implied_bounds(self) -> None:
        sides = [(pair.body, *self.bounds[pair.variable]) for pair in self.pairs]
        signs = [(body, 1 if low else -1) for body, low, high in sides if bool(low) != bool(high)]
        implied, paired = ImpliedBounds(signs, self._equations()), {p.variable for p in self.pairs}
        dropped = [
            i
            for i, bounds in enumerate(self.bounds)
            if i not in paired and any(bounds) and implied.cover(i, *bounds)
        ]
        for i in dropped:
            self.bounds[i] = None, None
        if dropped:
            self.notes.append(
                "Bounds that the complementarity conditions already enforce are not repeated: "
                f"{named(self.variables[i] for i in dropped)}."
            )

    def _square_map(self, boxes: dict[int, Constraint]) -> list[Function] | None:
        """F for a model without an objective, or None if its rows have to stay constraints.

        An equation may stand in F only opposite a free variable, since a bound would let it be
        violated. Free variables lie in every face, so their order changes all the face
        determinants by one common sign, and changes neither a verdict nor the modulus.
        """
        F: dict[int, Function] = {}
        for pair in self.pairs:
            if pair.variable in self.integers:
                raise outside(f"the complementarity condition '{pair.name}' pairs an integer")
            if pair.variable in F:
                name = self.variables[pair.variable]
                raise outside(f"the variable '{name}' is in two complementarity conditions")
            F[pair.variable] = pair.body
        held = {i for i, box in boxes.items() if box.is_equality} | self.integers
        F = {i: Function() for i in held} | F
        unpaired = [i for i in range(len(self.variables)) if i not in F]
        equations = self._equations()
        if obstacle := self._obstacle(unpaired, len(equations)):
            if self.pairs:
                raise outside(f"the complementarity problem is not square: {obstacle}")
            self.notes.append(
                "The model has no objective, or a constant one, and is not a square system of "
                f"equations alone: {obstacle}. Every feasible point counts as a solution, and "
                "nondegeneracy tells whether the active constraints are independent."
            )
            return None
        for i, (body, right) in zip(unpaired, equations):
            F[i] = weighted_sum([(ONE, body), (-ONE, split(right))])
        names = [row.name for row in self.rows if row.is_equality and row.lower]
        self._opposite = {self.variables[i]: name for i, name in zip(unpaired, names)}
        if not self.pairs:
            self.notes.append(
                "The model has no objective, or a constant one, and as many equations as free "
                "variables; it is read as F(x) = 0, with the equations in order."
            )
        elif equations:
            self.notes.append(
                "The equations are paired in order with the remaining free variables; "
                "no verdict depends on that order."
            )
        return [F[i] for i in range(len(self.variables))]

    def _obstacle(self, unpaired: list[int], equations: int) -> str | None:
        inequalities = [r.name for r in self.rows if (r.lower or r.upper) and not r.is_equality]
        alone = " outside the complementarity conditions" if self.pairs else ""
        if inequalities:
            return f"it has inequalities{alone} ({named(inequalities)})"
        if bounded := [self.variables[i] for i in unpaired if any(self.bounds[i])]:
            return f"it has bounded variables{alone} ({named(bounded, 3)})"
        if equations != len(unpaired):
            return f"it has {equations} equations for {len(unpaired)} free variables{alone}"
        return None
