"""The problem that a certificate states, read from its text."""

import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpz

from verify.arithmetic.reading import shorten
from verify.arithmetic.scalars import ONE, Scalar, ball, sign
from verify.arithmetic.sparse import Vector, scaled, sparse
from verify.certificate.chart import ConeTwin, Twin
from verify.certificate.cones import CONES
from verify.certificate.derivatives import Derivatives
from verify.certificate.domains import Domain
from verify.certificate.schema import refuse_repeats
from verify.certificate.symbols import require_plain
from verify.certificate.twins import TWINS
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.parser import parse

_FRACTION = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")
_DECIMAL = re.compile(r"(-?[0-9]+)\.([0-9]*)(?:e([+-]?[0-9]{1,4}))?")
_LONG_INTEGER = re.compile(r"(?<![\w.])[0-9]{900,}(?![\w.])")
_REPEAT = re.compile(r" #[0-9]+$")


class Bound(NamedTuple):
    """A row of D: normal·G(x) <= limit, or equal to it. A `key` says where something is stated."""

    key: str
    name: str
    normal: Vector
    limit: Scalar
    is_equality: bool


class Term(NamedTuple):
    """`args` are components of G, and `node` is the whole term."""

    key: str
    name: str
    twin: Twin
    weight: Scalar
    args: range
    settings: list[Scalar]
    node: Node


class Membership(NamedTuple):
    """These components of G lie in a cone."""

    key: str
    name: str
    cone: ConeTwin
    args: range


def number(text: str) -> Scalar:
    """An exact number, as results write one."""
    if match := _FRACTION.fullmatch(text):
        return fmpq(fmpz(match[1]), fmpz(match[2] or 1))
    if match := _DECIMAL.fullmatch(text):
        return fmpz(match[1] + match[2]) * fmpq(10) ** (int(match[3] or 0) - len(match[2]))
    return constant_value(_parse(text, {"E": graph.call("exp", graph.num(1))}))


def _parse(text: str, names: dict[str, Node]) -> Node:
    """Exact results can have longer integers than the parser takes, so those become names."""
    integers: dict[str, Node] = {}

    def named(digits: re.Match[str]) -> str:
        name = f"_{digits[0]}"
        _expect(name not in names and name not in text, "a symbol is spelt like a long integer")
        integers[name] = graph.num(fmpz(digits[0]))
        return name

    short = _LONG_INTEGER.sub(named, text)
    return parse(short, ChainMap(integers, names) if integers else names, TWINS)


def _expect(condition: object, what: str) -> None:
    if not condition:
        raise InputError(f"problem: {what}")


