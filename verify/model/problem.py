"""The two problem classes."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self

from flint import fmpq

from verify.convex.catalogue import FUNCTIONS
from verify.errors import InputError
from verify.expression import graph
from verify.expression.derivatives import gradient
from verify.expression.graph import Node
from verify.model.constraints import (
    Complements,
    Constraint,
    End,
    Inclusion,
    MatrixConstraint,
    Pair,
    Ramp,
)
from verify.model.contact import Contact
from verify.model.discrete import Discrete
from verify.model.dropped import Dropped
from verify.model.function import Function, split, weighted_sum
from verify.model.scope import Scope, listed, located, refuse_repeats
from verify.model.source import Source
from verify.model.terms import Term, convex_part, has_kink, numbered, read_term, separate
from verify.reportable import Statable
from verify.scalars.number import ONE
from verify.wording import choices, entries, listing, suggestion


class Problem(Statable):
    """What the two classes share: `name`, `form`, `variables` and named `constraints`.

    `notes` are warnings from the reader, which every report repeats. `price_notes` are those that
    matter only to prices.
    """

    # Exactly one of `F` and `objective` is set. `objective` is the smooth part as written, and
    # `sense` is 1 to minimise it and -1 to maximise it. `point` and `start` hold constant
    # expressions. `cones` are the psd constraints, and `constraints` all the others.
    # A problem that is `discrete` must be reduced before it is studied. One that `is_held` came
    # from such a problem, by holding its integers. `fixed` names the parameters that are fixed
    # variables in the user's tool. `equations` names, by variable, the entries of F that were
    # equations there.
    # One with `pairs` has a standard form only on a branch, where the ends in `zeros` are reached.
    # The unknowns of the `ramps` are numbered after the variables. If there are `contacts`, F is
    # their law.
    form: str
    pairs: Sequence[Pair] = ()
    zeros: frozenset[End] | None = None
    ramps: Sequence[Ramp] = ()
    contacts: Sequence[Contact] = ()
    discrete: Discrete | None = None
    is_held = False
    # Whether smooth terms that were typed in q have been moved to F or the objective.
    had_smooth_q = False
    fixed: frozenset[str] = frozenset()
    equations: Mapping[str, str] = MappingProxyType({})
    source = Source()
    price_notes: Sequence[str] = ()
    dropped: Sequence[Dropped] = ()
    # Constraints that the model's functions imply, and that others state already. They would only
    # add dependent rows to an audit, but they take a share of those others' prices.
    repeats: Sequence[Constraint] = ()
    without_parameters = "the problem has no parameters"

    def __init__(
        self,
        variables: Any,
        F: Any = None,
        G: Any = None,
        D: Any = None,
        *,
        minimize: Any = None,
        maximize: Any = None,
        constraints: Any = None,
        parameters: Mapping[Any, Any] | None = None,
        point: Any = None,
        start: Any = None,
        name: str | None = None,
    ) -> None:
        if sum(part is not None for part in (F, minimize, maximize)) != 1:
            raise InputError("give exactly one of 'minimize', 'maximize' and 'F'")
        self.scope = scope = Scope(variables, parameters)
        self.name, self.variables = name, scope.variables
        self.terms: list[Term] = []
        self.notes: list[str] = []
        self.sense = 1 if maximize is None else -1
        self.F = None if F is None else scope.functions("F", F)
        if self.F is not None and len(self.F) != len(self.variables):
            raise InputError(f"F: {len(self.F)} entries for {len(self.variables)} variables")
        self.objective = None
        if F is None:
            with located("minimize" if maximize is None else "maximize"):
                self.objective = self._read_objective(minimize if maximize is None else maximize)
        read = self._read_constraints({} if constraints is None else constraints)
        self.constraints = [each for each in read if isinstance(each, Constraint)]
        self.cones = [each for each in read if isinstance(each, MatrixConstraint)]
        if self.cones:
            self.form = "general"
        with located("inclusion"):
            self.inclusion = None if G is None and D is None else self._read_inclusion(G, D)
        with located("constraints"):
            refuse_repeats(self._constraint_names() + self.row_names_of_D())
        if self.pairs:
            self.with_pairs(self.pairs)
        self.point = None if point is None else scope.point(point)
        self.start = None if start is None else scope.point(start, "start")

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "source"}

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def made_continuous(self, rows: list[Constraint], *notes: str) -> Self:
        """A copy that has these further constraints in place of all that is discrete."""
        other = copy(self)
        other.discrete, other.constraints = None, [*self.constraints, *rows]
        other.notes = [*self.notes, *notes]
        return other

    def with_repeats(self) -> Self:
        """The problem whose constraints are priced."""
        other = copy(self)
        other.constraints, other.repeats = [*self.constraints, *self.repeats], ()
        return other

    def with_pairs(self, pairs: Sequence[Pair]) -> None:
        """Make this problem an MPEC."""
        if self.objective is None:
            raise InputError(
                f"constraints.{pairs[0].name}: a complementarity condition goes with 'minimize' or "
                "'maximize'; beside F, write it as a bound on a variable, or as an entry min(a, b)"
            )
        self.pairs, self.form = pairs, "mpec"

    def on_branch(self, zeros: Iterable[End]) -> Self:
        """The ordinary problem in which these ends are equalities. A pair that has none of them is
        relaxed to its two inequalities."""
        other = copy(self)
        other.zeros = frozenset(zeros)
        return other

    @property
    def is_feasibility(self) -> bool:
        """Whether the objective is constant."""
        return bool(self.objective and not (self.objective.degree or self.terms))

    def components(self) -> list[tuple[str, Function]]:
        """All of G by name: the constraints, then the inclusion's rows."""
        general = self.inclusion.G if self.inclusion else ()
        return [(c.name, c.body) for c in self.constraints] + [
            (f"G{number}", function) for number, function in enumerate(general, 1)
        ]

    def _constraint_names(self) -> list[str]:
        return [name for name, _ in self.components()] + [cone.name for cone in self.cones]

    def row_names_of_D(self) -> list[str]:
        count = len(self.inclusion.A) + len(self.inclusion.A_eq) if self.inclusion else 0
        return [f"D{number}" for number in range(1, count + 1)]

    def with_parameters(self, values: Mapping[str, Any]) -> Self:
        """The same problem at other values of some parameters."""
        for name in values:
            self.require_parameter(name)
        new = graph.substitution({k: self.scope.constant(value) for k, value in values.items()})

        def optional(node: graph.Node | None) -> graph.Node | None:
            return node and new(node)

        other = copy(self)
        other.scope = Scope(self.variables, {k: new(p) for k, p in self.scope.parameters.items()})
        other.F = self.F and [function.rewritten(new) for function in self.F]
        other.objective = self.objective and self.objective.rewritten(new)
        other.constraints, other.repeats = (
            [
                Constraint(c.name, c.body.rewritten(new), optional(c.lower), optional(c.upper))
                for c in rows
            ]
            for rows in (self.constraints, self.repeats)
        )
        other.dropped = [each.rewritten(new) for each in self.dropped]
        pairs = zip(self.dropped, other.dropped)
        if doubtful := [a.what for a, b in pairs if a.is_at_risk(values) or b.is_at_risk(values)]:
            other.notes = [
                *self.notes,
                f"The new values were not applied to {listing(dict.fromkeys(doubtful))}, which "
                "had no variable when the model was read. Change them in the model itself.",
            ]
        if inclusion := self.inclusion:
            other.inclusion = replace(
                inclusion,
                G=[function.rewritten(new) for function in inclusion.G],
                b=[*map(new, inclusion.b)],
                b_eq=[*map(new, inclusion.b_eq)],
            )
        other.terms = [term.rewritten(new) for term in self.terms]
        other.ramps = [ramp._replace(argument=ramp.argument.rewritten(new)) for ramp in self.ramps]
        other.contacts = [contact.rewritten(new) for contact in self.contacts]
        other.cones = [cone.rewritten(new) for cone in self.cones]
        other.point = self.point and [*map(new, self.point)]
        other.start = self.start and [*map(new, self.start)]
        return other

    def require_parameter(self, name: str) -> None:
        if name not in (known := self.scope.parameters):
            if parts := entries(name, known):
                raise InputError(f"'{name}' is indexed; take one entry at a time, as '{parts[0]}'")
            hint = choices(name, known) if known else f"; {self.without_parameters}"
            raise InputError(f"unknown parameter '{name}'{hint}")

    def __repr__(self) -> str:
        counts = {"variable": len(self.variables), "constraint": len(self._constraint_names())}
        sizes = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
        return f"<{type(self).__name__} {self.name or 'without a name'}: {sizes}>"

    def _read_objective(self, objective: Any) -> Function:
        return self.scope.function(objective)

    def _read_constraints(self, constraints: Any) -> list[Constraint | MatrixConstraint]:
        if not isinstance(constraints, Mapping):
            with located("constraints"):
                constraints = {f"c{k}": value for k, value in enumerate(listed(constraints), 1)}
        read, pairs = list[Constraint | MatrixConstraint](), []
        for name, value in constraints.items():
            try:
                if isinstance(found := self.scope.constraint(str(name), value), Complements):
                    pairs.append(found.pair(str(name)))
                    read += found
                else:
                    read.append(found)
            except InputError as error:
                raise InputError(f"constraints.{name}: {error}") from None
        self.pairs = pairs
        return read

    def _read_inclusion(self, G: Any, D: Any) -> Inclusion:
        if G is None or D is None:
            raise InputError("give both G and D")
        parts: dict[str, Any] = {}
        keys = ("A", "b", "A_eq", "b_eq")
        if not (isinstance(D, Mapping) or hasattr(D, "A_eq")):
            raise InputError("D must be a polyhedra.Polyhedron, or a dict of A, b, A_eq and b_eq")
        for key in D if isinstance(D, Mapping) else keys:
            if key not in keys:
                raise InputError(f"unknown key '{key}'{suggestion(str(key), keys)}")
            value = D[key] if isinstance(D, Mapping) else getattr(D, key)
            with located(key):
                if key.startswith("b"):
                    parts[key] = [self.scope.constant(entry) for entry in listed(value)]
                else:
                    rows = listed(value.tolist() if hasattr(value, "tolist") else value)
                    parts[key] = [[self.scope.rational(a) for a in listed(row)] for row in rows]
        return Inclusion(self.scope.functions("G", G), **parts)


