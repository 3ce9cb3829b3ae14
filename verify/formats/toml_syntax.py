"""TOML as people type and paste it, with decimals kept as they were written."""

import re
import tomllib
from dataclasses import dataclass
from typing import Any

from verify.errors import InputError
from verify.expression.parser import MARKS
from verify.scalars.reading import MAX_DIGITS, shorten

MAX_DEPTH = 16
_PIECE = re.compile(
    r"""(?P<kept>\#[^\n]*
        |"{3}(?:[^"\\]|\\[\s\S]|"(?!""))*+"{3,5}|'{3}[\s\S]*?'{3,5}
        |"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*'?)
    |[“”„](?P<double>[^“”„"\n]*)[“”"]|[‘’‚](?P<single>[^‘’‚'\n]*)[‘’']
    |(?P<word>[\wMARKS.+−–-]+)(?P<assigned>(?=[^\S\n]*=))?
    |(?P<space>[^\S\n]|[\u200b\ufeff])
    |[][{}=,\n]""".replace("MARKS", MARKS),
    re.VERBOSE,
)
_SHORT_DECIMAL = re.compile(r"([+-]?)([0-9]*)\.([0-9]*)([eE][+-]?[0-9]+)?")
_WHERE = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)


@dataclass(frozen=True)
class Typed:
    """A TOML float. It is converted later, when its key is known."""

    text: str


def parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_repaired(text), parse_float=Typed)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text)) from None


def quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda m: f"\\u{ord(m[0]):04x}", escaped) + '"'


def _repaired(text: str) -> str:
    """Mend what has one meaning, and refuse what would exhaust tomllib. Lines keep their places."""
    depth = dots = 0

    def mend(match: re.Match[str]) -> str:
        nonlocal depth, dots
        piece, word = match[0], match["word"]
        if match["kept"] or match["space"]:
            return match["kept"] or " "
        if match.lastgroup in ("double", "single"):
            return quoted(match[match.lastgroup])
        depth += (piece in "[{") - (piece in "]}")
        dots = dots + word.count(".") if word else 0
        if max(depth, dots) > MAX_DEPTH:
            cause = f"lists and tables are nested too deeply: the limit is {MAX_DEPTH}"
        elif len(piece) > MAX_DIGITS + 10:
            cause = f"a number or a key is too long: the limit is {MAX_DIGITS} digits"
        else:
            return _mended_word(word, match["assigned"] is not None) if word else piece
        raise InputError(_at_line(text, text.count("\n", 0, match.start()) + 1, cause))

    return _PIECE.sub(mend, text)


def _mended_word(word: str, is_key: bool) -> str:
    if is_key:
        return ".".join(part if part.isascii() else quoted(part) for part in word.split("."))
    word = word.replace("−", "-").replace("–", "-")
    if (match := _SHORT_DECIMAL.fullmatch(word)) and (match[2] or match[3]):
        return f"{match[1]}{match[2] or 0}.{match[3] or 0}{match[4] or ''}"
    return word


def _explained(message: str, text: str) -> str:
    where = _WHERE.fullmatch(message)
    cause, number = (where[1], where[2]) if where else (message, None)
    cause = shorten(cause[0].lower() + cause[1:], 100)
    if cause.startswith("cannot overwrite"):
        cause = "this key is given twice"
    elif cause.startswith(("invalid value", "expected newline", "unclosed array")):
        cause += "; names and expressions go in quotes, a list has commas, a decimal has a point"
    elif cause.startswith(("illegal character '\\n'", "unterminated string")):
        cause = "the closing quote is missing"
    line = int(number) if number else text.rstrip().count("\n") + 1
    return _at_line(text, line, f"not valid TOML: {cause}")


def _at_line(text: str, number: int, cause: str) -> str:
    line = "".join(text.split("\n")[number - 1 : number]).strip()
    shown = "".join(c if c.isprintable() else " " for c in shorten(line, 50))
    return f"line {number}{f' ({shown})' if shown else ''}: {cause}"
