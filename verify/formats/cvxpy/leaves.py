"""CVXPY's variables and parameters, entry by entry."""

import math
from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.formats.assembly import unused
from verify.formats.cvxpy import infinity
from verify.formats.cvxpy.refusals import COMPLEX, refusal
from verify.model.function import Function
from verify.model.scope import located
from verify.scalars.number import ONE
from verify.scalars.reading import rational

Index = tuple[int, ...]


def dense(value: Any) -> Any:
    return value.toarray() if sp.issparse(value) else np.asarray(value)


def entry_name(name: str, at: Index) -> str:
    return f"{name}[{','.join(map(str, at))}]" if at else name


def free_entries(leaf: Any) -> list[Index]:
    """Row by row, the entries that are neither zero by structure nor a mirror image."""
    attributes, every = leaf.attributes, np.ndindex(leaf.shape)
    if attributes["diag"]:
        return [at for at in every if at[-2] == at[-1]]
    if getattr(leaf, "sparse_idx", None) is not None:
        return sorted(set(zip(*(np.asarray(axis).tolist() for axis in leaf.sparse_idx))))
    return [at for at in every if not _is_symmetric(leaf) or at[-2] <= at[-1]]


def _is_symmetric(leaf: Any) -> bool:
    return any(leaf.attributes[key] for key in ("symmetric", "PSD", "NSD"))


def _value(leaf: Any) -> Any:
    is_sparse = getattr(leaf, "sparse_idx", None) is not None
    value = leaf.value_sparse if is_sparse else leaf.value
    return None if value is None else dense(value).astype(float).reshape(leaf.shape)


def _chosen(leaf: Any, array: Any, index: Any) -> set[int]:
    """The variables at an index. A list has one item for each axis before CVXPY 1.10, and one for
    each entry since."""
    by_axis = getattr(leaf, "_discrete_numpy_index", tuple)
    entries = np.atleast_1d(array)[by_axis(index)] if len(index) else np.array([])
    return {j for entry in np.ravel(entries) for j in entry.linear}


class Leaves:
    """`values` has None for a variable without one. Parameters are added as they are met."""

    def __init__(self, variables: list[Any]) -> None:
        self.names: list[str] = []
        self.values: list[float | None] = []
        self.parameters: dict[str, Node] = {}
        self.integers: set[int] = set()
        self.binaries: set[int] = set()
        self.callbacks: list[str] = []
        self.has_infinity = False
        self._taken: set[str] = set()
        self._arrays: dict[int, Any] = {}
        for variable in variables:
            self.array(variable)

    def array(self, leaf: Any) -> Any:
        if leaf.id not in self._arrays:
            if leaf.is_complex():
                raise refusal(f"'{leaf.name()}' is complex", advice=COMPLEX)
            is_variable, name, value = bool(leaf.variables()), leaf.name(), _value(leaf)
            if value is None and not is_variable:
                raise InputError(f"the parameter '{name}' has no value")
            # Users give one name to the variables that a loop makes.
            name = unused(name if name not in self._taken else f"{name}#{leaf.id}", self._taken)
            array = self._arrays[leaf.id] = np.full(leaf.shape, Function(), object)
            for at in free_entries(leaf):
                add = self._add_variable if is_variable else self._add_parameter
                array[at] = add(entry_name(name, at), None if value is None else float(value[at]))
                if _is_symmetric(leaf):
                    array[(*at[:-2], at[-1], at[-2])] = array[at]
            if is_variable:
                self.binaries |= _chosen(leaf, array, leaf.boolean_idx)
                self.integers |= _chosen(leaf, array, leaf.integer_idx) | self.binaries
            elif type(leaf).__name__ == "CallbackParam":
                self.callbacks.append(name)
        return self._arrays[leaf.id]

    def knows(self, leaf: Any) -> bool:
        return leaf.id in self._arrays

    def number(self, value: float) -> Function:
        if math.isinf(value):
            self.has_infinity = True
            return Function(rest=infinity.NODE if value > 0 else -infinity.NODE)
        return Function(rational(value))

    def _add_variable(self, name: str, value: float | None) -> Function:
        self.names.append(name)
        self.values.append(value)
        return Function(linear={len(self.names) - 1: ONE})

    def _add_parameter(self, name: str, value: float | None) -> Function:
        if value is not None and math.isinf(value):
            return self.number(value)
        with located(name):
            self.parameters[name] = graph.parameter(name, graph.num(value))
        return Function(rest=self.parameters[name])