class PolyhedralEquation(Problem):
    """0 ∈ F(x) + ∇G(x) N_D(G(x)), with D a convex polyhedron.

    Give `F`, `minimize` or `maximize`. Expressions are SymPy expressions, text or numbers.
    `constraints` maps names to comparisons, to (lower, expression, upper), to `psd`, or to text
    such as ``complements(x >= 0, y >= 0)``. `G` and `D` add the general inclusion G(x) ∈ D, with D
    a `polyhedra.Polyhedron`.

    `parameters` maps names to values. `point` is the solution to audit, and `start` is where to
    solve from if there is none.
    """

    form = "polyhedral"


class CompositeEquation(Problem):
    """0 ∈ F(x) + ∂q(x), with q a sum of convex terms such as abs, norm and x*log(x).

    Such terms at the top level of the objective go to q too, and so do the `constraints`. With a
    nonlinear argument or constraint, `form` is ``general``. The keyword arguments are those of
    `PolyhedralEquation`.
    """

    form = "composite"

    def __init__(self, variables: Any, F: Any = None, q: Any = None, **keywords: Any) -> None:
        super().__init__(variables, F, **keywords)
        with located("q"):
            smooth, terms = separate(self.scope.expression(0 if q is None else q))
            if smooth.op != "num" or smooth.value != 0:
                self._take_smooth(smooth)
            self.terms += [read_term(weight, node, self.variables) for weight, node in terms]
        self.terms = numbered(self.terms, self._constraint_names())
        maps = [*(g for _, g in self.components()), *(t for term in self.terms for t in term.args)]
        if not self.pairs and any(function.degree > 1 for function in maps):
            self.form = "general"

    def _take_smooth(self, smooth: Node) -> None:
        """∂(s + q) = ∇s + ∂q, so the smooth part s of q joins F or the objective."""
        if has_kink([smooth]):
            raise InputError(
                f"a kink belongs here only in a multiple of {', '.join(FUNCTIONS)}; "
                "move the rest to F or the objective"
            )
        if any(map(_is_spelt_norm, graph.nodes([smooth]))):
            raise InputError("write sqrt(x^2 + y^2) as norm(x, y), which has its kink at zero")
        if self.objective:
            self.objective = weighted_sum(
                [(ONE, self.objective), (self.sense * ONE, split(smooth))]
            )
        elif self.F:
            for j, slope in gradient(smooth).items():
                self.F[j] = weighted_sum([(ONE, self.F[j]), (ONE, split(slope))])
        self.had_smooth_q = True
        self.notes.append(
            "The smooth terms of q are counted with "
            f"{'the objective' if self.objective else 'F, by their gradient'}. The solutions and "
            "the verdicts are the same, but a prox is that of the other terms alone."
        )

    def _read_objective(self, objective: Any) -> Function:
        if isinstance(objective, Function):
            # Its sparse data holds no term, and stays as it is.
            if not objective.rest:
                return objective
            rest = self._read_objective(objective.rest)
            own = replace(objective, rest=rest.rest)
            is_plain = rest.constant or rest.linear or rest.Q
            return weighted_sum([(ONE, own), (ONE, replace(rest, rest=None))]) if is_plain else own
        smooth, terms = convex_part(self.scope.expression(objective), self.sense)
        self.terms += [read_term(self.sense * w, node, self.variables) for w, node in terms]
        return self.scope.function(smooth)


def _is_spelt_norm(node: Node) -> bool:
    if node.op != "pow" or node.args[1].value != fmpq(1, 2):
        return False
    return node.args[0].op == "add" and all(
        part.op == "pow" and part.args[1].value == 2 for part in node.args[0].args
    )
