"""Expressions and comparisons from text."""

import re
import unicodedata
from collections.abc import Callable, Container, Mapping
from functools import reduce
from typing import TypeVar

from flint import fmpq_poly

from verify.errors import InputError
from verify.expression import graph
from verify.expression.defined import Definitions
from verify.expression.graph import Node
from verify.scalars.elementary import FUNCTIONS
from verify.scalars.reading import MAX_DIGITS, decimal, shorten
from verify.wording import suggestion

T = TypeVar("T")
MAX_NESTING = 200
MAX_ROOT_DEGREE = 128
_SPELLINGS = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("≤⩽≦", "<=")
    | dict.fromkeys("≥⩾≧", ">=")
    | dict.fromkeys("\u200b\ufeff", " ")
    | {"÷": "/", "∕": "/"}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
# Accents and vowel signs, which belong in names although \w omits them.
MARKS = "\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0eff\u20d0-\u20ff\u3099\u309a"
_NAME = rf"[^\W\d⁰¹²³⁴-⁹](?:[^\W⁰¹²³⁴-⁹]|[{MARKS}])*+"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})|(?P<symbol>\*\*|[<>=!]=|\S)"
)
_SIGNED_NUMBER = re.compile(r"-?[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?")
_OPENING = re.compile(r"\s*\(")
_ALIASES = {"ln": "log", "Abs": "abs", "Max": "max", "Min": "min"}
_CALLABLE = FUNCTIONS | graph.COMPOSED | graph.KINKED
_ADVICE = (
    dict.fromkeys(("e", "E"), "; write exp(1)")
    | dict.fromkeys(
        ("inf", "Inf", "infinity", "Infinity", "oo"), "; numbers are finite, so omit such a bound"
    )
    | dict.fromkeys(("nan", "NaN"), "; every number must be finite")
)


_SYMBOL_ADVICE = (
    dict.fromkeys("‖∥", "; write norm(...)")
    | dict.fromkeys("\\${", "; expressions are plain text, not LaTeX")
    | {"|": "; write abs(...), or norm(...) for ||...||"}
)


def _plain(name: str) -> str:
    """An italic 𝑥, as pasted from a paper, is x. But xⁱ is not xi."""
    is_raised = any(unicodedata.decomposition(c).startswith("<super>") for c in name)
    return name if is_raised else unicodedata.normalize("NFKC", name)


def _respelling(name: str, known: Mapping[str, Node]) -> str:
    """A hint for a product, power or fraction that reads as one name."""
    if "ˆ" in name:
        return f"; write {shorten(name.replace('ˆ', '^'))}, with the plain ^"
    if fraction := next((c for c in name if "⁄" in _plain(c)), ""):
        return f"; write {fraction} as ({_plain(fraction).replace('⁄', '/')}), and * for a product"
    for k in range(1, min(len(name), 40)):
        left, right = name[:k], name[k:]
        if left in known and (right in known or right in _CALLABLE or right.isdecimal()):
            return f"; did you mean {left}{'^' if right.isdecimal() else '*'}{shorten(right)}?"
    return f"; did you mean {shorten('*'.join(name))}?" if all(c in known for c in name) else ""


def is_name(text: str) -> bool:
    """Whether an expression can refer to something of this name."""
    return re.fullmatch(_NAME, text) is not None


def names_in(text: str, known: Container[str]) -> set[str]:
    """The names that an expression mentions, other than those it calls, spelt as in `known`."""
    return {
        match[0] if match[0] in known else _plain(match[0])
        for match in _TOKEN.finditer(text)
        if match["name"] and not _OPENING.match(text, match.end())
    }


def parse(text: str, names: Mapping[str, Node], defined: Definitions | None = None) -> Node:
    """One expression in the given variables, parameters and defined functions."""
    if _SIGNED_NUMBER.fullmatch(text):  # A point can have a million of these.
        return graph.num(decimal(text))
    sides, relations = parse_comparison(text, names, defined)
    if relations:
        raise InputError(f"expected an expression, but found the comparison '{relations[0]}'")
    return sides[0]


