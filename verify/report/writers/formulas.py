"""Typesetting of expressions. Python's parser finds their shape, and nothing is evaluated."""

import ast
import re
from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup

_ATOM = re.compile(r"\d+(?:\.\d*)?(?:e[-+]?\d+)?|[^\W\d]\w*")
_SKELETON = re.compile(r"[_0-9 +\-*/(),]+")
# Anything longer reads better as text, which can break across lines.
_LONGEST = 200
_SUM, _PRODUCT, _FRACTION, _POWER, _CLOSED = range(5)


class Notation(NamedTuple):
    """Patterns for the % operator, and the format's own way to escape a name."""

    escape: Callable[[str], str]
    number: str
    name: str
    sum: str
    difference: str
    negative: str
    product: str
    dotted: str
    fraction: str
    power: str
    root: str
    brackets: str
    call: str
    comma: str


def typeset(text: str, notation: Notation) -> Markup | None:
    """None unless `text` is a short expression."""
    atoms: list[str] = []

    def placeholder(match: re.Match[str]) -> str:
        # Names may be Python's keywords, and numbers must keep their digits.
        atoms.append(match[0])
        return f"_{len(atoms) - 1}"

    skeleton = _ATOM.sub(placeholder, text)
    if len(text) > _LONGEST or not _SKELETON.fullmatch(skeleton):
        return None
    try:
        return Markup(_Setter(atoms, notation).set(ast.parse(skeleton, mode="eval").body, _SUM))
    except (SyntaxError, ValueError, RecursionError):
        return None


class _Setter(NamedTuple):
    atoms: list[str]
    notation: Notation

    def set(self, node: ast.expr, tightness: int) -> str:
        """In brackets, if the node binds less tightly than its place needs."""
        markup, own = self.bare(node)
        return markup if own >= tightness else self.notation.brackets % markup

    def bare(self, node: ast.expr) -> tuple[str, int]:
        n = self.notation
        match node:
            case ast.Name(id):
                return self.atom(self.atoms[int(id[1:])])
            case ast.UnaryOp(ast.USub(), operand):
                return n.negative % self.set(operand, _PRODUCT), _SUM
            case ast.BinOp(_, ast.Mult() | ast.Div()) if unsigned := _without_minus(node):
                return n.negative % self.set(unsigned, _PRODUCT), _SUM
            case ast.BinOp(left, ast.Add(), right):
                return n.sum % (self.set(left, _SUM), self.set(right, _PRODUCT)), _SUM
            case ast.BinOp(left, ast.Sub(), right):
                return n.difference % (self.set(left, _SUM), self.set(right, _PRODUCT)), _SUM
            case ast.BinOp(left, ast.Mult(), right):
                pattern = n.dotted if self.starts_with_number(right) else n.product
                return pattern % (self.set(left, _PRODUCT), self.set(right, _PRODUCT)), _PRODUCT
            case ast.BinOp(left, ast.Div(), right):
                return n.fraction % (self.set(left, _SUM), self.set(right, _SUM)), _FRACTION
            case ast.BinOp(left, ast.Pow(), right):
                return n.power % (self.set(left, _CLOSED), self.set(right, _SUM)), _POWER
            case ast.Call(ast.Name(id) as function, [_, *_] as arguments, []):
                inside = n.comma.join(self.set(argument, _SUM) for argument in arguments)
                if self.atoms[int(id[1:])] == "sqrt":
                    return n.root % inside, _POWER
                return n.call % (self.set(function, _SUM), n.brackets % inside), _POWER
        raise ValueError("not an expression that can be typeset")

    def atom(self, text: str) -> tuple[str, int]:
        n = self.notation
        if not text[0].isdecimal():
            return n.name % n.escape("π" if text == "pi" else text), _CLOSED
        digits, _, exponent = text.partition("e")
        if not exponent:
            return n.number % n.escape(digits), _CLOSED
        size = n.number % abs(int(exponent))
        scale = n.power % (n.number % 10, n.negative % size if int(exponent) < 0 else size)
        return n.dotted % (n.number % n.escape(digits), scale), _PRODUCT

    def starts_with_number(self, node: ast.expr) -> bool:
        while isinstance(node, ast.BinOp) and not isinstance(node.op, ast.Add | ast.Sub):
            node = node.left
        return isinstance(node, ast.Name) and self.atoms[int(node.id[1:])][0].isdecimal()


def _without_minus(node: ast.expr) -> ast.expr | None:
    """A product or quotient without the minus on its first factor, which belongs in front."""
    match node:
        case ast.UnaryOp(ast.USub(), operand):
            return operand
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right) if rest := _without_minus(left):
            return ast.BinOp(rest, op, right)
    return None
