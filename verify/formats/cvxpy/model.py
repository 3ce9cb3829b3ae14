"""From a CVXPY problem to a problem, which is checked against CVXPY's own values."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from verify.errors import InputError
from verify.extras import require
from verify.formats.agreement import Reading, require_agreement
from verify.formats.assembly import turned_round
from verify.formats.cvxpy import infinity
from verify.formats.cvxpy.atoms import Translator
from verify.formats.cvxpy.leaves import Leaves, dense
from verify.formats.cvxpy.rows import Rows
from verify.model.discrete import Discrete
from verify.model.forms import in_fitting_form
from verify.model.function import Function
from verify.model.problem import Problem
from verify.model.scope import Scope, located
from verify.model.source import Source
from verify.model.terms import Term
from verify.scalars.reading import shorten
from verify.wording import named

_LONGEST_NAME = 50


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
    rows, names = Rows(translator, leaves), {}
    try:
        with located("the objective"):
            objective = translator.scalar(problem.objective.expr)
        for k, constraint in enumerate(problem.constraints):
            with located(name := getattr(constraint, "label", None) or f"constraints[{k}]"):
                names[id(constraint)] = rows.add(name, constraint)
    except RecursionError:
        raise InputError("an expression is nested too deeply") from None
    for variable in problem.variables():
        rows.add_attributes(variable)
    rows.add_domains(objective)
    goal = "maximize" if isinstance(problem.objective, cvxpy.Maximize) else "minimize"
    parts = {goal: objective, "constraints": rows.found, **_point(leaves, translator)}
    read = in_fitting_form(Scope(leaves.names, leaves.parameters), **parts)
    read.terms, read.dropped, read.repeats = _findable(read.terms), rows.dropped, rows.repeats
    if problem.status not in (None, "optimal"):
        read.notes.append(f"The solver's own status was: {problem.status}.")
    if rows.trivial:
        read.notes.append(f"Constraints without a variable are left out: {named(rows.trivial)}.")
    if leaves.callbacks:
        read.notes.append(
            "A callback is not traced, so derivatives in other parameters hold these at their "
            f"present values, and miss any effect through them: {named(leaves.callbacks)}."
        )
    if leaves.integers:
        read.discrete = Discrete(sorted(leaves.integers))
    turned = set(rows.turned)
    read.price_notes = turned_round([c for c in read.constraints if c.name in turned], leaves.names)
    if rows.mirrored:
        read.price_notes = [
            *read.price_notes,
            f"In {named(rows.mirrored)}, an entry [i,j] says the same as [j,i]. Its price is for "
            "moving both bounds together.",
        ]
    read.source = Source(constraint_names=names, parameters_of=partial(_parameters_in, leaves))
    if None not in leaves.values:
        readings = _readings(problem, objective, translator)
        require_agreement("CVXPY", readings, [value or 0.0 for value in leaves.values])
    return read


def _readings(problem: Any, objective: Function, translator: Translator) -> list[Reading]:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        found: list[Reading] = [("the objective", objective, _values(problem.objective.expr)[0])]
        for k, constraint in enumerate(problem.constraints):
            for side in (arg for arg in constraint.args if arg.args):
                entries = zip(translator.array(side).flat, _values(side))
                found += [(f"constraints[{k}]", f, value) for f, value in entries]
    return found


def _values(expression: Any) -> list[float | None]:
    """CVXPY's own, where it can compute them."""
    with suppress(ValueError, TypeError, NotImplementedError, ArithmeticError):
        if (value := expression.value) is not None:
            return list(np.real(dense(value)).astype(float).reshape(expression.size).tolist())
    return [None] * int(expression.size)


def _parameters_in(leaves: Leaves, item: Any) -> list[str] | None:
    """The names of a parameter's entries, or of those that an index picks."""
    if not hasattr(item, "parameters"):
        return None
    if item.parameters() and not item.variables() and all(map(leaves.knows, item.parameters())):
        entries = [f.node() for f in Translator(leaves).array(item).flat if f.rest or f.constant]
        finite = [node for node in entries if not infinity.side_of(Function(rest=node))]
        if finite and all(node.op == "par" for node in finite):
            return [node.value for node in finite]
    raise InputError(f"'{shorten(str(item))}' is not a parameter of this problem, or a part of one")


def _findable(terms: list[Term]) -> list[Term]:
    """The text of a term on a row of data tells nothing, so such terms are named by their place."""
    counters = {term.kind: count() for term in terms if len(term.name) > _LONGEST_NAME}
    return [
        replace(term, name=f"{term.kind}[{next(counters[term.kind])}] of the objective")
        if term.kind in counters
        else term
        for term in terms
    ]


def _point(leaves: Leaves, translator: Translator) -> dict[str, Any]:
    if None not in leaves.values:
        return {"point": leaves.values}
    # The solver's default start, zero, is not a definite matrix.
    diagonals = (f for _, matrix, _ in translator.definite for f in matrix.diagonal())
    ones = {j for f in diagonals for j, slope in f.linear.items() if slope > 0}
    start = [int(j in ones) if value is None else value for j, value in enumerate(leaves.values)]
    return {"start": start} if any(start) else {}
