"""The table that the `jacobians` command prints."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import sympy

from verify.calculus.derivatives import Site
from verify.calculus.element import Jacobian, decidable
from verify.calculus.exact import Expr, Matrix, tidy
from verify.calculus.listing import faces_at, prepare
from verify.calculus.parametric import Sweep
from verify.calculus.zeros import Set, Unsolved, describe, ordered, within, zeros
from verify.errors import InputError, Undecided
from verify.formats.loading import as_problem
from verify.reportable import Reportable


@dataclass(frozen=True)
class TableFace:
    """With a symbolic parameter, `zeros` is the SymPy set on which the determinant vanishes,
    `zeros_in_range` its part in the valid range, and `remark` says so in a sentence. A set is None
    where it is unknown. `zeros_proved` says whether `zeros` is proved. `ranges` bind the parameters
    of a family of elements."""

    tight: tuple[str, ...]
    dimension: int
    matrix: Matrix
    determinant: Expr
    zeros: Set | None = None
    zeros_in_range: Set | None = None
    remark: str | None = None
    ranges: tuple[Expr, ...] = ()
    zeros_proved: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {
            "tight": list(self.tight),
            "dimension": self.dimension,
            "matrix": [[str(entry) for entry in row] for row in self.matrix.tolist()],
            "determinant": str(self.determinant),
            "zeros": _set_to_json(self.zeros),
            "zeros_in_range": _set_to_json(self.zeros_in_range),
            "zeros_proved": self.zeros_proved,
            "remark": self.remark,
            "ranges": [*map(str, self.ranges)],
        }


@dataclass(frozen=True)
class End:
    """An end of the valid range at which the point is a solution with other faces."""

    value: Expr
    faces: tuple[TableFace, ...]
    remark: str

    def to_dict(self) -> dict[str, Any]:
        faces = [face.to_dict() for face in self.faces]
        return {"value": str(self.value), "faces": faces, "remark": self.remark}


@dataclass(frozen=True)
class JacobianTable(Reportable):
    """The `faces` of `jacobians`, and whether they are `complete`. Numbers and sets are SymPy's.

    With a symbolic `parameter`, `solves` is where the point is a solution. `valid` is where it is
    one with these faces: the range around the parameter's value, or if the active set changes
    exactly there, to its right, or else to its left. `ends` are the ends of `valid` with other
    faces, each with `value`, `faces` and a `remark`. A face has the `zeros` of its determinant, the
    `zeros_in_range`, and a `remark`.

    Zeros of rational polynomials and of linear factors are proved. Others come from SymPy's
    `solveset`, which has no time limit and can be wrong: then a face's `zeros_proved` is false, or
    `range_proved` for `solves`, `valid` and `ends`. Where it has no answer, the set is None.
    Periodic data are searched for two periods or more each way.

    In ``to_dict()``, a set is null or a list of parts: a value as text, ``{"lower": "0", "upper":
    null, "closed": [true, false]}``, or ``{"set": text}``. If `is_rounded`, the point is a rounded
    solution, and numbers are decimals.
    """

    name: str | None
    form: str
    map: str
    x: dict[str, Expr]
    is_solution: bool
    gamma: Expr | None
    faces: tuple[TableFace, ...]
    complete: bool
    notes: tuple[str, ...]
    parameter: str | None = None
    valid: Set | None = None
    solves: Set | None = None
    ends: tuple[End, ...] = ()
    is_rounded: bool = False
    range_proved: bool = False

    def in_decimals(self) -> "JacobianTable":
        def rounded(number: Expr) -> Expr:
            return number if number.is_Integer else number.evalf(10)

        faces = tuple(
            replace(f, matrix=f.matrix.applyfunc(rounded), determinant=rounded(f.determinant))
            for f in self.faces
        )
        x = {name: rounded(value) for name, value in self.x.items()}
        return replace(self, x=x, faces=faces, is_rounded=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "name": self.name,
            "form": self.form,
            "map": self.map,
            "x": {name: str(value) for name, value in self.x.items()},
            "is_solution": self.is_solution,
            "gamma": None if self.gamma is None else str(self.gamma),
            "parameter": self.parameter,
            "valid": _set_to_json(self.valid),
            "solves": _set_to_json(self.solves),
            "range_proved": self.range_proved,
            "ends": [end.to_dict() for end in self.ends],
            "is_rounded": self.is_rounded,
            "complete": self.complete,
            "faces": [face.to_dict() for face in self.faces],
            "notes": list(self.notes),
        }


def jacobian_table(
    problem: Any,
    point: Any = None,
    *,
    gamma: Any = None,
    symbolic: str | None = None,
    limit: int | None = 64,
) -> JacobianTable:
    """The first `limit` faces of `jacobians`, or with None, all of them."""
    if limit is not None and (not isinstance(limit, int) or limit < 1):
        raise InputError("the limit on faces must be a whole number of at least 1")
    problem = as_problem(problem)
    found, x, swept = prepare(problem, point, gamma, symbolic)
    with decidable():
        faces = tuple(_face(face, found.gamma, swept) for face in islice(found, limit))
        complete = next(found, None) is None
    if not complete:
        found.notes.append(f"There are more faces than the {limit} listed.")
    table = JacobianTable(
        problem.name,
        problem.form,
        found.map,
        {name: tidy(value) for name, value in zip(problem.variables, x)},
        found.is_solution,
        found.gamma,
        faces,
        complete,
        tuple(found.notes),
    )
    if swept is None:
        return table.in_decimals() if found.is_rounded else table
    p = swept.symbol
    ends = tuple(_end(p, value, site, gamma, limit) for value, site in swept.ends)
    table = replace(table, parameter=p.name, valid=swept.valid, solves=swept.solves, ends=ends)
    return replace(table, range_proved=swept.is_proved)


def _end(p: Expr, value: Expr, site: Site, gamma: Any, limit: int | None) -> End:
    lead = f"At {p} = {value} the faces differ"
    try:
        with decidable():
            found = faces_at(site, gamma)
            faces = tuple(_face(face, None, None) for face in islice(found, limit))
            count = f"{'' if next(found, None) is None else 'the first '}{len(faces):,}"
    except InputError as error:
        return End(value, (), f"{lead}, and cannot be listed: {error}.")
    singular = sum(face.determinant == 0 for face in faces)
    verb = "are" if singular > 1 else "is"
    return End(value, faces, f"{lead}: {singular or 'none'} of {count} {verb} singular.")


def _face(face: Jacobian, gamma: Expr | None, swept: Sweep | None) -> TableFace:
    parts = face.tight, face.dimension, face.matrix, face.determinant
    if swept is None:
        return TableFace(*parts, ranges=face.ranges)
    p, determinant = swept.symbol, face.determinant
    if gamma is not None and gamma.is_Symbol:
        # At a solution, whether the element is singular does not depend on γ (Corollary 5.2).
        determinant = tidy(determinant.subs(gamma, 1))
    try:
        found, is_proved = zeros(determinant, p)
    except (Unsolved, Undecided):
        return TableFace(*parts, remark=f"SymPy cannot solve for the {p} at which this vanishes.")
    remark = f"The determinant vanishes for {describe(found, p)}"
    inside = None if swept.valid is None else within(found, swept.valid)
    if inside is not None and inside != found:
        remark += f"; in the valid range, for {describe(inside, p)}"
    if not is_proved:
        remark += ". That is SymPy's answer, and is not proved to be right or complete"
    return TableFace(*parts, found, inside, remark + ".", zeros_proved=is_proved)


def _set_to_json(values: Set | None) -> list[Any] | None:
    """A list of parts: a value as text, an interval by its ends, any other set as {"set": text}."""
    if values is None:
        return None
    if isinstance(values, sympy.Union):
        return [entry for part in values.args for entry in _set_to_json(part) or ()]
    if isinstance(values, sympy.Interval):
        ends = [None if end.is_infinite else str(end) for end in (values.start, values.end)]
        closed = [not values.left_open, not values.right_open]
        return [{"lower": ends[0], "upper": ends[1], "closed": closed}]
    if values.is_empty or isinstance(values, sympy.FiniteSet):
        return [str(value) for value in ordered(values)]
    return [{"set": str(values)}]
