"""The constraints of a CVXPY problem, and those that its variables' attributes add."""

from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.printing import show
from verify.formats.assembly import unused
from verify.formats.cvxpy import cones, infinity
from verify.formats.cvxpy.affine import each
from verify.formats.cvxpy.algebra import is_number, times
from verify.formats.cvxpy.atoms import Translator
from verify.formats.cvxpy.domains import domain_rows
from verify.formats.cvxpy.leaves import Leaves, dense, entry_name
from verify.formats.cvxpy.matrices import symmetric_part
from verify.formats.cvxpy.refusals import refusal
from verify.formats.cvxpy.squares import kind
from verify.model.constraints import Constraint, Psd, psd
from verify.model.dropped import Dropped, dropped_row
from verify.model.function import Function, split, weighted_sum
from verify.scalars.number import ONE, sign

_RELATIONS = {"Equality": 0, "Zero": 0, "Inequality": -1, "NonPos": -1, "NonNeg": 1}
_ZERO, _ONE = graph.num(0), graph.num(1)


class Rows:
    """`trivial` names the rows without a variable, and `turned` those with two variable sides.
    Of the constraints in `mirrored`, an entry above the diagonal also stands for the one below."""

    def __init__(self, translator: Translator, leaves: Leaves) -> None:
        self.found: dict[str, Constraint | Psd] = {}
        self.trivial: list[str] = []
        self.turned: list[str] = []
        self.mirrored: dict[str, None] = {}
        self.dropped: list[Dropped] = []
        self.repeats: list[Constraint] = []
        self._translator, self._leaves = translator, leaves
        self._variables, self._taken = leaves.names, set[str]()

    def add(self, name: str, constraint: Any) -> str:
        """It returns the name, which is changed if another constraint has it."""
        name, read = unused(name, self._taken), self._translator.array
        if (relation := _RELATIONS.get(kind(constraint))) is not None:
            sides = [*map(read, constraint.args), np.array(Function(), object)]
            left, right = np.broadcast_arrays(*sides[:2])
            self._add_comparisons(name, left, right, relation)
        elif kind(constraint) == "PSD":
            self._add_matrices(name, read(constraint.args[0]))
        elif kind(constraint) in ("SOC", "RSOC"):
            self._add_comparisons(name, *cones.second_order(constraint, read), -1)
        elif kind(constraint).removesuffix("Approx") in ("ExpCone", "PowCone3D", "PowConeND"):
            for at, body in cones.rows(constraint, read):
                self._add_row(entry_name(name, at), split(body), Function(), -1)
        else:
            what = f"the model has a constraint of the kind '{kind(constraint)}'"
            raise refusal(what, kind(constraint))
        return name

    def _add_comparisons(self, name: str, left: Any, right: Any, relation: int) -> None:
        """`relation` is the sign that left − right may have."""
        is_square = left.ndim == 2 and left.shape[0] == left.shape[1]
        for at in np.ndindex(left.shape):
            a, b = left[at], right[at]
            if side := self._infinite_side(a, b):
                if side != relation:
                    raise InputError("no point meets an infinite bound")
            elif is_square and at[0] > at[1] and self._is_mirror(left, right, at, relation):
                self.mirrored[name] = None
            else:
                self._add_row(entry_name(name, at), a, b, relation)

    def _infinite_side(self, a: Function, b: Function) -> int:
        return infinity.side_of(_difference(a, b)) if self._leaves.has_infinity else 0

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
            self.turned += [name] * (relation < 0)
        elif bound.degree:
            body, bound, relation = bound, body, -relation
        end = bound.node()
        ends = end if relation >= 0 else None, end if relation <= 0 else None
        if not body.degree and sign(constant_value(body.node() - end)) in (0, relation):
            self.trivial.append(name)
            self.dropped += dropped_row(name, body.node(), *ends)
        else:
            self._put(Constraint(name, body, *ends))

    def _put(self, row: Constraint) -> None:
        if row.name in self.found:
            row = replace(row, name=unused(row.name, set(self.found)))
        self.found[row.name] = row

    def _add_matrices(self, name: str, array: Any) -> None:
        """CVXPY constrains the symmetric part."""
        for at in np.ndindex(array.shape[:-2]):
            self.found[entry_name(name, at)] = psd(symmetric_part(array[at]))

    def add_attributes(self, variable: Any) -> None:
        attributes, array = variable.attributes, self._translator.array(variable)
        if attributes["PSD"] or attributes["NSD"]:
            side, word = (ONE, "psd") if attributes["PSD"] else (-ONE, "nsd")
            signed = np.reshape([times(side, f) for f in array.flat], array.shape)
            self._add_matrices(unused(f"{word}({variable.name()})", self._taken), signed)
        given = getattr(variable, "bounds", None) or (None, None)
        lower, upper = (self._bounds(end, variable.shape) for end in given)
        # An entry of a symmetric matrix has the bounds of both its places.
        ends: dict[int, tuple[list[Node], list[Node]]] = {}
        for at in np.ndindex(variable.shape):
            low, high = self._finite(lower[at], -1), self._finite(upper[at], 1)
            for j in array[at].linear:
                ends.setdefault(j, ([], []))[0].extend(low)
                ends[j][1].extend(high)
        for j, (low, high) in sorted(ends.items()):
            is_binary = j in self._leaves.binaries
            low += [_ZERO] * bool(attributes["nonneg"] or attributes["pos"] or is_binary)
            high += [_ZERO] * bool(attributes["nonpos"] or attributes["neg"]) + [_ONE] * is_binary
            pairs = zip_longest(self._tightest(low, max), self._tightest(high, min))
            for pair in pairs:
                self._put(
                    Constraint(f"bounds({self._variables[j]})", Function(linear={j: ONE}), *pair)
                )

    def _bounds(self, given: Any, shape: tuple[int, ...]) -> Any:
        if hasattr(given, "args"):
            return np.broadcast_to(self._translator.array(given), shape)
        if given is None:
            return np.full(shape, None)
        return np.broadcast_to(each(self._leaves.number, dense(given).astype(float)), shape)

    def _finite(self, bound: Function | None, absent: int) -> list[Node]:
        """The bound, unless it is None or infinite on the side `absent`."""
        if bound and (side := infinity.side_of(bound)) and side != absent:
            raise InputError("no point meets an infinite bound")
        return [bound.node()] if bound and not side else []

    def _tightest(self, bounds: list[Node], pick: Callable[..., Node]) -> list[Node]:
        """A bound with a parameter stays apart, since which is tighter may change with that."""
        numbers = [bound for bound in bounds if bound.op == "num"]
        others = {show(bound, ()): bound for bound in bounds if bound.op != "num"}
        return [*others.values(), *([pick(numbers, key=lambda n: n.value)] if numbers else [])]

    def _add_symmetries(self) -> None:
        """Those that the problem imposes already would be dependent rows, and are kept apart."""
        rows = (row for row in self.found.values() if isinstance(row, Constraint))
        equations = (_difference(r.body, split(r.lower)) for r in rows if r.is_equality and r.lower)
        stated, known = [*map(self._key, equations)] if self._translator.symmetric else [], []
        for text, array in self._translator.symmetric:
            for at in (at for at in np.ndindex(array.shape) if at[-2] < at[-1]):
                gap = _difference(array[at], array[(*at[:-2], at[-1], at[-2])])
                keys = self._key(gap), self._key(times(-ONE, gap))
                if gap.degree and not any(key in known for key in keys):
                    known.append(keys[0])
                    row = Constraint(entry_name(f"symmetric({text})", at), gap, _ZERO, _ZERO)
                    if any(key in stated for key in keys):
                        self.repeats.append(row)
                    else:
                        self._put(row)

    def add_domains(self, objective: Function) -> None:
        self._add_symmetries()
        rows = [row for row in self.found.values() if isinstance(row, Constraint)]
        matrices = [each.rows for each in self.found.values() if isinstance(each, Psd)]
        functions = [objective, *(row.body for row in rows)]
        functions += [f for matrix in matrices for line in matrix for f in line]
        kept = set(graph.nodes(f.rest for f in functions if f.rest and self._translator.definite))
        for text, matrix, node in self._translator.definite:
            if kept.isdisjoint(node.args if node.op == "add" else [node]):
                self._add_matrices(unused(f"domain({text})", self._taken), matrix)
        every = [*domain_rows(self._translator, [], functions, self._variables)]
        needed = [*domain_rows(self._translator, rows, functions, self._variables)] if every else []
        for row in needed:
            self._put(row)
            functions.append(row.body)
        bodies, taken = {id(row.body) for row in needed}, set(self.found)
        self.repeats += [row for row in every if id(row.body) not in bodies]
        self.repeats = [replace(row, name=unused(row.name, taken)) for row in self.repeats]
        for function in functions if self._leaves.has_infinity else ():
            infinity.require_finite(function)


def _difference(a: Function, b: Function) -> Function:
    return a if is_number(b) and not b.constant else weighted_sum([(ONE, a), (-ONE, b)])
