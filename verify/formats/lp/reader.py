"""The sections of an LP file."""

from collections import Counter
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from flint import fmpq

from verify.errors import InputError
from verify.formats.assembly import (
    INFINITY,
    Draft,
    Objective,
    binary_bounds,
    finite_bounds,
    of_highest_priority,
    outside,
    unused,
)
from verify.formats.lp.stand_ins import fold
from verify.formats.lp.tokens import SENSES, Tokens
from verify.formats.ordered_sets import OrderedSets
from verify.formats.text import decode, read_bytes
from verify.model.constraints import Constraint
from verify.model.discrete import Indicator
from verify.model.function import Function
from verify.model.problem import PolyhedralEquation
from verify.model.scope import located
from verify.scalars.number import ONE, ZERO

_SPELLINGS = {
    "minimize": "minimize, minimise, minimum, min",
    "maximize": "maximize, maximise, maximum, max",
    "rows": "subject to, such that, st, s.t., st., lazy constraints",
    "bounds": "bounds, bound",
    "general constraints": "general constraints, general constraint, gencons, g.c.",
    "integers": "generals, general, gen, integers, integer",
    "binaries": "binaries, binary, bin",
    "semicontinuous": "semi - continuous, semi-continuous, semis, semi",
    "sets": "sos",
    "a piecewise-linear objective": "pwlobj",
    "piecewise-linear constraints": "pwl",
    "cuts": "user cuts",
    "several scenarios": "scenario",
    "end": "end",
}
_HEADINGS = {
    tuple(spelling.split()): section
    for section, spellings in _SPELLINGS.items()
    for spelling in spellings.split(", ")
}
_FIRST_WORDS = {words[0] for words in _HEADINGS}
_RANK = ("priority", "weight", "abstol", "reltol")
_KINDS = ("integers", "binaries", "semicontinuous")


class _Row(NamedTuple):
    """An indicator constraint has the `switch` and the value at which it holds."""

    name: str | None
    body: Function
    lower: fmpq
    upper: fmpq
    switch: tuple[int, int] | None


class LpProblem(PolyhedralEquation):
    """`folded` has the columns of the file's stand-ins, which a solution file may list."""

    folded: dict[str, int]


def read(path: str | PathLike[str]) -> LpProblem:
    # CPLEX writes ISO-8859-1.
    tokens = Tokens(decode(read_bytes(path), guess=True))
    with located(lambda: f"line {tokens.line}"):
        model = _Model(tokens)
    draft = model.draft()
    folded = fold(draft, tokens.writer)
    problem = draft.build(LpProblem, name=Path(path).name.partition(".")[0])
    problem.folded = folded
    return problem


