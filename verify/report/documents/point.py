"""The values of an audited point."""

import math

from verify.auditing.result import Result
from verify.report.blocks import Block, Cell, Heading, Paragraph
from verify.report.documents import Options
from verify.report.documents.evidence import blamed_rows, blamed_variables
from verify.report.documents.phrases import abridged, number, values
from verify.wording import counted, named

_MAX_NAMED = 12


def point(result: Result, options: Options) -> list[Block]:
    if result.x is None:
        return []
    is_solution = result.checks["solution"].status == "holds"
    blamed, cells = blamed_variables(result), values(result.x, result.x_exact)
    rows = [[name, *cells[name], blamed.get(name, "")] for name in cells]
    # With a constant objective, a modulus of 0 would pass for insensitivity to the data.
    has_modulus = not (result.details.is_feasibility or result.details.is_settled)
    facts = [Paragraph(_modulus(result), "Modulus:")] if has_modulus else []
    if result.objective is not None:
        facts.insert(0, Paragraph(number(result.objective), "Objective:"))
    if result.faces is not None:
        facts.append(Paragraph(f"{counted(result.faces, 'face')}.", "Critical cone K:"))
    if result.active is not None:
        facts.append(Paragraph(_few(result.active), "Active:"))
    if result.active and result.weakly_active is not None:
        is_all = len(result.active) > 1 and result.weakly_active == result.active
        weak = "all of these." if is_all else _few(result.weakly_active)
        facts.append(Paragraph(weak, "Weakly active:"))
    return [
        Heading("Solution" if is_solution else "Point"),
        *facts,
        *abridged(["Variable", "Value", "Exactly", "Finding"], rows, options),
        *_constraints(result, options),
        *_cones(result, options),
    ]


def _few(items: list[str]) -> str:
    if len(items) > _MAX_NAMED:
        return f"{counted(len(items), 'constraint')}."
    return f"{named(items, _MAX_NAMED) or 'none'}."


def _modulus(result: Result) -> str:
    check = result.checks["scd_regularity"]
    is_numerical = "numerical" in (check.evidence, result.evidence.get("modulus"))
    lower, upper = ((result.modulus or {}).get(end) for end in ("lower", "upper"))
    if check.status == "fails":
        return f"infinite, since a face is {'numerically ' * is_numerical}singular."
    if check.status == "not_applicable":
        return "none, since the point is not a solution."
    if upper is None or not math.isfinite(upper):
        size = f"at least {_rounded(lower, -1)}" if lower else "unknown"
    elif lower is not None and upper - lower <= 1e-6 * upper:
        size = number(lower + (upper - lower) / 2, 4)
    elif lower:
        size = f"between {_rounded(lower, -1)} and {_rounded(upper, 1)}"
    else:
        size = f"at most {_rounded(upper, 1)}"
    if size == "unknown":
        return "unknown."
    size += ", numerically" * is_numerical
    return f"{size}. It is the most that any face magnifies a shift in F."


def _rounded(bound: float, outward: int) -> str:
    """Four digits of a positive bound that still bound."""
    nearest = float(number(bound, 4))
    if outward * (nearest - bound) < 0:
        nearest += outward * 10.0 ** (math.floor(math.log10(bound)) - 3)
    return number(nearest, 4)


def _cones(result: Result, options: Options) -> list[Block]:
    """The nonzero entries of their multipliers. A vector's count from 0, which is its bound's."""
    rows = []
    for name, s in (result.cone_multipliers or {}).items():
        if isinstance(s[0], list):
            cells = [(i, j) for i in range(len(s)) for j in range(i, len(s))]
            entries = {f"({i + 1}, {j + 1})": s[i][j] for i, j in cells}
        else:
            entries = {str(k): value for k, value in enumerate(s)}
        rows += [[name, place, number(value)] for place, value in entries.items() if value]
    return abridged(["Cone", "Entry", "Multiplier"], rows, options)


def _constraints(result: Result, options: Options) -> list[Block]:
    """Those with a multiplier, or all where the table can be searched."""
    multipliers, exact = result.multipliers or {}, result.multipliers_exact or {}
    if result.details.is_feasibility:
        multipliers = {}  # nothing is priced, so any but zero is an accident of the method
    nonzero = {k: v for k, v in multipliers.items() if v != 0 or exact.get(k, "0") != "0"}
    cells = values(multipliers if options.complete else nonzero, exact)
    blamed, states = blamed_rows(result), {}
    if options.complete:
        active, weak = result.active or [], result.weakly_active or []
        states = dict.fromkeys(active, "active") | dict.fromkeys(weak, "weakly active")
    listed = [*cells, *states, *blamed] if options.complete else cells
    rows: list[list[Cell]] = [
        [name, *cells.get(name, ["", ""]), states.get(name, ""), blamed.get(name, "")]
        for name in dict.fromkeys(listed)
    ]
    remarks = []
    if len(cells) < len(multipliers):
        remarks.append(f"{'The other' if nonzero else 'All'} multipliers are zero.")
    if multipliers and result.checks["unique_multiplier"].status == "fails":
        remarks.append("The multipliers are not unique: this is one choice.")
    if nonzero and result.details.goal == "minimize":
        remarks.append("Shadow prices have the opposite sign.")
    table = abridged(["Constraint", "Multiplier", "Exactly", "State", "Finding"], rows, options)
    return [*table, Paragraph(" ".join(remarks))] if remarks else table
