"""Expressions as LaTeX mathematics. A name is never more than text."""

import re
from collections.abc import Sequence

from verify.expression.graph import Node, nodes
from verify.expression.printing import show
from verify.report.writers import printable
from verify.report.writers.latex_text import escape

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_GREEK = """alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi
psi omega"""
_SUBSCRIPTED = re.compile(r"([A-Za-z]+)(?:_?([0-9]+)|\[([0-9, ]+)\])?")
# In characters of source, of which about half show.
_LINE = 110


def _as_text(name: str) -> str:
    return rf"\textit{{{escape(printable(name))}}}"


def _as_symbol(name: str) -> str:
    if not (match := _SUBSCRIPTED.fullmatch(name)):
        return _as_text(name)
    stem, index = match[1], match[2] or match[3]
    letter = stem if len(stem) == 1 else f"\\{stem}" if stem in _GREEK.split() else _as_text(stem)
    return f"{letter}_{{{index}}}" if index else letter


class Typesetter:
    def __init__(self, variables: Sequence[str], parameters: Sequence[str]) -> None:
        names = [*variables, *parameters]
        # x1 and x_1 must stay apart.
        spell = _as_symbol if len({*map(_as_symbol, names)}) == len(names) else _as_text
        self.variables, self.symbols = variables, {name: spell(name) for name in names}

    def whole(self, top: Node) -> str:
        return " ".join(self.lines(top))

    def lines(self, top: Node) -> list[str]:
        """A long sum is broken between its terms."""
        done: dict[int, tuple[str, int]] = {}
        for node in nodes([top]):
            done[id(node)] = self._one(node, done)
        lines = [""]
        for term in _signed([done[id(arg)][0] for arg in (top.args if top.op == "add" else [top])]):
            if lines[-1] and len(lines[-1] + term) > _LINE:
                lines.append("{}")
            lines[-1] += term
        return lines

    def _one(self, node: Node, done: dict[int, tuple[str, int]]) -> tuple[str, int]:
        def at(arg: Node, level: int = _SUM) -> str:
            text, own = done[id(arg)]
            is_bare = own >= level and not (level and text.startswith("-"))
            return text if is_bare else rf"\left({text}\right)"

        args = node.args
        match node.op:
            case "num" if node.value.denominator == 1:
                return str(node.value), _ATOM
            case "num":
                top, bottom = abs(node.value.numerator), node.value.denominator
                return rf"{'-' * (node.value < 0)}\frac{{{top}}}{{{bottom}}}", _PRODUCT
            case "var" | "par":
                name = self.variables[node.value] if node.op == "var" else node.value
                return self.symbols.get(name) or _as_text(name), _ATOM
            case "pi":
                return r"\pi", _ATOM
            case "root" | "const":
                return _as_text(show(node, self.variables)), _ATOM
            case "add":
                return "".join(_signed([*map(at, args)])), _SUM
            case "mul" if args[1].op == "pow" and done[id(args[1].args[1])][0] == "-1":
                return rf"\frac{{{at(args[0])}}}{{{at(args[1].args[0])}}}", _PRODUCT
            case "mul":
                left, right = done[id(args[0])], at(args[1], _PRODUCT)
                first = left[0] if left[1] >= _PRODUCT else at(args[0], _PRODUCT)
                gap = r" \cdot " if right[0].isdigit() or right.startswith(r"\frac") else r"\,"
                return ("-" if first == "-1" else first + gap) + right, _PRODUCT
            case "pow" if args[1].op == "num" and 2 * args[1].value == 1:
                return rf"\sqrt{{{at(args[0])}}}", _POWER
            case "pow":
                return f"{at(args[0], _ATOM)}^{{{at(args[1])}}}", _POWER
        inside, operator = ", ".join(map(at, args)), node.op.replace("_", r"\_")
        if node.op == "abs":
            return rf"\left|{inside}\right|", _ATOM
        if node.op == "norm":
            return rf"\left\|({inside})\right\|", _ATOM
        return rf"\operatorname{{{operator}}}\left({inside}\right)", _POWER


def _signed(terms: Sequence[str]) -> list[str]:
    first, *others = terms
    return [first, *(f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in others)]
