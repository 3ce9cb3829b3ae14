"""What a solver's file lists, and the point that this gives in a model's variables."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from verify.arithmetic.reading import decimal, shorten
from verify.arithmetic.scalars import ZERO
from verify.errors import InputError
from verify.wording import named, suggestion

# The lines that are not blank, stripped, each after its number.
Lines = Sequence[tuple[int, str]]


class Entry(NamedTuple):
    place: str
    name: str | None
    value: str


@dataclass
class Listing:
    """`trouble` is the solver's status if that is not optimal. `own` matches variables it adds."""

    solver: str
    entries: Sequence[Entry]
    objective: str | None = None
    trouble: str | None = None
    omits_zeros: bool = False
    own: str = ""

    @property
    def has_names(self) -> bool:
        return all(entry.name for entry in self.entries)

    def values(
        self, variables: Sequence[str], folded: Collection[str]
    ) -> tuple[list[fmpq], list[str]]:
        """The point, and the names that have a value but are neither variables nor `folded`."""
        if not self.has_names:
            if len(self.entries) != len(variables):
                raise InputError(f"{len(self.entries)} values for {len(variables)} variables")
            return [*map(_number, self.entries)], []
        known = _spellings(variables)
        found: dict[str, fmpq] = {}
        others = []
        for entry in self.entries:
            given = str(entry.name)
            name = known.get(given) or known.get(given.replace(" ", "_"))
            if name in found:
                raise InputError(f"{entry.place}: '{name}' is given twice")
            if name:
                found[name] = _number(entry)
            elif not re.fullmatch(self.own, given) and given not in folded:
                others.append(entry)
        missing = [name for name in variables if name not in found]
        if missing and others:
            place, stranger = others[0].place, str(others[0].name)
            hint = suggestion(stranger, missing) or f"; the model has {named(missing, 4)}"
            raise InputError(f"{place}: unknown variable '{shorten(stranger, 200)}'{hint}")
        if missing and not self.omits_zeros:
            raise InputError(f"no value for {named(missing)}")
        return [found.get(name, ZERO) for name in variables], [str(e.name) for e in others]


def _spellings(variables: Sequence[str]) -> dict[str, str]:
    """Solvers respell the blanks of fixed MPS, and CPLEX writes e[1] in an LP file as _e(1)#0."""
    known = {name.replace(" ", gap): name for gap in ("", "_") for name in variables}
    for name in variables:
        if numbered := re.fullmatch(r"(?:_(?=[eE0-9.]))?(.+)#[0-9]+", name):
            known[numbered[1]] = known[numbered[1].replace("(", "[").replace(")", "]")] = name
    return known | {name: name for name in variables}


def _number(entry: Entry) -> fmpq:
    try:
        return decimal(entry.value)
    except InputError as error:
        raise InputError(f"{entry.place}: {error}") from None


def entries(lines: Lines, layout: str, solver: str) -> list[Entry]:
    """One from each line. The pattern `layout` has the group ``value``, and may have ``name``."""
    pattern, found = re.compile(layout), []
    for number, line in lines:
        if not (match := pattern.fullmatch(line)):
            raise InputError(f"line {number}: {solver} does not write '{shorten(line, 60)}' here")
        found.append(Entry(f"line {number}", match.groupdict().get("name"), match["value"]))
    return found


def find(lines: Lines, pattern: str) -> tuple[int, str] | None:
    """The index of the first line that matches, and the pattern's last group."""
    matches = map(re.compile(pattern).fullmatch, (line for _, line in lines))
    return next(((k, m[m.re.groups]) for k, m in enumerate(matches) if m), None)


def stated(lines: Lines, pattern: str) -> str | None:
    found = find(lines, pattern)
    return found and found[1]


def unless_optimal(status: str | None) -> str | None:
    return None if not status or status.lower().startswith("optimal") else status.lower()


def cut_short(solver: str) -> InputError:
    return InputError(f"this solution file of {solver} ends too early; it may be truncated")


def without_point(solver: str, status: str | None = None) -> InputError:
    return InputError(f"{solver} wrote no point" + (f"; its status was {status}" if status else ""))
