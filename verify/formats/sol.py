"""AMPL's `.sol` format, text and binary. Only the point is read: multipliers are recomputed."""

from collections.abc import Sequence

from flint import fmpq

from verify.errors import InputError
from verify.formats.nl import NlProblem
from verify.formats.nl.streams import BinaryStream, Stream, TextStream
from verify.formats.text import decode
from verify.model.problem import Problem
from verify.model.scope import located

_BYTE_ORDERS = {b"\6\0\0\0binary": "<", b"\0\0\0\6binary": ">"}
_VERDICTS = {2: "infeasible", 3: "unbounded", 4: "stopped by a limit", 5: "failed"}
_HAS_TOLERANCE = 3


def is_binary(data: bytes) -> bool:
    return data[:10] in _BYTE_ORDERS


def read(data: bytes, problem: Problem) -> list[fmpq]:
    """The values in the order of the problem's variables. Warnings go to its notes."""
    if is_binary(data):
        values, status = _read_binary(BinaryStream(data, 0, _BYTE_ORDERS[data[:10]]), problem)
    else:
        # The solver's message is never used, so its code page does not matter.
        values, status = _read_text(decode(data, guess=True), problem)
    if verdict := _VERDICTS.get(status // 100):
        problem.notes.append(f"The solver's own status was {status}: {verdict}.")
    return values


def _read_text(text: str, problem: Problem) -> tuple[list[fmpq], int]:
    lines = [line.strip() for line in text.splitlines()]
    has_options = "Options" in lines
    start = lines.index("Options") + 1 if has_options else _after_message(lines)
    tails = (k for k in range(start, len(lines)) if lines[k].startswith(("objno", "suffix")))
    end = next(tails, len(lines))
    stream = TextStream(lines[:end], start)
    with located(lambda: stream.place):
        if has_options:
            duals, primals = _read_options(stream, problem)
        else:
            duals, primals = _divide(sum(map(bool, lines[start:end])), problem)
        values = _read_values(stream, duals, primals)
        if not stream.at_end():
            stream.begin()
            raise InputError(f"there are more than the {duals + primals} values declared")
    if end == len(lines) and not text[-1].isspace():
        problem.notes.append("The .sol file has no final line break; check that it is complete.")
    tail = lines[end].split() if end < len(lines) else []
    has_status = len(tail) == 3 and tail[2].isdecimal() and len(tail[2]) < 10
    return values, int(tail[2]) if has_status else 0


def _after_message(lines: Sequence[str]) -> int:
    first = next((k for k, line in enumerate(lines) if line), 0)
    if "" not in lines[first:]:
        raise InputError(
            f"line {max(len(lines), 1)}: the file ends before any 'Options' line or value; "
            "it is truncated, or is not an AMPL .sol file"
        )
    return lines.index("", first) + 1


def _read_binary(stream: BinaryStream, problem: Problem) -> tuple[list[fmpq], int]:
    """Each record stands between two copies of its length."""

    def close(length: int) -> None:
        if stream.integer() != length:
            raise InputError("the two lengths of a record differ")

    def vector(length: int) -> list[float]:
        values = [stream.real() for _ in range(length // 8)]
        close(length)
        return values

    with located(lambda: stream.place):
        while length := stream.count():
            stream.take(length)
            close(length)
        close(0)
        sizes, length = None, stream.count()
        # The word makes the length of the options odd; that of a vector is even.
        if length % 2:
            if stream.take(7) != b"Options":
                raise InputError("expected the record 'Options'")
            sizes = _read_options(stream, problem)
            close(length)
            length = stream.count()
        duals = len(vector(length))
        length = stream.count()
        if sizes is None:
            _require_fit(problem, length // 8, duals or None, length // 8)
        elif sizes != (duals, length // 8):
            raise InputError(f"expected {sizes[0]} dual and {sizes[1]} primal values")
        values = _read_values(stream, 0, length // 8)
        close(length)
        has_status = not stream.at_end() and stream.integer() == 8
        return values, [stream.integer(), stream.integer()][1] if has_status else 0


def _read_options(stream: Stream, problem: Problem) -> tuple[int, int]:
    """The numbers of dual and of primal values that follow."""

    def integer() -> int:
        stream.begin()
        return stream.integer()

    count = integer()
    first = [integer() for _ in range(min(count, 2))]
    has_tolerance = first[1:] == [_HAS_TOLERANCE]
    for _ in range(count - 2 - 2 * has_tolerance):
        integer()
    rows, duals, variables, primals = integer(), integer(), integer(), integer()
    _require_fit(problem, variables, rows, primals)
    if duals not in (0, rows) or primals != variables:
        raise InputError(
            f"there are {primals} values for {variables} variables "
            f"and {duals} for {rows} constraints"
        )
    if has_tolerance:
        stream.begin()
        stream.real()
    return duals, primals


def _divide(count: int, problem: Problem) -> tuple[int, int]:
    """Without options, the model's sizes tell the duals from the primals."""
    rows = problem.file_rows if isinstance(problem, NlProblem) else 0
    variables = len(problem.variables)
    # Fewer values could be the duals alone, or the start of a truncated file.
    if count != rows + variables:
        raise InputError(
            f"the solution has no 'Options' line and {count} values, "
            f"but the model has {variables} variables and {rows} constraints"
        )
    return rows, variables


def _require_fit(problem: Problem, variables: int, rows: int | None, primals: int) -> None:
    if not primals:
        raise InputError("the solver wrote no values for the variables")
    own_rows = problem.file_rows if isinstance(problem, NlProblem) else None
    if variables != len(problem.variables) or len({rows, own_rows} - {None}) > 1:
        raise InputError(
            f"the solution is for {_sizes(variables, rows)}, "
            f"but the model has {_sizes(len(problem.variables), own_rows)}"
        )


def _sizes(variables: int, rows: int | None) -> str:
    return f"{variables} variables" + ("" if rows is None else f" and {rows} constraints")


def _read_values(stream: Stream, duals: int, primals: int) -> list[fmpq]:
    for _ in range(duals):
        stream.begin()
        stream.real()
    values = []
    for _ in range(primals):
        stream.begin()
        values.append(stream.number())
    return values
