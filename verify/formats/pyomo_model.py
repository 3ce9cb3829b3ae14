"""Pyomo models."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from math import inf
from typing import Any

from verify.errors import InputError, NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node, parameters_of, variables_of
from verify.expression.jets import Tape
from verify.formats.agreement import Reading, require_agreement
from verify.formats.assembly import Draft, Objective, turned_round
from verify.formats.ordered_sets import ordered_set
from verify.formats.pyomo_complementarity import Conditions
from verify.formats.pyomo_components import (
    Components,
    components,
    families,
    fixed_members,
    has_two_sides,
    is_integer,
    require_within_bounds,
    set_members,
)
from verify.formats.pyomo_expressions import Translator, is_variable, operands, value_of
from verify.model.constraints import Constraint
from verify.model.dropped import dropped, dropped_row
from verify.model.function import Function, split
from verify.model.problem import PolyhedralEquation
from verify.model.scope import located
from verify.model.source import Source
from verify.scalars.number import ZERO, to_float
from verify.scalars.reading import rational
from verify.walk import postorder
from verify.wording import named

# Pyomo's own writers leave out a constraint without free variables that holds this closely.
_TRIVIAL_TOLERANCE = 1e-8


def from_pyomo(model: Any) -> PolyhedralEquation:
    """The active part of a Pyomo model or block, of either layer, under its components' names.

    The variables' current values are the point, or the start if some have none. Mutable
    parameters and fixed variables become named parameters. The model is not changed.
    """
    parts = components(model)
    roots = [part.expr for part in parts.objectives[:1]]
    roots += [side for row in parts.rows for side in _sides(row)]
    roots += [side for condition in parts.conditions for side in condition._args]
    roots += [member for each in parts.ordered_sets for member, _ in set_members(each)]
    met = [*filter(is_variable, postorder(roots, operands))]
    used = {id(v): v for v in met if not v.fixed}
    for variable in met:
        require_within_bounds(variable, _TRIVIAL_TOLERANCE)
    variables = list(({id(v): v for v in parts.declared if id(v) in used} | used).values())
    reading = _Reading(parts, variables)
    kept, frozen = _with_coefficients(reading, parts, variables)
    frozen |= _zeros_before_undefined_terms(reading, parts, variables)
    if frozen or len(kept) < len(variables):
        reading = _Reading(parts, variables := kept, frozen)
    if not variables:
        raise InputError("no active objective or constraint of the model has a free variable")
    draft, present = reading.draft, set(map(id, variables))
    if idle := [v.name for v in parts.declared if id(v) not in present and not v.fixed]:
        lead = "Variables that nothing active uses, or only with zero coefficients, are left out"
        draft.notes.insert(0, f"{lead}: {named(idle)}.")
    if frozen:
        lead = "These zeros switch terms off, so they are read as numbers and not as parameters"
        draft.notes.append(f"{lead}: {named(sorted(frozen))}.")
    if added := draft.variables[len(variables) :]:
        draft.notes.append(
            f"Variables are added for sides of complementarity conditions: {named(added)}."
        )
    point = _point(variables, reading.auxiliary, draft.notes)
    title = None if model.name in (None, "unknown") else model.name.strip("'")
    if "point" in point:
        require_agreement("Pyomo", _readings(draft, parts), [*map(to_float, point["point"])])
    problem = draft.build(PolyhedralEquation, parameters=reading.parameters, name=title, **point)
    problem.source, problem.fixed = Source(families(parts.rows)), reading.fixed
    turned = {row.name for row in parts.rows if has_two_sides(row)}
    rows = [row for row in draft.rows if row.name in turned]
    problem.price_notes = turned_round(rows, draft.variables)
    return problem


def _readings(draft: Draft, parts: Components) -> Iterator[Reading]:
    if draft.objective:
        yield "the objective", draft.objective.body, value_of(parts.objectives[0].expr)
    bodies = {row.name: row.body for row in draft.rows}
    for row in parts.rows:
        if body := bodies.get(name := row.name):
            yield f"the constraint '{name}'", body, value_of(_sides(row)[1])


class _Reading:
    """The model in the given variables, with the `frozen` parameters as plain numbers."""

    def __init__(
        self, parts: Components, variables: list[Any], frozen: Collection[str] = ()
    ) -> None:
        self.draft = draft = Draft([v.name for v in variables], [])
        translator = Translator(variables, draft.dropped, frozen)
        for variable, name in zip(variables, draft.variables):
            with located(name):
                if is_integer(variable):
                    draft.integers.add(len(draft.bounds))
                lower, upper = variable.lower, variable.upper
                draft.bounds.append((translator.bound(lower, -inf), translator.bound(upper, inf)))
        _add_objectives(draft, parts.objectives, translator)
        _add_rows(draft, parts.rows, translator)
        position = {id(variable): j for j, variable in enumerate(variables)}
        for each in parts.ordered_sets:
            weights = {position[id(member)]: weight for member, weight in set_members(each)}
            draft.choices.append(ordered_set(each.name, each.level, weights))
            zeros = [translator.node(member) for member in fixed_members(each)]
            draft.dropped += dropped(f"'{each.name}'", zeros)
        pairs = Conditions(draft, translator)
        for condition in parts.conditions:
            with located(condition.name):
                pairs.add(condition.name, condition._args)
        self.parameters, self.auxiliary = translator.parameters(), pairs.auxiliary
        self.fixed = translator.fixed()

    def bodies(self) -> list[Function]:
        draft = self.draft
        return [part.body for part in (draft.objective, *draft.rows, *draft.pairs) if part]

    def present(self) -> set[int]:
        paired = {pair.variable for pair in self.draft.pairs} | variables_of(self.auxiliary)
        paired.update(j for each in self.draft.choices for j in getattr(each, "members", ()))
        return paired.union(*(body.variables() for body in self.bodies()))


def _with_coefficients(
    reading: _Reading, parts: Components, variables: list[Any]
) -> tuple[list[Any], set[str]]:
    """The variables that Pyomo's writers hand to a solver, and the parameters that hide the rest.

    A parameter that is zero now may not stay so, so it hides only what a solve has passed over.
    """
    present, frozen = reading.present(), set[str]()
    zeros = {name for name, node in reading.parameters.items() if node.args[0].value == 0}
    passed_over = {i for i, v in enumerate(variables) if v.value is None or v.stale}
    if zeros and 0 < len(passed_over) < len(variables):
        with suppress(InputError):
            hidden = (present & passed_over) - _Reading(parts, variables, zeros).present()
            rests = [f.rest for f in reading.bodies() if f.rest and hidden & f.variables()]
            frozen = zeros & parameters_of(rests)
            present -= hidden
    return [v for i, v in enumerate(variables) if i in present], frozen


def _zeros_before_undefined_terms(
    reading: _Reading, parts: Components, variables: list[Any]
) -> set[str]:
    """The parameters that are zero and multiply a term that has no derivative at the point.
    Pyomo's writers drop such a term, so a solver is free to leave its domain."""
    zeros = {name for name, node in reading.parameters.items() if node.args[0].value == 0}
    x = [float(variable.value or 0) for variable in variables]

    def undefined(functions: list[Function]) -> Iterator[Node]:
        for rest in (f.rest for f in functions if f.rest and f.rest.degree > 2):
            try:
                Tape([rest], [""]).run(x + [0.0] * len(reading.auxiliary), 2, to_float)
            except (NotSmooth, Undecided, OverflowError):
                yield rest

    if not zeros or any(variable.value is None for variable in variables):
        return set()
    before = list(undefined(reading.bodies()))
    if suspects := zeros & parameters_of(before):
        with suppress(InputError):
            if len(list(undefined(_Reading(parts, variables, suspects).bodies()))) < len(before):
                return suspects
    return set()


