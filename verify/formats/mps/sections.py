"""What the sections of an MPS file mean."""

from functools import cache

from flint import fmpq

from verify.errors import InputError
from verify.formats.assembly import (
    INFINITY,
    Bounds,
    Draft,
    Objective,
    finite_bounds,
    of_highest_priority,
    outside,
)
from verify.formats.mps.bounds import ColumnBounds
from verify.formats.mps.quadratic import WEIGHTS, Quadratic
from verify.formats.ordered_sets import OrderedSets
from verify.linear.sparse import Vector, sparse
from verify.model.constraints import Constraint
from verify.model.discrete import Indicator
from verify.model.function import Function
from verify.scalars.number import ZERO
from verify.scalars.reading import decimal, is_number, shorten
from verify.wording import named

_ALIASES = {"OBJSENCE": "OBJSENSE", "LAZYCONS": "ROWS", "QUADS": "QUADOBJ", "HESSIAN": "QUADOBJ"}
SECTIONS = {
    "NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA",
    "SOS", "INDICATORS", "USERCUTS", *WEIGHTS, *_ALIASES,
}  # fmt: skip


class Sections:
    """Collects a file's entries, given as lists of fields."""

    def __init__(self) -> None:
        self.current, self.name = "", ""
        self._is_maximised = False
        self._objective: str | None = None
        self._kinds: dict[str, str] = {}
        self._ranks: dict[str, tuple[fmpq, fmpq]] = {}
        self._columns: dict[str, int] = {}
        # For each variable that COLUMNS lacks, whether it has a quadratic term or is in a set.
        self._undeclared: dict[str, bool] = {}
        self._linear: dict[str, Vector] = {}
        self._sides: dict[str, dict[str, fmpq]] = {"RHS": {}, "RANGES": {}}
        self._quadratic: dict[str, Quadratic] = {}
        self._quadratic_row = ""
        self._first_sets: dict[str, str] = {}
        self._number = cache(decimal)
        self._notes: list[str] = []
        self._in_integers = False
        self._bounds = ColumnBounds(self._notes)
        self._sets = OrderedSets()
        self._indicators: dict[str, tuple[int, int]] = {}
        self._cuts: set[str] = set()

    def comment(self, line: str) -> None:
        # PuLP states the sense nowhere else.
        if not self.current and line.upper().startswith("*SENSE:MAX"):
            self._is_maximised = True
            self._notes.append("The objective is maximised, as the comment *SENSE says.")

    def begin(self, heading: str, argument: str) -> None:
        self.current = heading = _ALIASES.get(heading, heading)
        if heading == "NAME":
            self.name = self.name or " ".join(argument.split())
        elif heading in WEIGHTS:
            if heading == "QCMATRIX" and not argument:
                raise InputError("QCMATRIX needs the name of a row")
            row = self._row(argument) if argument else self._objective_row()
            if row in self._quadratic and self._quadratic[row].entries:
                raise InputError(f"the row '{row}' has two quadratic sections")
            self._quadratic[row], self._quadratic_row = Quadratic(heading, self._notes), row
        elif heading in ("OBJSENSE", "OBJNAME") and argument:
            self.add([argument])
        elif heading == "ENDATA":
            for name in (name for name, is_used in self._undeclared.items() if not is_used):
                raise InputError(f"the column '{shorten(name)}' of BOUNDS is not in COLUMNS")
            if not self._columns:
                raise InputError("the model has no columns")
            self._objective_row()

    def add(self, fields: list[str]) -> None:
        match self.current:
            case "COLUMNS":
                self._add_column(fields)
            case "ROWS":
                self._add_row(fields)
            case "RHS" | "RANGES":
                self._add_side(fields)
            case "BOUNDS":
                self._add_bound(fields)
            case "USERCUTS":
                self._add_row(fields)
                self._cuts.add(fields[1])
            case "SOS":
                self._add_to_set(fields)
            case "INDICATORS":
                if len(fields) != 4 or fields[0].upper() != "IF" or fields[3] not in ("0", "1"):
                    raise InputError("a line of INDICATORS needs IF, a row, a column, and 0 or 1")
                self._indicators[self._row(fields[1])] = self._column(fields[2]), int(fields[3])
            case "OBJNAME":
                self._objective = " ".join(fields)
            case "OBJSENSE":
                sense = " ".join(fields).upper()
                if sense not in ("MAX", "MAXIMIZE", "MAXIMISE", "MIN", "MINIMIZE", "MINIMISE"):
                    raise InputError(f"OBJSENSE is MAX or MIN, not '{shorten(sense)}'")
                self._is_maximised = sense.startswith("MAX")
            case section if section in WEIGHTS:
                self._add_quadratic(fields)
            case _:
                raise InputError(f"expected a section heading, not '{shorten(' '.join(fields))}'")

    def _limit(self, typed: str) -> fmpq:
        if typed.lower().lstrip("+-") in ("inf", "infinity"):
            return -INFINITY if typed[0] == "-" else INFINITY
        return self._number(typed)

    def _row(self, name: str) -> str:
        if name not in self._kinds:
            raise InputError(f"the row '{shorten(name)}' is not in ROWS")
        return name

    def _column(self, name: str) -> int:
        """HiGHS leaves a variable out of COLUMNS if all its terms are quadratic."""
        if name not in self._columns or name in self._undeclared:
            self._undeclared[name] = self.current != "BOUNDS" or self._undeclared.get(name, False)
        return self._columns.setdefault(name, len(self._columns))

    def _objective_row(self) -> str:
        """Empty if there is no N row."""
        if self._objective is None:
            return next((name for name, kind in self._kinds.items() if kind == "N"), "")
        if self._kinds.get(self._objective) != "N":
            raise InputError(f"OBJNAME gives '{shorten(self._objective)}', which is not an N row")
        return self._objective

    def _entries(self, fields: list[str]) -> list[tuple[str, str]]:
        if len(fields) not in (2, 4):
            raise InputError(f"a line of {self.current} needs a name and one or two entries")
        return list(zip(fields[::2], fields[1::2]))

    def _uncommented(self, fields: list[str]) -> list[str]:
        """A dollar sign begins a comment, unless it begins a name."""
        for k in range(2, len(fields)):
            word = fields[k]
            if word[0] == "$" and word not in self._kinds and word not in self._columns:
                return fields[:k]
        return fields

    def _is_first_set(self, name: str) -> bool:
        if name == (first := self._first_sets.setdefault(self.current, name)):
            return True
        self._notes.append(f"Only the first {self.current} set, '{first}', is used, not '{name}'.")
        return False

    def _add_row(self, fields: list[str]) -> None:
        fields = self._uncommented(fields)
        if len(fields) == 6 and fields[0].upper() == "N":
            # One of several objectives has a priority, a weight and two tolerances.
            priority, weight, _, _ = map(self._number, fields[2:])
            self._ranks[fields[1]], fields = (priority, weight), fields[:2]
        if len(fields) != 2 or fields[0].upper() not in ("N", "E", "L", "G"):
            raise InputError("a line of ROWS needs N, E, L or G, and a name")
        if fields[1] in self._kinds:
            raise InputError(f"the row '{fields[1]}' is declared twice")
        self._kinds[fields[1]], self._linear[fields[1]] = fields[0].upper(), {}

    def _add_column(self, fields: list[str]) -> None:
        if len(fields) > 2 and fields[-2].upper() == "'MARKER'":
            if (marker := fields[-1].upper()) not in ("'INTORG'", "'INTEND'"):
                raise outside(f"COLUMNS has a set of variables with the marker {shorten(marker)}")
            self._in_integers = marker == "'INTORG'"
            return
        entries = self._entries(self._uncommented(fields)[1:])
        j = self._columns.setdefault(fields[0], len(self._columns))
        if self._in_integers:
            self._bounds.integers.add(j)
        for name, typed in entries:
            row, value = self._linear[self._row(name)], self._number(typed)
            if j in row:
                self._notes.append(f"Repeated entries of the row '{name}' are added up.")
            row[j] = row[j] + value if j in row else value

    def _add_side(self, fields: list[str]) -> None:
        fields = self._uncommented(fields)
        is_named = len(fields) % 2
        entries = [(self._row(a), self._limit(b)) for a, b in self._entries(fields[is_named:])]
        if self._is_first_set(fields[0] if is_named else ""):
            for name, value in entries:
                if self._sides[self.current].setdefault(name, value) != value:
                    raise InputError(f"the row '{name}' has two values in {self.current}")

    def _add_bound(self, fields: list[str]) -> None:
        if len(fields := self._uncommented(fields)) not in (2, 3, 4):
            raise InputError("a line of BOUNDS needs a type, a set, a column and a value")
        kind, rest = fields[0].upper(), fields[1:]
        has_value = kind in ("LO", "UP", "FX", "LI", "UI")
        if kind in ("SC", "SI"):
            # The upper bound may be left out, and so may the name of the set.
            has_value = len(rest) == 3 or (len(rest) == 2 and rest[1] not in self._columns)
        elif not has_value and kind not in ("FR", "MI", "PL", "BV"):
            raise InputError(f"unknown type of bound '{shorten(kind)}'")
        if len(rest) == 1 or (len(rest) == 2 and (has_value or rest[1] not in self._columns)):
            rest = ["", *rest] if has_value or rest[0] in self._columns else rest
        if has_value and len(rest) < 3:
            raise InputError(f"the bound {kind} needs a value")
        j = self._column(rest[min(1, len(rest) - 1)])
        value = self._limit(rest[2]) if has_value else None
        if self._is_first_set(rest[0]):
            self._bounds.add(kind, j, value)

    def _add_to_set(self, fields: list[str]) -> None:
        """A set opens with S1 or S2. Each member follows as name and weight, or name:weight."""
        is_member = fields[0] in self._columns and len(fields) == 2 and is_number(fields[1])
        if fields[0].upper() in ("S1", "S2") and not is_member:
            names = [word for word in fields[1:] if word.upper() != "SOS"]
            self._sets.open(names[0] if names else None, int(fields[0][1]))
            return
        if len(fields) == 1 and ":" in fields[0]:
            fields = fields[0].rsplit(":", 1)
        if len(fields) not in (2, 3):
            raise InputError("a line of SOS needs S1 or S2, or a column and its weight")
        # Some writers repeat the name of the set before each member.
        self._sets.add(self._column(fields[-2]), self._number(fields[-1]))

    def _add_quadratic(self, fields: list[str]) -> None:
        for name, typed in self._entries(self._uncommented(fields)[1:]):
            cell = self._column(fields[0]), self._column(name)
            self._quadratic[self._quadratic_row].add(cell, (fields[0], name), self._number(typed))

    def draft(self) -> Draft:
        names, goal = list(self._columns), self._objective_row()
        rows = [
            Constraint(name, self._body(name), *self._range(name, kind))
            for name, kind in self._kinds.items()
            if kind != "N"
        ]
        objective, notes = self._cost(goal), self._notes
        if self._ranks:
            ranked = [(name, *rank, self._cost(name)) for name, rank in self._ranks.items()]
            goal, objective = of_highest_priority(ranked, notes)
        elif free := [name for name, kind in self._kinds.items() if kind == "N" and name != goal]:
            notes.append(f"The objective is '{goal}'; the other N rows are unused: {named(free)}.")
        if self._undeclared:
            notes.append(f"Variables that COLUMNS lacks come last: {named(self._undeclared)}.")
        if self._cuts:
            notes.append("The rows of USERCUTS are left out, since the model implies them.")
        switched = self._indicators
        return Draft(
            names,
            self._bounds.of(names),
            [row for row in rows if row.name not in switched and row.name not in self._cuts],
            Objective(goal, objective, self._is_maximised),
            notes=notes,
            integers=self._bounds.integers | {j for j, _ in switched.values()},
            semicontinuous=self._bounds.semicontinuous,
            choices=[
                *self._sets.choices(),
                *(Indicator(*switched[row.name], row) for row in rows if row.name in switched),
            ],
        )

    def _cost(self, row: str) -> Function:
        return self._body(row, -self._sides["RHS"].get(row, ZERO))

    def _body(self, row: str, constant: fmpq = ZERO) -> Function:
        Q = self._quadratic[row].matrix(row) if row in self._quadratic else {}
        return Function(constant, sparse(self._linear.get(row, {})), Q)

    def _range(self, name: str, kind: str) -> Bounds:
        b = self._sides["RHS"].get(name, ZERO)
        R = self._sides["RANGES"].get(name, ZERO if kind == "E" else INFINITY)
        is_wide = abs(R) >= INFINITY
        if kind == "G" or (kind == "E" and R >= 0):
            return finite_bounds(name, b, INFINITY if is_wide else b + abs(R), self._notes)
        return finite_bounds(name, -INFINITY if is_wide else b - abs(R), b, self._notes)
