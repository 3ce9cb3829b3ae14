"""The lines of an MPS file: which section each is in, and where its fields are."""

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from verify.errors import InputError
from verify.formats.assembly import outside
from verify.formats.mps.sections import SECTIONS, Sections
from verify.formats.text import decode, read_bytes
from verify.model.problem import PolyhedralEquation
from verify.parallel.clock import stop_if_late
from verify.scalars.reading import shorten

_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})(?: .*)?")
_FIXED_WIDTH = 61
_REFUSED = {
    "SETS": "sets in the dialect of Xpress",
    "CSECTION": "cone constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
}


class _LineError(InputError):
    def __init__(self, number: int, cause: object) -> None:
        super().__init__(f"line {number}: {cause}")
        self.number = number


def read(path: str | PathLike[str]) -> PolyhedralEquation:
    """Read as free format, and by columns if that fails, as it does where names hold spaces."""
    lines = decode(read_bytes(Path(path))).split("\n")
    errors = []
    for fields in (str.split, _fixed_fields):
        try:
            sections = _parse(lines, fields)
        except _LineError as error:
            errors.append(error)
        else:
            name = sections.name or Path(path).name.partition(".")[0]
            return sections.draft().build(PolyhedralEquation, name=name)
    # The reading that got further is the file's own.
    raise InputError(str(max(errors, key=lambda error: error.number)))


def _fixed_fields(line: str) -> list[str]:
    match = _FIXED.fullmatch(line.ljust(_FIXED_WIDTH))
    if not match or line[_FIXED_WIDTH:72].strip():
        raise InputError("the fields are not in the columns of fixed MPS, as earlier lines need")
    return [field.strip() for field in match.groups() if field.strip()]


def _parse(lines: list[str], fields: Callable[[str], list[str]]) -> Sections:
    sections, last = Sections(), 1
    for number, line in enumerate(lines, 1):
        stop_if_late()
        words = line.split()
        if not words or line[0] == "*":
            sections.comment(line)
            continue
        last = number
        # Some files of MIPLIB list priorities for branching after their end.
        if sections.current == "ENDATA" and words == ["IMPORTANCES"]:
            break
        try:
            if _is_heading(line, words, sections.current):
                _begin(sections, words[0].upper(), line.strip()[len(words[0]) :].strip())
            else:
                sections.add(words if sections.current == "OBJSENSE" else fields(line))
        except InputError as error:
            raise _LineError(number, error) from None
    if sections.current != "ENDATA":
        raise _LineError(last, "the file ends without ENDATA; it may be truncated")
    return sections


def _is_heading(line: str, words: list[str], section: str) -> bool:
    """Free format may indent a heading, and may leave data unindented."""
    is_known = words[0].upper() in SECTIONS or words[0].upper() in _REFUSED
    if section in ("", "NAME", "ENDATA"):
        return is_known or not line[0].isspace()
    if line[0].isspace():
        return is_known and len(words) == 1 and section != "OBJNAME"
    if is_known:
        return len(words) <= 2 or words[0].upper() == "CSECTION"
    if section in ("OBJSENSE", "OBJNAME", "SOS"):
        return False
    return len(words) == 1 or (len(words) == 2 and len(words[0]) > 2)


def _begin(sections: Sections, heading: str, argument: str) -> None:
    if heading in _REFUSED:
        raise outside(f"the model has {_REFUSED[heading]} (the section {heading})")
    if heading not in SECTIONS:
        raise InputError(f"unknown section '{shorten(heading)}'")
    sections.begin(heading, argument)