class _Model:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._rows: list[_Row] = []
        self._kinds: dict[str, set[int]] = {kind: set() for kind in _KINDS}
        self._sets = OrderedSets()
        self._lower: dict[int, fmpq] = {}
        self._upper: dict[int, fmpq] = {}
        self._notes: list[str] = []
        self._objective = self._read_objective()
        section = None
        while section != "end":
            if heading := self._heading():
                section = _HEADINGS[heading]
                tokens.skip(*heading)
            elif section is None or not tokens.peek():
                raise tokens.unexpected("+, - or Subject To")
            else:
                self._read_statement(section)
        if tokens.peek():
            raise tokens.unexpected("nothing after End")
        if not tokens.columns:
            raise InputError("the model has no variables")

    def _heading(self) -> tuple[str, ...] | None:
        """The next words, if they open a section. A variable or a row may be named like one."""
        tokens = self._tokens
        if tokens.peek().lower() not in _FIRST_WORDS or not tokens.begins_line():
            return None
        for words in _HEADINGS:
            if all(tokens.peek(k).lower() == word for k, word in enumerate(words)):
                after = tokens.peek(len(words)).lower()
                continues = after == "free" or (after in ("+", "-") and _HEADINGS[words] != "rows")
                is_first = _HEADINGS[words] in ("minimize", "maximize") and not tokens.position
                is_name = continues and not is_first and not tokens.begins_line(len(words))
                return None if is_name or after == ":" or after in SENSES else words
        return None

    def _read_objective(self) -> Objective:
        tokens, heading = self._tokens, self._heading()
        if not heading or _HEADINGS[heading] not in ("minimize", "maximize"):
            if tokens.peek(1) == ":" or tokens.peek() == "/":
                raise InputError("this is lp_solve's LP format, not CPLEX's; write MPS instead")
            raise tokens.unexpected("Minimize or Maximize")
        tokens.skip(*heading)
        is_maximised = _HEADINGS[heading] == "maximize"
        if not (tokens.skip("multi-objectives") or tokens.skip("multi", "-", "objectives")):
            return Objective(tokens.label() or "objective", self._cost(), is_maximised)
        ranked = []
        while name := tokens.label():
            rank = {"priority": ZERO, "weight": ONE}
            while (key := tokens.peek().lower()) in _RANK and tokens.skip(key, "="):
                rank[key] = self._limit()
            ranked.append((name, rank["priority"], rank["weight"], self._cost()))
        if not ranked:
            raise tokens.unexpected("the name of an objective")
        return Objective(*of_highest_priority(ranked, self._notes), is_maximised)

    def _cost(self) -> Function:
        def at_rows() -> bool:
            heading = self._heading()
            return heading is not None and _HEADINGS[heading] in ("rows", "bounds", "end")

        return self._tokens.expression(at_rows)

    def _read_statement(self, section: str) -> None:
        tokens = self._tokens
        if section == "rows":
            self._rows += filter(None, [self._read_row()])
        elif section == "cuts":
            self._read_row()
            self._notes.append("The user cuts are left out, since the model implies them.")
        elif section == "sets":
            self._read_set_entry()
        elif section == "bounds":
            self._read_bound()
        elif section in _KINDS:
            self._kinds[section].add(tokens.column())
        elif section in ("minimize", "maximize"):
            raise InputError("there is a second objective")
        else:
            raise outside(f"the model has {section}")

    def _limit(self) -> fmpq:
        if (value := self._tokens.limit()) is None:
            raise self._tokens.unexpected("a number")
        return value

    def _leading_limit(self) -> list[tuple[int, fmpq]]:
        """The ``2 <=`` that may open a range, as the sense and value that it would have behind."""
        tokens, start = self._tokens, self._tokens.position
        if (value := tokens.limit()) is not None and tokens.peek() in SENSES:
            sense, after = tokens.sense(), tokens.position
            # In ``0 >= -3`` the left side is the whole body.
            if tokens.limit() is None or not tokens.begins_line():
                tokens.position = after
                return [(-sense, value)]
        tokens.position = start
        return []

    def _limits(self, leading: list[tuple[int, fmpq]]) -> list[tuple[int, fmpq]]:
        if leading and self._tokens.peek() not in SENSES:
            return leading
        sense = self._tokens.sense()
        if leading and leading[0][0] * sense != -1:
            raise InputError("a range must read 'number <= … <= number'")
        return [*leading, (sense, self._limit())]

    def _read_row(self) -> _Row | None:
        tokens = self._tokens
        name, switch = tokens.label(), self._switch()
        leading = self._leading_limit()
        body, lower, upper = tokens.expression(), -INFINITY, INFINITY
        for sense, value in self._limits(leading):
            lower, upper = value if sense >= 0 else lower, value if sense <= 0 else upper
        if not tokens.begins_line() and tokens.peek(1) != ":":
            raise tokens.unexpected("a new line after the number on the right")
        if body.constant and body.degree:
            self._notes.append(
                "A number on the left side of a row is moved to the right. Solvers disagree on "
                "this, and some ignore it, so move it yourself to be sure."
            )
        # PuLP fills empty rows with this variable, and fixes it both here and by its bounds.
        if name == "_dummy" and body.linear == {tokens.columns.get("__dummy"): ONE}:
            return None
        return _Row(name, body, lower, upper, switch)

    def _switch(self) -> tuple[int, int] | None:
        """The ``open = 1 ->`` that begins an indicator constraint."""
        tokens = self._tokens
        if tokens.peek(1) != "=" or tokens.peek(3) not in ("->", "<"):
            return None
        if tokens.peek(3) == "<" and tokens.begins_line(3):
            return None
        switch, _, value = tokens.column(), tokens.sense(), self._limit()
        if value not in (0, 1) or not tokens.skip("->"):
            raise InputError("an indicator constraint must begin as in 'open = 1 ->', with 0 or 1")
        return switch, int(value)

    def _read_set_entry(self) -> None:
        """The ``name: S1::`` that opens a set, or a member with its weight, as in ``x:2``."""
        tokens = self._tokens
        is_named = [tokens.peek(k) for k in (1, 3, 4)] == [":"] * 3
        name = tokens.label() if is_named else None
        for width in (1, 2):
            if tokens.skip(f"s{width}", ":", ":"):
                self._sets.open(name, width)
                return
        member = tokens.column()
        if not tokens.skip(":"):
            raise tokens.unexpected("a colon and the member's weight")
        self._sets.add(member, self._limit())

    def _read_bound(self) -> None:
        tokens = self._tokens
        limits, j = self._leading_limit(), tokens.column()
        is_free = not limits and tokens.skip("free")
        if is_free and self._upper.get(j, INFINITY) < INFINITY:
            # This is how CBC writes a variable that has only an upper bound.
            self._notes.append(
                "A variable that is declared free after its upper bound keeps that bound, as in "
                "CBC, Gurobi and SCIP. HiGHS and GLPK drop it."
            )
        for sense, value in [(1, -INFINITY)] if is_free else self._limits(limits):
            if sense >= 0:
                self._lower[j] = value
            if sense <= 0:
                self._upper[j] = value
        if not tokens.begins_line():
            raise tokens.unexpected("a new line after the bound")

    def draft(self) -> Draft:
        notes, names = self._notes, list(self._tokens.columns)
        bounds = [
            finite_bounds(name, self._lower.get(j, ZERO), self._upper.get(j, INFINITY), notes)
            for j, name in enumerate(names)
        ]
        draft = Draft(names, bounds, [], self._objective, notes=notes, choices=self._sets.choices())
        binaries, draft.semicontinuous = self._kinds["binaries"], self._kinds["semicontinuous"]
        for j in binaries:
            if self._lower.get(j, ZERO) < 0 or 1 < self._upper.get(j, ONE) < INFINITY:
                notes.append(
                    "A binary variable with wider bounds is kept within 0 and 1, as in Gurobi, "
                    "SCIP and CBC. HiGHS keeps the wider bounds."
                )
            bounds[j] = binary_bounds(bounds[j])
        draft.integers = binaries | self._kinds["integers"]
        taken, seen = {row.name for row in self._rows if row.name}, Counter[str]()
        for number, (name, body, lower, upper, switch) in enumerate(self._rows, 1):
            name = name or unused(f"c{number}", taken)
            # Gurobi lets rows share a name.
            seen[name] += 1
            name += f" #{seen[name]}" * (seen[name] > 1)
            row = Constraint(name, body, *finite_bounds(name, lower, upper, notes))
            if switch:
                draft.integers.add(switch[0])
                draft.choices.append(Indicator(*switch, row))
            else:
                draft.rows.append(row)
        return draft
