"""A ``linopy.Model``, in the user's units and not in those that linopy scales for a solver."""

from collections.abc import Callable
from itertools import compress, product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from verify.errors import InputError
from verify.formats.tools.arrays import ArrayModel, ends
from verify.model.discrete import OrderedSet
from verify.model.problem import Problem
from verify.model.source import Family, Source

_ABSENT = -1
_KINDS = {"binary": "B", "integer": "I", "semi_continuous": "S"}


def read(model: Any, family_of: Callable[[str], str] = str) -> Problem:
    """`family_of` gives the name to use for one of linopy's constraints."""
    reading = _Reading(model)
    for name, constraint in model.constraints.items():
        reading.add_constraint(family_of(name), constraint)
    for name, variable in model.variables.items():
        reading.add_ordered_sets(name, variable)
    reading.add_objective()
    if model.status != "initialized" and model.termination_condition != "optimal":
        reading.built.note_status(str(model.termination_condition).replace("_", " "))
    problem = reading.built.problem(None)
    problem.source = Source(reading.families)
    return problem


def _flat(array: Any, like: Any) -> Any:
    """Its entries in the order of those of `like`."""
    return array.broadcast_like(like).transpose(*like.dims).values.ravel()


class _Reading:
    def __init__(self, model: Any) -> None:
        self.model, self.families = model, dict[str, Family]()
        self._texts: list[tuple[Any, list[str]]] = []
        names, kinds, columns = list[str](), list[str](), list[Any]()
        for name, variable in model.variables.items():
            labels, data = variable.labels, variable.data
            is_used = labels.values.ravel() != _ABSENT
            names += compress(self._names(name, labels), is_used)
            kind = next((kind for key, kind in _KINDS.items() if variable.attrs.get(key)), "C")
            kinds += kind * int(is_used.sum())
            solution = data["solution"] if "solution" in data else labels * np.nan
            parts = labels, variable.lower, variable.upper, solution
            columns.append([_flat(part, labels)[is_used] for part in parts])
        if not names:
            raise InputError("the model has no variables")
        numbers, lower, upper, x = (np.concatenate(part) for part in zip(*columns))
        self._position = np.full(numbers.max() + 2, _ABSENT)
        self._position[numbers] = np.arange(len(numbers))
        is_solved = model.status == "ok" and np.isfinite(x).all()
        self.x = x.tolist() if is_solved else None
        self.built = ArrayModel("linopy", names, lower.tolist(), upper.tolist(), kinds, self.x)

    def add_constraint(self, family: str, constraint: Any) -> None:
        labels, left = constraint.labels, constraint.lhs
        if not labels.size:
            return
        shape, dims = (labels.size, -1), (*labels.dims, "_term")
        columns = self._columns(left.vars.transpose(*dims).values.reshape(shape))
        coefficients = left.coeffs.transpose(*dims).values.reshape(shape)
        right = _flat(constraint.rhs, labels)
        # A row without any variable is one that linopy gives to no solver.
        is_used = (labels.values.ravel() != _ABSENT) & (columns != _ABSENT).any(axis=1)
        is_used &= ~np.isnan(right)
        columns, coefficients = columns[is_used], coefficients[is_used]
        at = np.nonzero((columns != _ABSENT) & ~np.isnan(coefficients))
        size = len(columns), len(self.built.draft.variables)
        matrix = sparse.coo_array((coefficients[at], (at[0], columns[at])), size, dtype=float)
        names = [*compress(self._names(family, labels), is_used)]
        bounds = map(
            ends, _flat(constraint.sign, labels)[is_used].tolist(), right[is_used].tolist()
        )
        if getattr(constraint, "is_indicator", False):
            switches = self._columns(_flat(constraint.binary_var, labels)[is_used]).tolist()
            on = np.broadcast_to(np.ravel(constraint.binary_val), labels.size)[is_used].tolist()
            rows = zip(names, self.built.matrix_rows(matrix), bounds)
            for switch, value, (name, body, pair) in zip(switches, on, rows):
                self.built.add_indicator(switch, int(value), name, body, *pair)
        else:
            values = _flat(left.solution, labels)[is_used] if self.x else None
            self.built.add_rows(names, matrix, bounds, values)
        if labels.dims:
            self._add_family(family, names, _index(labels)[is_used])

    def add_ordered_sets(self, name: str, variable: Any) -> None:
        if along := variable.attrs.get("sos_dim"):
            labels = variable.labels.transpose(..., along)
            sets = self._columns(labels.values.reshape(-1, labels.sizes[along])).tolist()
            for title, members in zip(self._names(f"sos({name})", labels[..., 0]), sets):
                if used := [j for j in members if j != _ABSENT]:
                    choice = OrderedSet(title, int(variable.attrs["sos_type"]), used)
                    self.built.draft.choices.append(choice)

    def add_objective(self) -> None:
        objective = self.model.objective
        expression, terms, products = objective.expression, [], []
        factors = expression.vars.transpose("_term", ...).values
        factors = self._columns(factors.reshape(len(factors), -1) if len(factors) else factors)
        for row, a in zip(factors.tolist(), expression.coeffs.values.tolist()):
            match [j for j in row if j != _ABSENT]:
                case [j] if not np.isnan(a):
                    terms.append((j, a))
                case [i, j] if not np.isnan(a):
                    products.append((i, j, a))
        body = self.built.function(terms, products, float(expression.const))
        value = float(expression.solution) if self.x and body.degree else None
        self.built.set_objective(body, objective.sense == "max", value)

    def _columns(self, labels: Any) -> Any:
        """The last entry of the positions is for the label of an absent variable."""
        return self._position[np.minimum(labels.astype(int), len(self._position) - 1)]

    def _add_family(self, family: str, names: list[str], index: Any) -> None:
        if known := self.families.get(family):
            names, index = [*known.names, *names], known.index.append(index)
        self.families[family] = Family(names, index)

    def _names(self, family: str, labels: Any) -> list[str]:
        axes = [self._as_text(labels.get_index(dim)) for dim in labels.dims]
        return [f"{family}[{', '.join(each)}]" for each in product(*axes)] if axes else [family]

    def _as_text(self, index: Any) -> list[str]:
        """Most families share an axis of timestamps, which are slow to print."""
        for known, texts in self._texts:
            if known.dtype == index.dtype and known.equals(index):
                return texts
        parts = (label if isinstance(label, tuple) else [label] for label in index)
        self._texts.append((index, [", ".join(map(str, each)) for each in parts]))
        return self._texts[-1][1]


def _index(labels: Any) -> Any:
    """A pandas index with a level for each dimension, and for each level of a nested one."""
    axes = [labels.get_index(dim) for dim in labels.dims]
    if len(axes) == 1:
        return axes[0]
    places = np.indices(labels.shape).reshape(len(axes), -1)
    return pd.MultiIndex.from_arrays(
        [
            axis.get_level_values(level).take(place)
            for axis, place in zip(axes, places)
            for level in range(axis.nlevels)
        ]
    )
