"""What a solver's file lists, and the point that this gives in a model's variables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq

from verify.errors import InputError
from verify.scalars.number import ZERO
from verify.scalars.reading import decimal, shorten
from verify.wording import named, suggestion

# The lines that are not blank, stripped, each after its number.
Lines = Sequence[tuple[int, str]]


class Entry(NamedTuple):
    place: str
    name: str | None
    value: str


@dataclass
class Listing:
    """`status` is the solver's own, and the pattern `own` matches the variables that it adds.

    Where the first entries may be rows, `indices` has each entry's number as a row or a column.
    """

    solver: str
    entries: Sequence[Entry]
    objective: str | None = None
    status: str | None = None
    omits_zeros: bool = False
    own: str = ""
    indices: Sequence[int] = ()

    @property
    def trouble(self) -> str | None:
        return _unless_optimal(self.status)

    @property
    def has_names(self) -> bool:
        return all(entry.name for entry in self.entries)

    def values(
        self, variables: Sequence[str], folded: Mapping[str, int]
    ) -> tuple[list[fmpq], list[str]]:
        """The point, and the names that have a value but are neither variables nor `folded`.

        Those are the columns of the model's file that are no variables, with their positions.
        """
        entries = self.entries
        if not self.has_names:
            if len(entries) == len(variables) + len(folded):
                entries = [entry for j, entry in enumerate(entries) if j not in folded.values()]
            if len(entries) != len(variables):
                raise InputError(f"{len(entries)} values for {len(variables)} variables")
            return [*map(_number, entries)], []
        known = _spellings(variables)
        found: dict[str, fmpq] = {}
        others = []
        for entry in entries:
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

    def readings(self, variables: Sequence[str], rows: Sequence[str]) -> Iterator["Listing"]:
        """Itself without the entries at the start that are rows. Where an entry has the name and
        the index of both a row and a column, there is a reading for each."""
        entries, count = self.entries, 0
        for entry, k in zip(entries, self.indices):
            if entry.name not in rows[k : k + 1]:
                break
            if entry.name in variables[k : k + 1]:
                yield replace(self, entries=entries[count:])
            count += 1
        yield replace(self, entries=entries[count:])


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


def _unless_optimal(status: str | None) -> str | None:
    return None if not status or status.lower().startswith("optimal") else status.lower()


@dataclass
class SolverFile:
    """A file that may be in this solver's format, or with a slice, some of its lines."""

    solver: str
    lines: Lines

    def __getitem__(self, part: slice) -> "SolverFile":
        return SolverFile(self.solver, self.lines[part])

    def find(self, pattern: str) -> tuple[int, str] | None:
        """The index of the first line that matches, and the pattern's last group."""
        matches = map(re.compile(pattern).fullmatch, (line for _, line in self.lines))
        return next(((k, m[m.re.groups]) for k, m in enumerate(matches) if m), None)

    def stated(self, pattern: str) -> str | None:
        found = self.find(pattern)
        return found and found[1]

    def require(self, pattern: str, followed_by: int = 0) -> tuple[int, str]:
        """As `find`, for a line that a whole file has, with at least so many after it."""
        if not (found := self.find(pattern)) or len(self.lines) <= found[0] + followed_by:
            raise InputError(
                f"this solution file of {self.solver} ends too early; it may be truncated"
            )
        return found

    def entries(self, layout: str) -> list[Entry]:
        """One from each line. `layout` has the group ``value``, and may have ``name``."""
        pattern, found = re.compile(layout), []
        for number, line in self.lines:
            if not (match := pattern.fullmatch(line)):
                shown = shorten(line, 60)
                raise InputError(f"line {number}: {self.solver} does not write '{shown}' here")
            found.append(Entry(f"line {number}", match.groupdict().get("name"), match["value"]))
        return found

    def without_point(self, status: str | None = None) -> InputError:
        why = f"; its status was {trouble}" if (trouble := _unless_optimal(status)) else ""
        return InputError(f"{self.solver} wrote no point{why}")
