"""The findings in detail: where they lie in the Jacobian, and the numbers that show them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from verify.auditing.result import Result
from verify.report.blocks import Block, Heading, Sparsity, Table
from verify.report.documents import Options
from verify.report.documents.phrases import abridged, exactly
from verify.wording import named

# Past this many, the dependent sets are listed without their weights.
_MAX_WEIGHTS = 2000


def evidence(result: Result, options: Options) -> list[Block]:
    return [*_sparsity(result), *_relations(result, options), *_directions(result, options)]


def blamed_rows(result: Result) -> dict[str, str]:
    """The rows that the findings name, the most telling first, each with a word on why."""
    diagnosis = result.diagnosis or {}
    groups: dict[str, Sequence[Collection[str]]] = {
        "in conflict": [result.conflict or {}],
        "dependent": sorted(_dependent_sets(result), key=len),
        "over-determined": [part["equations"] for part in diagnosis.get("overdetermined", ())],
        "violated": [diagnosis.get("violations", {})],
    }
    blamed: dict[str, str] = {}
    for why, sets in groups.items():
        for name in (name for each in sets for name in each):
            blamed.setdefault(name, why)
    return blamed


def blamed_variables(result: Result) -> dict[str, str]:
    parts = (result.diagnosis or {}).get("underdetermined", ())
    loose = {name: "under-determined" for part in parts for name in part["variables"]}
    return loose | dict.fromkeys(result.undetermined or (), "undetermined")


def _dependent_sets(result: Result) -> list[dict[str, str]]:
    witness = result.checks["nondegeneracy"].witness
    return result.dependencies or ([witness["coefficients"]] if witness else [])


def _sparsity(result: Result) -> list[Block]:
    pattern, columns = result.details.pattern or {}, result.details.variables
    rows = [name for name in blamed_rows(result) if name in pattern]
    variables = blamed_variables(result)
    marked = [j for j, name in enumerate(columns) if name in variables]
    return [Sparsity(pattern, columns, rows, marked)] if pattern and (rows or marked) else []


def _relations(result: Result, options: Options) -> list[Block]:
    sets: dict[str, Mapping[str, str]] = {"conflict": result.conflict} if result.conflict else {}
    sets |= {str(k): each for k, each in enumerate(sorted(_dependent_sets(result), key=len), 1)}
    if sum(map(len, sets.values())) > _MAX_WEIGHTS:
        header = ["Set", "Size", "Constraints"]
        table = abridged(
            header, [[k, f"{len(s):,}", named(s, 12)] for k, s in sets.items()], options
        )
    else:
        rows = [[k, name, exactly(weight)] for k, s in sets.items() for name, weight in s.items()]
        table = abridged(["Set", "Gradient of", "Weight"], rows, options)
    return [Heading("Combinations of gradients that cancel", 3), *table] if sets else []


def _directions(result: Result, options: Options) -> list[Block]:
    """Each distinct direction among the witnesses, as a column named for its first check."""
    columns: dict[str, dict[str, str]] = {}
    faces: list[dict[str, Any]] = []
    for key, check in result.checks.items():
        witness = check.witness or {}
        if witness.get("direction") and witness["direction"] not in columns.values():
            columns[key] = witness["direction"]
        faces = witness.get("faces", faces)
    involved = dict.fromkeys(name for column in columns.values() for name in column)
    rows = [[name, *(exactly(c.get(name, "0")) for c in columns.values())] for name in involved]
    blocks: list[Block] = []
    if rows:
        blocks += [Heading("Directions", 3), *abridged(["Variable", *columns], rows, options)]
    if faces:
        sides = [
            [
                "positive" if face["sign"] > 0 else "negative",
                *(named(face[part], 40) or "none" for part in ("tight", "released")),
            ]
            for face in faces
        ]
        blocks += [Heading("Opposite faces", 3), Table(["Determinant", "Holds", "Releases"], sides)]
    return blocks