class Statement:
    """G lists the `boxed` constraints, then the inclusion's components up to `named`, and then the
    arguments of terms and cones. `convex` has the rest and the terms of a convex constraint.
    `weightless` has the arguments of the terms of q whose weight is zero."""

    def __init__(self, stated: Mapping[str, Any]) -> None:
        self.variables: list[str] = stated["variables"]
        self.form: str = stated["form"]
        definitions, constraints = stated["definitions"], stated["constraints"]
        require_plain(self.variables, stated["symbols"], (each["symbol"] for each in definitions))
        self._has_own_symbols = stated["symbols"] == self.variables
        self._names = {symbol: graph.var(i) for i, symbol in enumerate(stated["symbols"])}
        for each in definitions:
            # A parameter is not folded, since a branch that is not taken may divide by it.
            node, symbol = self._expression(each["value"]), each["symbol"]
            self._names[symbol] = node if node.degree else graph.parameter(symbol, node)

        given = [key for key in ("minimize", "maximize", "F") if stated[key] is not None]
        _expect(len(given) == 1, "give exactly one of 'minimize', 'maximize' and 'F'")
        self.sense = -1 if given == ["maximize"] else 1
        self.objective = None if given == ["F"] else self._expression(stated[given[0]])
        self.F = [*map(self._expression, stated["F"] or ())]
        _expect(self.objective or len(self.F) == len(self.variables), "F has the wrong length")

        self.G = [self._expression(each["body"]) for each in constraints]
        self.components: list[str] = [each["name"] for each in constraints]
        self.boxed = len(self.G)
        self.D = [row for k, each in enumerate(constraints) for row in self._box(k, each)]
        general = self._inclusion(stated["inclusion"]) if stated["inclusion"] else []
        self.D += general
        self.named, names = len(self.G), list(self.components)
        self.weightless: list[Node] = []
        self.q = self._terms("", "", stated["q"])
        self.cones = [self._cone(k, each) for k, each in enumerate(stated["cones"] or ())]
        self.convex = {
            k: (self.G[k], self._terms(f"constraints[{k}].", f"{each['name']}: ", each["q"]))
            for k, each in enumerate(constraints)
            if each["q"]
        }
        self.has_affine_G = all(g.degree < 2 for g in self.G)
        for k, (rest, terms) in self.convex.items():
            self.G[k] = graph.add([rest, *(term.node for term in terms)])
        self.domain = Domain(self)

        refuse_repeats([*names, *(row.name for row in general), *(c.name for c in self.cones)])
        refuse_repeats([*names, *(each["name"] for each in stated["q"] or ())])
        _expect(all(sign(term.weight) > 0 for term in self.q), "a term of q is concave")
        _expect(self.form == "general" or not self.cones, "only the general form has cones")
        _expect(self.form != "polyhedral" or not stated["q"], "the polyhedral form has no q")
        is_affine = self.has_affine_G and not self.convex
        _expect(self.form != "composite" or is_affine, "G is not affine in the composite form")

    @property
    def is_affine(self) -> bool:
        """Whether F and G are, with the terms of constraints left aside."""
        is_quadratic = not self.objective or self.objective.degree < 3
        return self.has_affine_G and is_quadratic and all(f.degree < 2 for f in self.F)

    def F_at(self, x: Sequence[Scalar]) -> Vector:
        """The smooth part alone."""
        jets = Derivatives(x, 1)
        if self.objective:
            return scaled(jets(self.objective).gradient, self.sense)
        return {j: jets(f).value for j, f in enumerate(self.F)}

    def _expression(self, value: str | Sequence[str]) -> Node:
        if isinstance(value, str):
            return _parse(value, self._names)
        _expect(len(value) == 3, "a choice lists a condition and two values")
        return graph.call("if", *map(self._expression, value))

    def _constant(self, text: str) -> Scalar:
        if _FRACTION.fullmatch(text):
            return number(text)
        node = self._expression(text)
        _expect(not node.degree, "a bound or weight depends on a variable")
        return constant_value(node)

    def _box(self, k: int, stated: Mapping[str, Any]) -> list[Bound]:
        rows = [
            Bound(f"constraints[{k}].{end}", stated["name"], {k: s}, s * self._constant(t), False)
            for end, s in (("upper", ONE), ("lower", -ONE))
            if (t := stated[end]) is not None
        ]
        is_same = stated["lower"] == stated["upper"]
        if len(rows) == 2 and (is_same or not sign(rows[0].limit + rows[1].limit)):
            return [rows[0]._replace(is_equality=True)]
        return rows

    def _inclusion(self, stated: Mapping[str, Any]) -> list[Bound]:
        self.G += map(self._expression, stated["G"])
        self.components += [f"G{k + 1}" for k in range(len(stated["G"]))]
        rows: list[Bound] = []
        for end in ("", "_eq"):
            A, b = stated[f"A{end}"], stated[f"b{end}"]
            fits = len(A) == len(b) and all(len(row) == len(stated["G"]) for row in A)
            _expect(fits, f"the sizes of A{end}, b{end} and G do not match")
            for i, (row, limit) in enumerate(zip(A, map(self._constant, b))):
                normal = sparse({self.boxed + k: self._constant(a) for k, a in enumerate(row)})
                key = f"inclusion.A{end}[{i}]"
                rows.append(Bound(key, f"D{len(rows) + 1}", normal, limit, bool(end)))
        return rows

    def _add_components(self, nodes: Sequence[Node], names: Sequence[str]) -> range:
        self.G += nodes
        self.components += names
        return range(len(self.G) - len(nodes), len(self.G))

    def _terms(self, key: str, prefix: str, stated: Sequence[Any] | None) -> list[Term]:
        terms = []
        for k, each in enumerate(stated or ()):
            twin, name = TWINS[each["kind"]], prefix + each["name"]
            t, settings = ([*map(self._expression, each[p] or ())] for p in ("args", "settings"))
            _expect(t and len(settings) == len(twin.settings), f"{name} has wrong arguments")
            node, weight = twin(*t, *settings), self._expression(each["weight"])
            self._require_true_name(each["name"], node)
            args = self._add_components(t, [f"{name} (argument {j + 1})" for j in range(len(t))])
            if sign(w := self._constant(each["weight"])):
                values = [*map(constant_value, settings)]
                terms.append(Term(f"{key}q[{k}]", name, twin, w, args, values, weight * node))
            elif not key:
                self.weightless += t
        return terms

    def _require_true_name(self, name: str, node: Node) -> None:
        """A term is named by its text. Where the name is an expression, it must not be another."""
        values = []
        with suppress(InputError, NotSmooth, Undecided, OverflowError):
            named = self._expression(_REPEAT.sub("", name)) if self._has_own_symbols else node
            for scale in (1, -7):
                probe = {j: scale * arb(j + 2).sin() for j in graph.variables_of([named, node])}
                values.append(ball(Derivatives(probe, 0)(named - node).value))
        is_other = any(gap > 0 or gap < 0 for gap in values)
        _expect(not is_other, f"the term named {shorten(name)} is another function")

    def _cone(self, k: int, stated: Mapping[str, Any]) -> Membership:
        name, cone, count = stated["name"], CONES[stated["kind"]], len(stated["args"])
        _expect(cone.takes(count), f"'{shorten(name)}' has wrong arguments")
        names = [cone.argument(name, j, count) for j in range(count)]
        args = self._add_components([*map(self._expression, stated["args"])], names)
        return Membership(f"cones[{k}]", name, cone, args)
