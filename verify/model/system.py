"""The standard form of both problem classes: F(x) + Σ νᵢ∇gᵢ(x) = 0, 0 <= νᵢ ⟂ gᵢ(x) <= 0."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property, partial

from verify.expression import graph
from verify.expression.graph import Node
from verify.expression.jets import Convert, Hessian, Jet, Tape, exactly
from verify.linear.sparse import Matrix, Vector, add_to, cleared, sparse
from verify.model.blocks import Block, Lifted, Position, Tally
from verify.model.constraints import End, Pair
from verify.model.function import Function
from verify.model.powers import Powers
from verify.scalars.number import ONE, ZERO, Scalar


class Role(Enum):
    """What a row stands for."""

    CONSTRAINT = auto()
    PIECE = auto()  # of a maximum, which is on its kink where two are tight
    BEND = auto()  # the bound on the unknown of a jump in curvature, or of a kink in F
    LINK = auto()  # the definition of an unknown


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """g(x) <= 0, or g(x) = 0 with a free multiplier.

    `normal` is the row of D that it comes from, so that λ = Σ νᵢ normalᵢ. Its keys index
    `System.components` and then `System.arguments`. `side` tells the rows of one term apart.
    One that `is_stand_in` has only the value and the gradient of its constraint at one point. One
    that is a side of a complementarity pair is that pair's `end`.
    """

    name: str
    g: Function
    is_equality: bool = False
    normal: Vector = field(default_factory=dict)
    side: str = ""
    role: Role = Role.CONSTRAINT
    is_stand_in: bool = False
    end: End | None = None

    @property
    def label(self) -> str:
        return f"{self.name} [{self.side}]" if self.side else self.name


@dataclass(frozen=True, eq=False)
class System:
    """The first `n` of the `size` unknowns are the user's variables; the others stand for q.

    The map is the gradient of `objective`, which is always minimised, plus the entries of `F`.
    `is_gradient` says that the user gave an objective. `arguments` names the components of G that
    terms and cones take. `unused` has those that no row uses, which must still be defined.
    `powers` goes by the problem's own constraints, whatever becomes of the rows. `equations` has
    the user's names for entries of `F`. Of the `pairs`, the rows say only what one branch does.

    Only a system without `blocks` is a scalar one. If it has `cones`, it is a chart: its rows
    describe the problem near one point, and its equalities' multipliers may have to lie in cones.
    """

    names: Sequence[str]
    size: int
    objective: Function | None
    F: dict[int, Function]
    rows: Sequence[Row]
    components: Sequence[tuple[str, Function]]
    lifted: Sequence[Lifted] = ()
    is_gradient: bool = False
    arguments: Sequence[str] = ()
    unused: Mapping[str, Node] = field(default_factory=dict)
    blocks: Sequence[Block] = ()
    cones: Sequence[Position] = ()
    has_sides: bool = False
    powers: Powers = field(default_factory=Powers)
    is_composite: bool = False
    equations: Mapping[int, str] = field(default_factory=dict)
    pairs: Sequence[Pair] = ()
    tallies: Sequence[Tally] = ()

    @property
    def n(self) -> int:
        return len(self.names)

    @property
    def extent(self) -> int:
        """The number of unknowns, rows and arguments of cones."""
        return self.size + len(self.rows) + sum(len(block.args) for block in self.blocks)

    @property
    def component_names(self) -> list[str]:
        """What the keys of a row's `normal` stand for."""
        return [*(name for name, _ in self.components), *self.arguments]

    @property
    def is_local(self) -> bool:
        """Whether the rows describe the feasible set only near the point."""
        return bool(self.cones or self.blocks) or self.has_sides

    @property
    def is_first_order(self) -> bool:
        """Whether some rows describe the feasible set only to first order, even near the point."""
        return any(p.face for p in self.cones) or any(row.is_stand_in for row in self.rows)

    @property
    def is_polyhedral(self) -> bool:
        """Whether, near the point, the problem is an affine equation over a polyhedron."""
        return self.is_affine and not self.blocks and not self.is_first_order

    @property
    def has_force(self) -> bool:
        """False if the map is zero everywhere, so that every feasible point is a solution."""
        return bool(self.F or (self.objective and self.objective.degree))

    @cached_property
    def is_affine(self) -> bool:
        """Whether the map and the rows are all affine."""
        functions = [*self.F.values(), *(row.g for row in self.rows)]
        return all(f.degree <= 1 for f in functions) and (
            not self.objective or self.objective.degree <= 2
        )

    @cached_property
    def _rests(self) -> tuple[dict[int, Node], dict[int, Node]]:
        """Those of F, and of the rows with the objective last, as row -1."""
        in_rows = {i: row.g.rest for i, row in enumerate(self.rows) if row.g.rest}
        if self.objective and self.objective.rest:
            in_rows[-1] = self.objective.rest
        return {i: f.rest for i, f in sorted(self.F.items()) if f.rest}, in_rows

    @cached_property
    def tapes(self) -> tuple[Tape, Tape, Tape]:
        """For the components of G that no row uses, which must still be defined; for F, which is
        differentiated once; and for the rows and then the objective, differentiated twice."""
        in_F, in_rows = self._rests
        labels = [f"'{self.rows[i].name}'" if i >= 0 else "the objective" for i in in_rows]
        once, twice = (partial(self.powers.is_extended, times) for times in (1, 2))
        return (
            Tape(list(self.unused.values()), [f"'{name}'" for name in self.unused], twice),
            Tape(list(in_F.values()), [f"F[{i + 1}]" for i in in_F], once),
            Tape(list(in_rows.values()), labels, twice),
        )

    def jets(
        self, x: Sequence[Scalar], order: int, convert: Convert
    ) -> tuple[dict[int, Jet], dict[int, Jet]]:
        """The `rest` parts of F, and of the rows with the objective at key -1."""
        (in_F, in_rows), (unused, once, twice) = self._rests, self.tapes
        unused.run(x, order, convert)
        return (
            dict(zip(in_F, once.run(x, max(order - 1, 0), convert))),
            dict(zip(in_rows, twice.run(x, order, convert))),
        )

    def with_parameter_as_unknown(self, name: str) -> "System":
        """The same system with one more unknown, the last, in place of a parameter."""
        new = graph.substitution({name: graph.var(self.size)})
        uses = [n for n in graph.nodes(self.rests()) if n.op == "par" and n.value == name]
        return replace(
            self,
            powers=self.powers.varying(self.size, uses[0], new) if uses else self.powers,
            size=self.size + 1,
            objective=self.objective and self.objective.rewritten(new),
            F={i: function.rewritten(new) for i, function in self.F.items()},
            rows=[replace(row, g=row.g.rewritten(new)) for row in self.rows],
        )

    @cached_property
    def ends(self) -> dict[End, int]:
        """The row of each end of a pair."""
        return {row.end: i for i, row in enumerate(self.rows) if row.end}

    def on_branch(self, zeros: Collection[int]) -> "System":
        """Among the ends of pairs, just these rows are equalities."""
        rows = list(self.rows)
        for i in self.ends.values():
            rows[i] = replace(rows[i], is_equality=i in zeros)
        return replace(self, rows=rows)

    def rests(self) -> list[Node]:
        functions = [self.objective, *self.F.values(), *(row.g for row in self.rows)]
        return [function.rest for function in functions if function and function.rest]


