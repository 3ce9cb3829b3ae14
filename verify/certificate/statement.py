"""The problem that a certificate states, read from its text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq, fmpz

from verify.arithmetic.scalars import ONE, Scalar, sign
from verify.arithmetic.sparse import Vector, sparse
from verify.certificate.derivatives import Derivatives
from verify.certificate.schema import refuse_repeats
from verify.convex.catalogue import FUNCTIONS
from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.parser import parse

_FRACTION = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")
_LONG_INTEGER = re.compile(r"(?<![\w.])[0-9]{900,}(?![\w.])")


class Bound(NamedTuple):
    """A row of D: normal·G(x) <= limit, or equal to it."""

    name: str
    normal: Vector
    limit: Scalar
    is_equality: bool


class Term(NamedTuple):
    name: str
    kind: str
    weight: Scalar
    args: list[Node]
    delta: Node | None


def number(text: str) -> Scalar:
    """An exact number, as results write one."""
    if match := _FRACTION.fullmatch(text):
        return fmpq(fmpz(match[1]), fmpz(match[2] or 1))
    return constant_value(_parse(text, {"E": graph.call("exp", graph.num(1))}))


def _parse(text: str, names: dict[str, Node]) -> Node:
    """Exact results can have longer integers than the parser takes, so those become names."""

    def named(digits: re.Match[str]) -> str:
        names[f"_{digits[0]}"] = graph.num(fmpz(digits[0]))
        return f"_{digits[0]}"

    return parse(_LONG_INTEGER.sub(named, text), names, FUNCTIONS)


def _expect(condition: object, what: str) -> None:
    if not condition:
        raise InputError(f"problem: {what}")


class Statement:
    """The first `boxed` components of G are the named constraints; the rest are the inclusion's."""

    def __init__(self, stated: Mapping[str, Any]) -> None:
        self.variables: list[str] = stated["variables"]
        self.is_polyhedral: bool = stated["form"] == "polyhedral"
        _expect(0 < len(self.variables) == len(stated["symbols"]), "give each variable one symbol")
        refuse_repeats(self.variables)
        refuse_repeats([*stated["symbols"], *(each["symbol"] for each in stated["definitions"])])
        self._names = {symbol: graph.var(i) for i, symbol in enumerate(stated["symbols"])}
        for each in stated["definitions"]:
            self._names[each["symbol"]] = self._expression(each["value"])

        given = [key for key in ("minimize", "maximize", "F") if stated[key] is not None]
        _expect(len(given) == 1, "give exactly one of 'minimize', 'maximize' and 'F'")
        self.sense = -1 if given == ["maximize"] else 1
        self.objective = None if given == ["F"] else self._expression(stated[given[0]])
        self.F = [*map(self._expression, stated["F"] or ())]
        _expect(self.objective or len(self.F) == len(self.variables), "F has the wrong length")

        self.G = [self._expression(each["body"]) for each in stated["constraints"]]
        self.components: list[str] = [each["name"] for each in stated["constraints"]]
        self.boxed = len(self.G)
        self.D = [row for k, each in enumerate(stated["constraints"]) for row in self._box(k, each)]
        general = self._inclusion(stated["inclusion"]) if stated["inclusion"] else []
        self.D += general
        terms = [*map(self._term, stated["q"])]
        refuse_repeats([*self.components, *(row.name for row in general)])
        refuse_repeats([*self.components, *(term.name for term in terms)])
        self.q = [term for term in terms if sign(term.weight)]
        _expect(not (self.is_polyhedral and terms), "the polyhedral form has no q")
        _expect(self.is_polyhedral or all(g.degree < 2 for g in self.G), "G is not affine beside q")
        self._refuse_overlaps()

    def _expression(self, value: str | Sequence[str]) -> Node:
        if isinstance(value, str):
            return _parse(value, self._names)
        _expect(len(value) == 3, "a choice lists a condition and two values")
        return graph.call("if", *map(self._expression, value))

    def _constant(self, text: str) -> Scalar:
        node = self._expression(text)
        _expect(not node.degree, "a bound, weight or δ depends on a variable")
        return constant_value(node)

    def _box(self, k: int, stated: Mapping[str, Any]) -> list[Bound]:
        name, lower, upper = stated["name"], stated["lower"], stated["upper"]
        sides = [(s, self._constant(t)) for s, t in ((ONE, upper), (-ONE, lower)) if t is not None]
        if len(sides) == 2 and (lower == upper or not sign(sides[0][1] - sides[1][1])):
            return [Bound(name, {k: ONE}, sides[0][1], True)]
        return [Bound(name, {k: side}, side * limit, False) for side, limit in sides]

    def _inclusion(self, stated: Mapping[str, Any]) -> list[Bound]:
        self.G += map(self._expression, stated["G"])
        self.components += [f"G{k + 1}" for k in range(len(stated["G"]))]
        rows: list[Bound] = []
        for key in ("", "_eq"):
            A, b = stated[f"A{key}"], stated[f"b{key}"]
            fits = len(A) == len(b) and all(len(row) == len(stated["G"]) for row in A)
            _expect(fits, f"the sizes of A{key}, b{key} and G do not match")
            for row, limit in zip(A, b):
                normal = sparse({self.boxed + k: self._constant(a) for k, a in enumerate(row)})
                rows.append(Bound(f"D{len(rows) + 1}", normal, self._constant(limit), bool(key)))
        return rows

    def _term(self, stated: Mapping[str, Any]) -> Term:
        name, kind, delta = stated["name"], stated["kind"], stated["delta"]
        weight, args = self._constant(stated["weight"]), [*map(self._expression, stated["args"])]
        has_its_args = len(args) == 1 if kind in ("abs", "huber") else args
        _expect(has_its_args and all(t.degree < 2 for t in args), f"{name} has wrong arguments")
        _expect(sign(weight) >= 0, f"{name} is concave")
        has_delta = delta is not None and sign(self._constant(delta)) > 0
        _expect(has_delta if kind == "huber" else delta is None, f"{name} has a wrong δ")
        return Term(name, kind, weight, args, delta and self._expression(delta))

    def _refuse_overlaps(self) -> None:
        """A curved term takes variables plus constants, and has those variables to itself."""
        curved = [t for term in self.q if term.kind in ("norm", "huber") for t in term.args]
        flat = [t for term in self.q if term.kind in ("abs", "max") for t in term.args]
        taken = graph.variables_of([*flat, *self.G]) if curved else set()
        at_zero = Derivatives([0 * ONE] * len(self.variables))
        for slope in (at_zero(t).gradient for t in curved):
            is_own = list(slope.values()) == [1] and taken.isdisjoint(slope)
            _expect(is_own, "norm and huber take variables of their own, each plus a constant")
            taken |= slope.keys()
