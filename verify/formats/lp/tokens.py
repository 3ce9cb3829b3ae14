"""The words of an LP file, and the numbers and expressions that they form."""

import re
from collections.abc import Callable
from functools import cache

from flint import fmpq

from verify.errors import InputError
from verify.formats.assembly import INFINITY
from verify.linear.sparse import Vector, add_to, sparse
from verify.model.function import Function
from verify.parallel.clock import stop_if_late
from verify.scalars.number import ONE, ZERO
from verify.scalars.reading import decimal, shorten

SENSES = {"<": -1, "<=": -1, "=<": -1, "=": 0, "==": 0, ">": 1, ">=": 1, "=>": 1}
_SIGNS = ("+", "-")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMERAL = re.compile(_NUMBER)
_OPERATOR = r"[<>=]=|=[<>]|->|[-+*/^:<>=\[\]]"
_NAME = r"(?:[^-+*^:<>=\[\]\s]+|\[[^][\s]*\])+"
# Writers are known by their opening comments. Those that put a blank after every number may begin
# a name with a digit, and Gurobi's names may hold operators too, as in New-York.
_MARKS = {
    "Gurobi": r"for\smodel\sbrowsing",
    "CPLEX": r"\\ENCODING=",
    "HiGHS or SCIP": r"written\sby\sHiGHS|SCIP\sSTATISTICS",
}
_PLAIN = rf"{_NUMBER}|{_OPERATOR}|{_NAME}"
_DIALECTS = {
    "Gurobi": rf"{_NUMBER}(?!\S)|{_OPERATOR}|[^:\s]+?(?==[-0-9])|[^:\s]+",
    "HiGHS or SCIP": rf"{_NUMBER}(?![^-+<>=\]\s])|{_OPERATOR}|{_NAME}",
}
_ODD_NAME = "a name here may be a number, or begin with one or with a sign; write MPS instead"
_TYPOGRAPHY = str.maketrans({"−": "-", "≤": "<=", "≥": ">="})


def is_name(word: str) -> bool:
    # The empty word, which ends the file, is in every string.
    return word[:1] not in ",;+-*/^:<>=[]" and not _is_number(word)


def _is_number(word: str) -> bool:
    return bool(word) and word[0] in "0123456789." and bool(_NUMERAL.fullmatch(word))