def parse_comparison(
    text: str, names: Mapping[str, Node], defined: Definitions | None = None
) -> tuple[list[Node], list[str]]:
    """A chain such as ``0 <= x <= 1``: its sides, and the relations between them."""
    parser = _Parser(text, names, defined or {})
    try:
        chain = parser.chain()
    except RecursionError:
        # The caller may have used most of the stack already.
        raise InputError("the expression is nested too deeply") from None
    parser.expect("")
    return chain


def parse_complements(
    text: str, names: Mapping[str, Node], defined: Definitions
) -> list[tuple[list[Node], list[str]]] | None:
    """The two chains of ``complements(x >= 0, y >= 0)``, or None if the text does not begin so."""
    if not re.match(r"\s*complements\s*\(", text):
        return None
    parser = _Parser(text, names, defined)
    parser.expect("complements")
    chains = []
    try:
        for before in "(,":
            parser.expect(before)
            chains.append(parser.chain())
    except RecursionError:
        raise InputError("the expression is nested too deeply") from None
    parser.expect(")")
    if parser.token:
        raise InputError("complements(...) is a whole constraint, so nothing may follow it")
    return chains


def parse_matrix(
    text: str, names: Mapping[str, Node], defined: Definitions
) -> list[list[Node]] | None:
    """The rows of ``psd([[a, b], [b, c]])``, or None if the text does not begin so."""
    if not re.match(r"\s*psd\s*\(", text):
        return None
    parser = _Parser(text, names, defined)
    parser.expect("psd")
    parser.expect("(")
    try:
        rows = parser.bracketed(lambda: parser.bracketed(parser.sum))
    except RecursionError:
        raise InputError("the expression is nested too deeply") from None
    parser.expect(")")
    if parser.token:
        raise InputError("psd(...) is a whole constraint, so nothing may follow it")
    return rows


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Node], defined: Definitions) -> None:
        self.defined, self.callable = defined, _CALLABLE | defined.keys()
        text = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_RAISED), text)
        self.text, self.names, self.depth = text.translate(_SPELLINGS), names, 0
        self.tokens = _TOKEN.finditer(self.text)
        self.advance()

    def advance(self) -> None:
        match = next(self.tokens, None)
        self.kind, self.token = (match.lastgroup, match[0]) if match else ("end", "")
        self.position = match.start() if match else len(self.text)

    def chain(self) -> tuple[list[Node], list[str]]:
        sides, relations = [self.sum()], []
        while relation := self.take("<=", ">=", "==", "="):
            relations.append("==" if relation == "=" else relation)
            sides.append(self.sum())
        return sides, relations

    def take(self, *tokens: str) -> str | None:
        token = self.token
        if token not in tokens:
            return None
        self.advance()
        return token

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            raise self.unexpected(f"'{token}'" if token else "an operator")

    def unexpected(self, wanted: str) -> InputError:
        found = f"'{shorten(self.token)}'" if self.token else "the end"
        hint = ""
        if self.token in ("<", ">", "!=", "≠"):
            hint = "; only <=, >= and == make constraints"
        elif wanted.startswith(("'", "an op")) and (self.kind != "symbol" or self.token == "("):
            hint = "; write * for a product" if self.token else ""
        elif self.token in _SYMBOL_ADVICE:
            hint = _SYMBOL_ADVICE[self.token]
        elif self.token == "," and wanted == "an operator":
            hint = "; a decimal is written with a point"
        near = " ".join(self.text[max(0, self.position - 20) : self.position + 20].split())
        return InputError(
            f"expected {wanted} but found {found} at character {self.position + 1}, "
            f'in "{near}"{hint}'
        )

    def bracketed(self, entry: Callable[[], T]) -> list[T]:
        if not self.take("["):
            raise InputError("psd takes a list of rows, such as psd([[a, b], [b, c]])")
        entries = [entry()]
        while self.take(",") and self.token != "]":
            entries.append(entry())
        self.expect("]")
        return entries

    def sum(self) -> Node:
        terms, between = [], "+"
        while True:
            factors = [self.factor()]
            while operator := self.take("*", "/"):
                factors.append(self.factor() if operator == "*" else self.factor() ** -1)
            term = _product(factors)
            terms.append(term if between == "+" else -term)
            if not (between := self.take("+", "-") or ""):
                return graph.add(terms)

    def factor(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"the expression is nested too deeply: the limit is {MAX_NESTING}")
        if prefix := self.take("+", "-", "√"):
            node = self.factor()
            if prefix != "+":
                node = -node if prefix == "-" else graph.call("sqrt", node)
        else:
            node = self.atom()
            if self.take("^", "**"):
                node = node ** self.factor()
        self.depth -= 1
        return node

    def atom(self) -> Node:
        kind, token = self.kind, self.token
        if self.take("("):
            node = self.sum()
            self.expect(")")
            return node
        if kind not in ("number", "name"):
            raise self.unexpected("a number, a name or '('")
        self.advance()
        if kind == "number":
            return graph.num(decimal(token))
        if not self.take("("):
            return self.lookup(token)
        if token == "psd":
            raise InputError("psd(...) is a whole constraint, and no part of an expression")
        if token == "CRootOf":
            return self.root()
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        self.expect(")")
        return self.call(token, args)

    def lookup(self, typed: str) -> Node:
        name = typed if typed in self.names else _plain(typed)
        if name in self.names:
            return self.names[name]
        if name in ("pi", "π"):
            return graph.PI
        if name in self.callable:
            raise InputError(f"the function '{name}' needs brackets round its argument")
        hint = _ADVICE.get(name) or _respelling(typed if "⁄" in name else name, self.names)
        hint = hint or suggestion(name, [*self.names, "pi"])
        raise InputError(f"unknown name '{shorten(typed)}'{hint}")

    def call(self, typed: str, args: list[Node]) -> Node:
        name = _ALIASES.get(_plain(typed), re.sub("^arc|^ar(?=[sct])", "a", _plain(typed)))
        if name in self.defined:
            return self.defined[name](*args)
        if name not in _CALLABLE:
            hint = (
                "; write * for a product"
                if typed in self.names
                else suggestion(typed, self.callable)
            )
            raise InputError(f"unknown function '{shorten(typed)}'{hint}")
        if name not in ("max", "min") and len(args) != 1:
            raise InputError(f"'{typed}' takes 1 argument(s), not {len(args)}")
        return graph.call(name, *args)

    def root(self) -> Node:
        """``CRootOf(x**3 - x - 1, 0)``, as results write a number that has no radical form."""
        outer = self.names
        numbers = {name: node for name, node in outer.items() if node.op == "num"}
        self.names = numbers | {"x": graph.var(0)}
        polynomial = self.sum()
        self.names = outer
        self.expect(",")
        index = self.sum()
        self.expect(")")
        if not polynomial.plain or index.op != "num" or index.value.denominator != 1:
            raise InputError("CRootOf takes a polynomial in x and the index of a real root")
        return graph.root(_coefficients(polynomial), int(index.value.numerator))


