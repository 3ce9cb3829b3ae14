"""Files as bytes and as text, however they were saved. The caller names the file in messages."""

import codecs
import gzip
import io
import os
import re
import zlib

from verify.errors import InputError

MAX_BYTES = 256 * 2**20
# The mark of UTF-32 LE starts with that of UTF-16 LE, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_BEFORE_COMMENT = re.compile(rb"""\*|(?:[^"'#]|"[^"]*"|'[^']*')*+#""")


def extension(path: str | os.PathLike[str]) -> str:
    """The extension in lower case, looking past ``.gz``."""
    return os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> bytes:
    """A file's contents, decompressed if they are gzipped. `limit` holds before and after."""
    too_large = InputError(f"the file is too large: the limit is {limit // 2**20} MiB")
    if os.path.isdir(path):
        raise InputError("this is a directory, not a file")
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise too_large
            data = _up_to(limit, file)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror or error}") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= limit:
        try:
            data = _up_to(limit, gzip.GzipFile(fileobj=io.BytesIO(data)))
        except (EOFError, OSError, zlib.error):
            raise InputError("the gzip data is truncated or damaged") from None
    if len(data) > limit:
        raise too_large
    return data


def _up_to(limit: int, file: io.BufferedIOBase) -> bytes:
    """In pieces, since one read sets aside all the memory that it may need."""
    data = io.BytesIO()
    while data.tell() <= limit and (piece := file.read(2**20)):
        data.write(piece)
    return data.getvalue()


def decode(data: bytes, *, guess: bool = False) -> str:
    """UTF-8, UTF-16 or UTF-32 as text with ``\\n`` line ends and no byte-order mark.

    A legacy code page cannot be recognised, so its letters are accepted in comments only. With
    `guess`, for text whose names are checked against known ones, it is taken to be Windows-1252.
    """
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(f"offset {error.start}: not valid {encoding.upper()} text") from None
    else:
        text = "".join(map(_guessed, data.splitlines(keepends=True))) if guess else _utf8(data)
    if "\0" in text:
        raise InputError("this is not a text file: it holds zero bytes")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if b"\0" in head:
        # Without a mark, the right encoding is the one in which most of the text is ASCII.
        for encoding in _MARKS.values():
            sample = head.decode(encoding, "replace")
            if 2 * sum("\t" <= letter <= "~" for letter in sample) > len(sample):
                return encoding
        raise InputError("this is not a text file: it holds zero bytes")
    return None


def _guessed(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _utf8(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        pass
    for number, line in enumerate(data.splitlines(), 1):
        try:
            line.decode()
        except UnicodeDecodeError as error:
            if not _BEFORE_COMMENT.match(line, 0, error.start):
                raise InputError(
                    f"line {number}: the byte 0x{line[error.start]:02X} is not UTF-8; "
                    "save the file with the encoding UTF-8"
                ) from None
    return data.decode(errors="replace")