class Tokens:
    """`columns` numbers the variables in the order of their first appearance, as solvers do."""

    def __init__(self, text: str) -> None:
        self.writer = next((w for w, mark in _MARKS.items() if re.search(mark, text[:2000])), None)
        pattern = re.compile(_DIALECTS.get(self.writer or "", _PLAIN))
        self._words: list[str] = []
        self._lines: list[int] = []
        for number, line in enumerate(text.translate(_TYPOGRAPHY).split("\n"), 1):
            stop_if_late()
            words = pattern.findall(line.partition("\\")[0])
            self._words += words
            self._lines += [number] * len(words)
        self._words += [""] * 5
        self._lines += [max(self._lines, default=1)] * 5
        self._number = cache(decimal)
        self.position = 0
        self.columns: dict[str, int] = {}

    @property
    def line(self) -> int:
        return self._lines[self.position]

    def peek(self, ahead: int = 0) -> str:
        return self._words[self.position + ahead]

    def begins_line(self, ahead: int = 0) -> bool:
        k = self.position + ahead
        return not k or not self._words[k] or self._lines[k] != self._lines[k - 1]

    def take(self) -> str:
        stop_if_late()
        if not (word := self._words[self.position]):
            raise self.unexpected("more")
        self.position += 1
        return word

    def skip(self, *words: str) -> bool:
        """Pass these words if they are next."""
        found = all(self.peek(k).lower() == word for k, word in enumerate(words))
        self.position += found * len(words)
        return found

    def unexpected(self, wanted: str) -> InputError:
        if not self.peek():
            return InputError("the file ends without End; it may be truncated")
        return InputError(f"expected {wanted}, not '{shorten(self.peek())}'")

    def label(self) -> str | None:
        if self.peek(1) != ":":
            return None
        self.position += 2
        return self.peek(-2)

    def sense(self) -> int:
        if self.peek() not in SENSES:
            raise self.unexpected("<=, >= or =")
        return SENSES[self.take()]

    def column(self) -> int:
        if not is_name(self.peek()):
            raise self.unexpected("a variable")
        return self.columns.setdefault(self.take(), len(self.columns))

    def limit(self) -> fmpq | None:
        """A signed number or infinity, if one is next."""
        start, is_negative = self.position, self._is_negative()
        if self.peek().lower() in ("inf", "infinity"):
            self.position += 1
            return -INFINITY if is_negative else INFINITY
        if _is_number(self.peek()):
            return self._number(self.take()) * (-1 if is_negative else 1)
        self.position = start
        return None

    def expression(self, at_heading: Callable[[], bool] | None = None) -> Function:
        """A sum of terms, which may be empty. A heading may end an objective."""
        constant, start = ZERO, self.position
        linear: Vector = {}
        Q: dict[int, Vector] = {}
        while self.position == start or self.peek() in _SIGNS:
            is_negative, is_signed = self._is_negative(), self.position > start
            value = self._number(self.take()) if _is_number(self.peek()) else None
            weight = ONE if value is None else value
            weight = -weight if is_negative else weight
            # After a constant, the next line may begin with a heading or a label.
            may_end = (value is not None or not is_signed) and self.begins_line()
            is_over = may_end and (self.peek(1) == ":" or (at_heading and at_heading()))
            if is_name(self.peek()) and not is_over:
                if value is None and self.peek()[0].isdigit() and self.writer != "Gurobi":
                    raise InputError(_ODD_NAME)
                j = self.column()
                linear[j] = linear[j] + weight if j in linear else weight
                if self.peek() in ("*", "^"):
                    raise InputError("a quadratic term must stand in square brackets")
            elif self.skip("["):
                self._add_quadratic(Q, weight)
            elif value is not None:
                # Gurobi writes a constant only once, in the objective, and names as they are.
                is_stray = self.writer == "Gurobi" and (constant or at_heading is None)
                if is_stray or (_is_number(self.peek()) and not self.begins_line()):
                    raise InputError(_ODD_NAME)
                constant += weight
            elif is_signed:
                raise self.unexpected("a term")
            else:
                break
        return Function(constant, sparse(linear), {i: row for i, row in Q.items() if row})

    def _is_negative(self) -> bool:
        is_negative = False
        if self.writer == "Gurobi" and self.peek() in _SIGNS and self.peek(1) in _SIGNS:
            raise InputError(_ODD_NAME)
        while self.peek() in _SIGNS:
            is_negative ^= self.take() == "-"
        return is_negative

    def _add_quadratic(self, Q: dict[int, Vector], weight: fmpq) -> None:
        """Add the terms up to the closing bracket, and its divisor, to ½xᵀQx."""
        products: list[tuple[int, int, fmpq]] = []
        while not self.skip("]"):
            if products and self.peek() not in _SIGNS:
                raise self.unexpected("+, - or ]")
            value = -ONE if self._is_negative() else ONE
            value *= self._number(self.take()) if _is_number(self.peek()) else ONE
            i = j = self.column()
            if self.skip("*"):
                j = self.column()
            elif not self.skip("^", "2"):
                raise self.unexpected("^ 2, or * and a variable")
            products.append((i, j, value))
        if self.skip("/"):
            if self.limit() != 2:
                raise InputError("square brackets can only be divided by 2")
            weight = weight / 2
        for i, j, value in products:
            add_to(Q.setdefault(i, {}), {j: value}, weight)
            add_to(Q.setdefault(j, {}), {i: value}, weight)
