"""From a CVXPY problem's objective, constraints and attributes to a problem."""

from dataclasses import replace
from itertools import count
from math import inf
from typing import Any

import numpy as np

from verify.arithmetic.scalars import ONE, ZERO, sign
from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.printing import show
from verify.extras import require
from verify.formats.assembly import outside, unused
from verify.formats.cvxpy import kinks
from verify.formats.cvxpy.algebra import is_number, times
from verify.formats.cvxpy.atoms import Translator
from verify.formats.cvxpy.leaves import Leaves, dense, entry_name, free_entries
from verify.formats.cvxpy.squares import kind
from verify.model.constraints import Constraint, Psd, psd
from verify.model.forms import in_fitting_form
from verify.model.function import Function, split, weighted_sum
from verify.model.problem import Problem
from verify.model.scope import Scope, located
from verify.model.terms import Term
from verify.wording import named

_RELATIONS = {"Equality": 0, "Zero": 0, "Inequality": -1, "NonPos": -1, "NonNeg": 1}
_LONGEST_NAME = 50
_ZERO = graph.num(0)


def from_cvxpy(problem: Any) -> Problem:
    """A CVXPY problem as it was written, with entries named ``w[0]`` and ``X[0,1]``.

    The variables' values are the point, and the parameters stay parameters. A constraint has its
    label as its name, or else its place, as in ``constraints[2][0]``. The problem is not changed.
    """
    cvxpy = require("cvxpy", "cvxpy")
    if not isinstance(problem, cvxpy.Problem):
        raise InputError(f"expected a cvxpy.Problem, not a {type(problem).__name__}")
    if not problem.variables():
        raise InputError("the problem has no variables")
    leaves = Leaves(problem.variables())
    translator = Translator(leaves)
    rows = _Rows(translator, leaves.names)
    try:
        with located("the objective"):
            objective = translator.scalar(problem.objective.expr)
        for k, constraint in enumerate(problem.constraints):
            with located(name := getattr(constraint, "label", None) or f"constraints[{k}]"):
                rows.add(name, constraint)
    except RecursionError:
        raise InputError("an expression is nested too deeply") from None
    for variable in problem.variables():
        rows.add_attributes(variable)
    rows.add_domains()
    goal = "maximize" if isinstance(problem.objective, cvxpy.Maximize) else "minimize"
    parts = {goal: objective, "constraints": rows.found, **_point(leaves)}
    read = in_fitting_form(Scope(leaves.names, leaves.parameters), **parts)
    read.terms = _findable(read.terms)
    if problem.status not in (None, "optimal"):
        read.notes.append(f"The solver's own status was: {problem.status}.")
    if rows.trivial:
        read.notes.append(f"Constraints without a variable are left out: {named(rows.trivial)}.")
    return read


def _findable(terms: list[Term]) -> list[Term]:
    """The text of a term on a row of data tells nothing, so such terms are named by their place."""
    counters = {term.kind: count() for term in terms if len(term.name) > _LONGEST_NAME}
    return [
        replace(term, name=f"{term.kind}[{next(counters[term.kind])}] of the objective")
        if term.kind in counters
        else term
        for term in terms
    ]


def _point(leaves: Leaves) -> dict[str, Any]:
    if None not in leaves.values:
        return {"point": leaves.values}
    return {"start": [value or 0 for value in leaves.values]} if any(leaves.values) else {}


