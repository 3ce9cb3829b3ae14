"""The problem that a certificate states, read from its text."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any

from flint import arb, fmpq, fmpz

from verify.certificate.numbers import parsed
from verify.certificate.schema import refuse_repeats
from verify.certificate.symbols import require_plain
from verify.convex.catalogue import TERMS
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.linear.sparse import Vector
from verify.model.constraints import Constraint, End, Inclusion, MatrixConstraint, Pair, Ramp
from verify.model.contact import Contact, law_of
from verify.model.function import Function, split, weighted_sum
from verify.model.problem import PolyhedralEquation, Problem
from verify.model.scope import Scope
from verify.model.terms import Term
from verify.scalars.number import ONE, ZERO, ball, sign
from verify.scalars.reading import shorten

_REPEAT = re.compile(r" #[0-9]+$")
_MONOMIAL = re.compile(
    r"(-?)(?:([0-9]+)(?:/([1-9][0-9]*))?(?:\*|$))?(?:([^\W\d]\w*)(?:(\^2)|\*([^\W\d]\w*))?)?"
)


def _expect(condition: object, what: str) -> None:
    if not condition:
        raise InputError(f"problem: {what}")


@lru_cache(2**12)
def _fraction(top: str, bottom: str) -> fmpq:
    return fmpq(fmpz(top), fmpz(bottom))


def read_problem(stated: Mapping[str, Any]) -> Problem:
    return _Reader(stated).problem()


class _Reader:
    def __init__(self, stated: Mapping[str, Any]) -> None:
        self.stated, self.variables = stated, stated["variables"]
        definitions, ramps = (
            stated["definitions"],
            [each["symbol"] for each in stated["ramps"] or ()],
        )
        require_plain(
            self.variables, stated["symbols"], [*ramps, *(each["symbol"] for each in definitions)]
        )
        self._columns = {symbol: j for j, symbol in enumerate([*stated["symbols"], *ramps])}
        self._names = {symbol: graph.var(j) for symbol, j in self._columns.items()}
        self._parameters: dict[str, Node] = {}
        # Most rows of a large model are bounds, which repeat their bodies and their numbers.
        self._body, self._bound = cache(self._function), cache(self._constant)
        named = {symbol: name for name, symbol in (stated["parameters"] or {}).items()}
        for each in definitions:
            node, symbol = self._expression(each["value"]), each["symbol"]
            # Older formats do not say which constants are parameters. None is folded, since a
            # branch that is not taken may divide by it.
            if not node.degree and (symbol in named or stated["parameters"] is None):
                self._parameters[named.get(symbol, symbol)] = node
                node = graph.parameter(named.get(symbol, symbol), node)
            self._names[symbol] = node

    def problem(self) -> Problem:
        stated, form = self.stated, self.stated["form"]
        given = [key for key in ("minimize", "maximize", "F") if stated[key] is not None]
        _expect(len(given) == 1, "give exactly one of 'minimize', 'maximize' and 'F'")
        [key] = given
        F = [*map(self._function, stated["F"] or ())]
        _expect(
            key != "F" or stated["contacts"] or len(F) == len(self.variables),
            "F has the wrong length",
        )
        contacts = self._contacts() if stated["contacts"] else []
        goal: dict[str, Any] = {
            key: law_of(contacts) or F if key == "F" else self._function(stated[key])
        }
        problem = PolyhedralEquation(self.variables, **goal, name=stated["name"])
        problem.scope = Scope(self.variables, self._parameters)
        problem.terms = [*map(self._term, stated["q"] or ())]
        problem.constraints = [*map(self._constraint, stated["constraints"])]
        problem.cones = [*map(self._cone, stated["cones"] or ())]
        problem.inclusion = stated["inclusion"] and self._inclusion(stated["inclusion"])
        problem.pairs = [self._pair(each) for each in stated["pairs"] or ()]
        problem.ramps = [
            Ramp(r["name"], self._function(r["argument"]), False) for r in stated["ramps"] or ()
        ]
        problem.form, problem.contacts = form, contacts
        _require_its_form(problem)
        return problem

    def _expression(self, value: str | Sequence[str]) -> Node:
        if isinstance(value, str):
            is_long = len(value) > 200 and (polynomial := self._polynomial(value))
            return polynomial.node() if is_long and polynomial else parsed(value, self._names)
        _expect(len(value) == 3, "a choice lists a condition and two values")
        return graph.call("if", *map(self._expression, value))

    def _function(self, text: str) -> Function:
        if polynomial := self._polynomial(text):
            return polynomial
        # This is how a function with a part beyond its polynomial is written.
        head, _, tail = text.partition(" + (")
        if (
            tail.endswith(")")
            and _is_balanced(tail[:-1])
            and (polynomial := self._polynomial(head))
        ):
            if (rest := self._expression(tail[:-1])).op != "num":
                return replace(polynomial, rest=rest)
            return replace(polynomial, constant=polynomial.constant + rest.value)
        return split(self._expression(text))

    def _polynomial(self, text: str) -> Function | None:
        """A sum of monomials of degree at most two needs no parser, which is slow on large data."""
        constant, linear, Q = ZERO, Vector(), dict[int, Vector]()
        for term in text.replace(" - ", " + -").split(" + "):
            if not (match := _MONOMIAL.fullmatch(term)) or term.endswith("*"):
                return None
            minus, top, bottom, first, square, second = match.groups()
            second = first if square else second
            if not (top or first) or any(s and s not in self._columns for s in (first, second)):
                return None
            a = _fraction(minus + (top or "1"), bottom or "1")
            if not first:
                constant += a
            elif not second:
                j = self._columns[first]
                linear[j] = linear[j] + a if j in linear else a
            else:
                i, j = self._columns[first], self._columns[second]
                for row, column in ((Q.setdefault(i, {}), j), (Q.setdefault(j, {}), i)):
                    row[column] = row[column] + a if column in row else a
        rows = ((i, {j: a for j, a in row.items() if a}) for i, row in Q.items())
        return Function(
            constant, {j: a for j, a in linear.items() if a}, {i: r for i, r in rows if r}
        )

    def _constant(self, text: str | None) -> Any:
        if isinstance(text, str) and (plain := self._polynomial(text)) and not plain.degree:
            return graph.num(plain.constant)
        node = None if text is None else self._expression(text)
        _expect(not (node and node.degree), "a bound or weight depends on a variable")
        return node

    def _constraint(self, stated: Mapping[str, Any]) -> Constraint:
        body = self._body(stated["body"])
        if terms := [self._term(each).node() for each in stated["q"] or ()]:
            body = weighted_sum([(ONE, body), (ONE, split(graph.add(terms)))])
        return Constraint(
            stated["name"], body, *map(self._bound, (stated["lower"], stated["upper"]))
        )

    def _term(self, stated: Mapping[str, Any]) -> Term:
        name, kind, weight = stated["name"], TERMS[stated["kind"]], self._constant(stated["weight"])
        args, settings = (
            [*map(self._function, stated["args"])],
            [*map(self._constant, stated["settings"] or ())],
        )
        _expect(args and len(settings) == len(kind.settings), f"{name} has wrong arguments")
        term = Term(name, stated["kind"], weight, args, settings)
        self._require_true_name(name, kind(*(arg.node() for arg in args), *settings))
        return term

    def _require_true_name(self, name: str, node: Node) -> None:
        """A term is named by its text. Where the name is an expression, it must not be another."""
        gaps = []
        with suppress(InputError, NotSmooth, Undecided, OverflowError):
            if self.stated["symbols"] == self.variables:
                difference = parsed(_REPEAT.sub("", name), self._names) - node
                for scale in (1, -7):
                    probe: Any = {
                        j: scale * arb(j + 2).sin() for j in graph.variables_of([difference])
                    }
                    gaps.append(ball(Tape([difference], [name]).run(probe, 0, ball)[0][0]))
        is_other = any(gap > 0 or gap < 0 for gap in gaps)
        _expect(not is_other, f"the term named {shorten(name)} is another function")

    def _cone(self, stated: Mapping[str, Any]) -> MatrixConstraint:
        order, name = math.isqrt(2 * len(stated["args"])), stated["name"]
        _expect(
            0 < order * (order + 1) == 2 * len(stated["args"]),
            f"'{shorten(name)}' has wrong arguments",
        )
        return MatrixConstraint(name, order, [*map(self._function, stated["args"])])

    def _inclusion(self, stated: Mapping[str, Any]) -> Inclusion:
        def row(entries: Sequence[str]) -> list[fmpq]:
            nodes = [*map(self._constant, entries)]
            _expect(all(node.op == "num" for node in nodes), "A and A_eq must be rational")
            return [node.value for node in nodes]

        A, A_eq = ([*map(row, stated[key])] for key in ("A", "A_eq"))
        b, b_eq = ([*map(self._constant, stated[key])] for key in ("b", "b_eq"))
        return Inclusion([*map(self._function, stated["G"])], A, b, A_eq, b_eq)

    def _pair(self, stated: Mapping[str, Any]) -> Pair:
        _expect(len(stated["ends"]) == 2, "a pair has two ends")
        first, second = (End(**end) for end in stated["ends"])
        return Pair(stated["name"], (first, second))

    def _contacts(self) -> list[Contact]:
        contacts, size = [], len(self.stated["contacts"][0]["u"])
        for k, each in enumerate(self.stated["contacts"]):
            rho, u = self._constant(each["rho"]), [*map(self._function, each["u"])]
            _expect(len(u) == size and rho.op == "num" and rho.value > 0, "a contact is malformed")
            r = [*map(graph.var, range(k * size, (k + 1) * size))]
            contacts.append(Contact(each["name"], r, u, self._constant(each["mu"]), rho.value))
        fits = size in (2, 3) and size * len(contacts) == len(self.variables)
        _expect(fits and not self.stated["F"], "the contacts must stand for all of F")
        return contacts


def _is_balanced(text: str) -> bool:
    depths = accumulate(1 if mark == "(" else -1 for mark in re.findall("[()]", text))
    return min(depths, default=0) >= 0


def _require_its_form(problem: Problem) -> None:
    """The form decides which checks apply, so it cannot be chosen freely."""
    form, components = problem.form, problem.components()
    names = [name for name, _ in components]
    refuse_repeats([*names, *problem.row_names_of_D(), *(cone.name for cone in problem.cones)])
    refuse_repeats([*names, *(term.name for term in problem.terms)])
    refuse_repeats(pair.name for pair in problem.pairs)
    weights = (constant_value(term.weight) for term in problem.terms)
    _expect(all(sign(weight) >= 0 for weight in weights), "a term of q is concave")
    _expect(form in ("general", "mpec") or not problem.cones, "only the general form has cones")
    _expect(form != "polyhedral" or not problem.terms, "the polyhedral form has no q")
    maps = [*(g for _, g in components), *(t for term in problem.terms for t in term.args)]
    is_affine = all(function.degree < 2 for function in maps)
    _expect(form != "composite" or is_affine, "G is not affine in the composite form")
    is_mpec = bool(problem.pairs and problem.objective)
    _expect(
        (form == "mpec") == is_mpec == bool(problem.pairs or problem.ramps),
        "just an MPEC has pairs",
    )
    rows = (row for row in problem.constraints if problem.pairs and not row.is_equality)
    ends = {
        End(row.name, is_upper)
        for row in rows
        for is_upper in (False, True)
        if (row.lower, row.upper)[is_upper]
    }
    _expect(all(ends.issuperset(pair.ends) for pair in problem.pairs), "a pair has an unknown end")