def _product(factors: list[Node]) -> Node:
    """A long product is multiplied in pairs, which keeps the graph shallow."""
    while len(factors) > 16:
        factors = [reduce(graph.mul, factors[k : k + 2]) for k in range(0, len(factors), 2)]
    return reduce(graph.mul, factors)


def _coefficients(polynomial: Node) -> list[int]:
    too_high = InputError(f"the degree of a CRootOf is limited to {MAX_ROOT_DEGREE}")
    values: dict[int, fmpq_poly] = {}
    for node in graph.nodes([polynomial]):
        args = [values[id(arg)] for arg in node.args]
        if node.op == "pow":
            exponent = int(node.args[1].value.numerator)
            if max(args[0].degree(), 1) * exponent > MAX_ROOT_DEGREE:
                raise too_high
            value = args[0] ** exponent
        elif node.op in ("add", "mul"):
            value = sum(args[1:], args[0]) if node.op == "add" else args[0] * args[1]
        else:
            value = fmpq_poly([node.value] if node.op == "num" else [0, 1])
        if value.degree() > MAX_ROOT_DEGREE:
            raise too_high
        if max(value.numer().height_bits(), value.denom().bit_length()) > 4 * MAX_DIGITS:
            raise InputError(f"a coefficient of a CRootOf is limited to {MAX_DIGITS} digits")
        values[id(node)] = value
    if value.degree() < 1:
        raise InputError("CRootOf needs a polynomial that is not constant")
    return [int(c) for c in value.numer().coeffs()]