def _sides(row: Any) -> Any:
    try:
        return row.to_bounded_expression()
    except ValueError as error:
        raise InputError(f"{row.name}: {' '.join(str(error).split())}") from None


def _add_objectives(draft: Draft, objectives: list[Any], translator: Translator) -> None:
    for objective in objectives[:1]:
        with located(objective.name):
            body = split(translator.node(objective.expr))
        draft.objective = Objective(objective.name, body, not objective.is_minimizing())
    draft.objective_count = len(objectives)


def _add_rows(draft: Draft, rows: list[Any], translator: Translator) -> None:
    trivial = []
    for row in rows:
        name, (low, expression, high) = row.name, _sides(row)
        with located(name):
            lower, upper = translator.bound(low, -inf), translator.bound(high, inf)
            function = split(translator.node(expression))
            if any(end.degree for end in (lower, upper) if end):
                raise InputError("the ends of a range must be constant")
            if function.degree:
                draft.rows.append(Constraint(name, function, lower, upper))
                continue
            body = function.node()
            for excess in (lower and lower - body, upper and body - upper):
                if excess and to_float(constant_value(excess)) > _TRIVIAL_TOLERANCE:
                    fixed = sorted(
                        v.name for v in postorder([row.expr], operands) if is_variable(v)
                    )
                    advice = f"; free {'one of ' * (len(fixed) > 1)}{named(fixed)}" if fixed else ""
                    raise InputError(
                        f"the constraint has no free variable, and is violated{advice}"
                    )
            trivial.append(name)
            draft.dropped += dropped_row(name, body, lower, upper)
    if trivial:
        draft.notes.append(f"Constraints without a free variable are left out: {named(trivial)}.")


def _point(variables: list[Any], auxiliary: list[Node], notes: list[str]) -> dict[str, Any]:
    values = []
    for variable in variables:
        with located(f"the value of '{variable.name}'"):
            values.append(ZERO if variable.value is None else rational(variable.value))
    missing = [variable.name for variable in variables if variable.value is None]
    if 0 < len(missing) < len(variables):
        notes.append(f"The current values are only a start, with 0 for {named(missing)}.")
    try:
        jets = Tape(auxiliary, ["a condition"] * len(auxiliary)).run(
            [*map(to_float, values)], 0, to_float
        )
    except NotSmooth as error:
        if not missing:
            raise InputError(f"at the current values, {error}") from None
        jets = [(0.0, {}, {})] * len(auxiliary)
    return {"start" if missing else "point": [*values, *(jet[0] for jet in jets)]}