class Evaluation:
    """A system at one point, in exact or ball arithmetic. Each part is computed when asked for.

    Order 0 gives only the values `g` and `objective`, order 1 adds `F` and `gradient`, and order 2
    adds `A`.
    """

    def __init__(
        self, system: System, x: Sequence[Scalar], order: int = 2, convert: Convert = exactly
    ) -> None:
        self.system, self.x = system, x
        self._F_jets, self._row_jets = system.jets(x, order, convert)
        self._scaled, self._scale = cleared(sparse(x))
        self._last_A: tuple[Vector, Matrix | None] = {}, None

    @classmethod
    def at_zero(cls, system: System) -> "Evaluation":
        """For the coefficients of an affine system. Its unused parts need not be defined there."""
        return cls(replace(system, unused={}) if system.unused else system, [ZERO] * system.size)

    def within(self, system: System) -> "Evaluation":
        """The same point in a system with further rows, and further unknowns that are zero."""
        return Evaluation(system, [*self.x, *[ZERO] * (system.size - len(self.x))])

    def g(self, i: int) -> Scalar:
        return self._value(self.system.rows[i].g, self._row_jets.get(i))

    def gradient(self, i: int) -> Vector:
        return self._gradient(self.system.rows[i].g, self._row_jets.get(i))

    @property
    def objective(self) -> Scalar:
        return self._value(self.system.objective or Function(), self._row_jets.get(-1))

    @cached_property
    def F(self) -> Vector:
        F = dict(self._gradient(self.system.objective or Function(), self._row_jets.get(-1)))
        add_to(F, {i: self._value(f, self._F_jets.get(i)) for i, f in self.system.F.items()}, 1)
        return F

    def A(self, multipliers: Vector) -> Matrix:
        """The Jacobian of the Lagrangian map. Its rows may be shared: do not change them."""
        # The proof of a solution and then the checks ask for it with the very same multipliers.
        known, A = self._last_A
        if A is None or known != multipliers:
            self._last_A = known, A = dict(multipliers), self._A(multipliers)
        return list(A)

    def _A(self, multipliers: Vector) -> Matrix:
        system = self.system
        Q = system.objective.Q if system.objective else {}
        extra: dict[int, Vector] = {}
        for i, weight in [*multipliers.items(), (-1, 1)]:
            for j, row in system.rows[i].g.Q.items() if i >= 0 else ():
                add_to(extra.setdefault(j, {}), row, weight)
            if i in self._row_jets:
                _add_hessian(extra, self._row_jets[i][2], weight)
        A = [Q.get(i, {}) for i in range(system.size)]
        for i, function in system.F.items():
            A[i] = _plus(A[i], self._gradient(function, self._F_jets.get(i)))
        for i, row in extra.items():
            A[i] = _plus(A[i], row)
        return A

    def _dot(self, row: Vector) -> Scalar:
        if not (x := self._scaled):
            return ZERO
        if len(row) == 1:
            # Most rows are bounds, and dividing by the scale would cost a long gcd.
            [(j, a)] = row.items()
            return a * self.x[j] if j in x else ZERO
        total = sum([a * x[j] for j, a in row.items() if j in x], ZERO)
        return total if self._scale is ONE else total / self._scale

    def _value(self, function: Function, jet: Jet | None) -> Scalar:
        value = function.constant + self._dot(function.linear)
        if function.Q:
            rows = (item for item in function.Q.items() if item[0] in self._scaled)
            value += sum([self.x[i] * self._dot(row) for i, row in rows], ZERO) / 2
        return value + jet[0] if jet else value

    def _gradient(self, function: Function, jet: Jet | None) -> Vector:
        gradient = _plus(function.linear, {i: self._dot(row) for i, row in function.Q.items()})
        return _plus(gradient, jet[1]) if jet else gradient


def _plus(left: Vector, right: Vector) -> Vector:
    if not right:
        return left
    if not left:
        return sparse(right)
    total = dict(left)
    add_to(total, right, 1)
    return total


def _add_hessian(rows: dict[int, Vector], hessian: Hessian, weight: Scalar) -> None:
    for (i, j), entry in hessian.items():
        row, value = rows.setdefault(i, {}), weight * entry
        row[j] = rows.setdefault(j, {})[i] = row[j] + value if j in row else value