class _Rows:
    def __init__(self, translator: Translator, variables: list[str]) -> None:
        self.found: dict[str, Constraint | Psd] = {}
        self.trivial: list[str] = []
        self._translator, self._variables, self._taken = translator, variables, set[str]()

    def add(self, name: str, constraint: Any) -> None:
        name, read = unused(name, self._taken), self._translator.array
        if (relation := _RELATIONS.get(kind(constraint))) is not None:
            sides = [self._side(arg) for arg in constraint.args] + [np.array(Function(), object)]
            left, right = np.broadcast_arrays(*sides[:2])
            self._add_comparisons(name, left, right, relation)
        elif kind(constraint) == "PSD":
            self._add_matrices(name, read(constraint.args[0]))
        elif kind(constraint) == "SOC":
            t, X = map(read, constraint.args)
            groups = (X.T if constraint.axis == 0 else X).reshape(t.size, -1)
            norms = np.array([split(kinks.norm(f.node() for f in g)) for g in groups], object)
            shape = t.shape if t.size > 1 else ()
            self._add_comparisons(name, norms.reshape(shape), t.reshape(shape), -1)
        else:
            raise outside(f"the model has a constraint of the kind '{kind(constraint)}'")

    def _side(self, expression: Any) -> Any:
        """An infinite entry stays a float."""
        while kind(expression) == "Promote":
            expression = expression.args[0]
        if kind(expression) == "Constant" and np.isinf(value := dense(expression.value)).any():
            return _limits(value)
        return self._translator.array(expression)

    def _add_comparisons(self, name: str, left: Any, right: Any, relation: int) -> None:
        """`relation` is the sign that left − right may have."""
        is_square = left.ndim == 2 and left.shape[0] == left.shape[1]
        for at in np.ndindex(left.shape):
            a, b = left[at], right[at]
            if isinstance(a, float) or isinstance(b, float):
                if relation * (a if isinstance(a, float) else -b) != inf:
                    raise InputError("no point meets an infinite bound")
            elif not (is_square and at[0] > at[1] and self._is_mirror(left, right, at, relation)):
                self._add_row(entry_name(name, at), a, b, relation)

    def _is_mirror(self, left: Any, right: Any, at: tuple[int, ...], relation: int) -> bool:
        """A comparison of symmetric matrices states each condition off the diagonal twice."""
        gaps = [_difference(left[cell], right[cell]) for cell in (at, at[::-1])]
        images = [gaps[1]] if relation else [gaps[1], times(-ONE, gaps[1])]
        return any(self._key(gaps[0]) == self._key(image) for image in images)

    def _key(self, f: Function) -> tuple[Any, ...]:
        return f.constant, f.linear, f.Q, f.rest and show(f.rest, self._variables)

    def _add_row(self, name: str, body: Function, bound: Function, relation: int) -> None:
        if bound.degree and body.degree:
            body, bound = _difference(body, bound), Function()
        elif bound.degree:
            body, bound, relation = bound, body, -relation
        if not body.degree and sign(constant_value(body.node() - bound.node())) in (0, relation):
            self.trivial.append(name)
            return
        end = bound.node()
        ends = end if relation >= 0 else None, end if relation <= 0 else None
        self._put(Constraint(name, body, *ends))

    def _put(self, row: Constraint) -> None:
        if row.name in self.found:
            row = replace(row, name=unused(row.name, set(self.found)))
        self.found[row.name] = row

    def _add_matrices(self, name: str, array: Any) -> None:
        """CVXPY constrains the symmetric part."""
        for at in np.ndindex(array.shape[:-2]):
            M = array[at].tolist()
            for i, j in zip(*np.triu_indices(len(M), 1)):
                if M[i][j] is not M[j][i]:
                    M[i][j] = M[j][i] = weighted_sum([(ONE / 2, M[i][j]), (ONE / 2, M[j][i])])
            self.found[entry_name(name, at)] = psd(M)

    def add_attributes(self, variable: Any) -> None:
        attributes, array = variable.attributes, self._translator.array(variable)
        if attributes["PSD"] or attributes["NSD"]:
            side, word = (ONE, "psd") if attributes["PSD"] else (-ONE, "nsd")
            signed = np.reshape([times(side, f) for f in array.flat], array.shape)
            self._add_matrices(unused(f"{word}({variable.name()})", self._taken), signed)
        given = getattr(variable, "bounds", None) or (None, None)
        lower, upper = (self._bounds(end, variable.shape) for end in given)
        for at in free_entries(variable):
            [i] = array[at].linear
            low = _tighter(lower[at], attributes["nonneg"] or attributes["pos"], 1)
            high = _tighter(upper[at], attributes["nonpos"] or attributes["neg"], -1)
            if low or high:
                self._put(Constraint(f"bounds({self._variables[i]})", array[at], low, high))

    def _bounds(self, given: Any, shape: tuple[int, ...]) -> Any:
        if hasattr(given, "args"):
            return np.broadcast_to(self._translator.array(given), shape)
        return np.broadcast_to(_limits(dense(inf if given is None else given)), shape)

    def add_domains(self) -> None:
        """A bound that the model has already would be a dependent row if it were repeated."""
        least: dict[Any, Any] = {}
        for row in self.found.values() if self._translator.domains else ():
            if isinstance(row, Constraint) and row.body.linear:
                for side, end in ((ONE, row.lower), (-ONE, row.upper)):
                    if end and end.op == "num":
                        key, level = _half_space(times(side, row.body), side * end.value)
                        least[key] = max(level, least.get(key, level))
        for text, array in self._translator.domains:
            for at in (at for at in np.ndindex(array.shape) if array[at].degree):
                key, level = _half_space(array[at], ZERO)
                if key not in least or least[key] < level:
                    least[key] = level
                    self._put(Constraint(entry_name(f"domain({text})", at), array[at], _ZERO))


def _half_space(f: Function, level: Any) -> tuple[Any, Any]:
    """f >= level as a direction and a level along it. A function that is not affine is its own."""
    if f.Q or f.rest:
        return f, level
    size = abs(f.linear[min(f.linear)])
    return frozenset((i, a / size) for i, a in f.linear.items()), (level - f.constant) / size


def _difference(a: Function, b: Function) -> Function:
    return a if is_number(b) and not b.constant else weighted_sum([(ONE, a), (-ONE, b)])


def _limits(values: Any) -> Any:
    entries = [
        v if abs(v) == inf else split(graph.num(v)) for v in values.astype(float).ravel().tolist()
    ]
    return np.array(entries, object).reshape(values.shape)


def _tighter(given: Function | float, has_sign: bool, side: int) -> Node | None:
    """Of a variable's bound, and the zero that its sign adds on this side."""
    bound = None if isinstance(given, float) else given.node()
    return _ZERO if has_sign and (not bound or side * sign(constant_value(bound)) < 0) else bound
