"""The ten lines of text that begin an `.nl` file of either encoding."""

from dataclasses import dataclass

from verify.errors import InputError
from verify.formats.assembly import outside
from verify.formats.nl.streams import BinaryStream, Stream, TextStream, whole_number
from verify.formats.text import decode
from verify.model.scope import located

_LINES = 10
# Old writers stop after these many fields. Those that they leave out are zero.
_LEAST_FIELDS = {2: 3, 3: 2, 4: 2, 5: 2, 6: 2, 7: 2, 8: 2, 9: 2, 10: 5}


@dataclass(frozen=True)
class Header:
    variables: int
    rows: int
    objectives: int
    defined: int
    pairs: int
    jacobian_entries: int
    gradient_entries: int
    integers: list[slice]


def open_stream(data: bytes, notes: list[str]) -> tuple[Header, Stream]:
    """The header, and the stream of the segments that follow it."""
    is_binary = data.startswith(b"b")
    if is_binary:
        *head, body = data.split(b"\n", _LINES)
        lines = [line.decode("latin-1") for line in head]
    else:
        lines = decode(data).split("\n")
    blank = next((k for k, line in enumerate(lines) if line.strip()), 0)
    if not is_binary and not lines[blank].lstrip().startswith("g"):
        raise InputError(f"line {blank + 1}: this is not an .nl file, which begins with 'g' or 'b'")
    if len(lines) < blank + _LINES:
        raise InputError(f"line {max(len(lines), 1)}: the file ends inside its ten header lines")
    fields = {}
    for number, least in _LEAST_FIELDS.items():
        with located(f"line {blank + number}"):
            fields[number] = _counts(lines[blank + number - 1], least)
    header = Header(
        fields[2][0], fields[2][1], fields[2][2], sum(fields[10][:5]),
        fields[3][2] + fields[3][3], fields[8][0], fields[8][1], _integers(fields),
    )  # fmt: skip
    if header.variables + header.rows + header.objectives > len(data):
        raise InputError(
            f"line {blank + 2}: the header declares {header.variables:,} variables, "
            f"{header.rows:,} constraints and {header.objectives:,} objectives, "
            f"more than {len(data):,} bytes can hold; the file may be truncated"
        )
    if logical := fields[2][5]:
        raise outside(f"line {blank + 2}: the model has logical constraints ({logical} of them)")
    if not is_binary:
        if lines[-1].strip():
            notes.append("The .nl file has no final line break; check that it is complete.")
        return header, TextStream(lines, blank + _LINES)
    if fields[6][2] > 2:
        raise InputError(f"line 6: the number format {fields[6][2]} is not IEEE arithmetic")
    return header, BinaryStream(data, len(data) - len(body), "=<>"[fields[6][2]])


def _integers(fields: dict[int, list[int]]) -> list[slice]:
    """They come last among the linear variables, and last in each group of nonlinear ones."""
    in_rows, in_objectives, in_both = fields[5][:3]
    binary, other, *nonlinear = fields[7][:5]
    groups = zip((in_both, in_rows, in_objectives, fields[2][0]), (*nonlinear, binary + other))
    return [slice(max(end - count, 0), end) for end, count in groups if count]


def _counts(line: str, least: int) -> list[int]:
    counts = [whole_number(word) for word in line.partition("#")[0].split()]
    if len(counts) < least or min(counts) < 0:
        raise InputError(f"this header line needs at least {least} counts, none negative")
    return counts + [0] * 6
