"""The text and the binary encoding of an `.nl` file's records, behind one interface."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from flint import fmpq

from verify.errors import InputError
from verify.scalars.reading import rational, shorten

T = TypeVar("T")
_CUT_SHORT = "the file ends too early; it may be truncated"
# Of binary records, by their letter.
_LENGTHS = {b"n": 9, b"0": 17, b"1": 9, b"2": 9, b"3": 1, b"4": 9}


def _is_whole(vector: dict[int, fmpq], count: int, size: int) -> bool:
    return len(vector) == count > 0 and min(vector) >= 0 and max(vector) < size


class Stream(ABC):
    """A record begins with `letter` or `begin`. Its fields are then read one by one."""

    _rational: Callable[[str | float], fmpq]

    @property
    @abstractmethod
    def place(self) -> str: ...

    @abstractmethod
    def at_end(self) -> bool: ...

    @abstractmethod
    def letter(self) -> str: ...

    @abstractmethod
    def begin(self) -> None: ...

    @abstractmethod
    def integer(self) -> int: ...

    @abstractmethod
    def word(self) -> str: ...

    @abstractmethod
    def real(self, kind: str = "n") -> str | float | int:
        """A number as stored: 'n' is a double, 'l' a long and 's' a short integer."""

    @abstractmethod
    def token(self, known: dict[Any, T], read: Callable[[], T]) -> T:
        """What `read` makes of the next bounds, or part of an expression. Most of them recur, so
        `known` keeps each that is a single record, by its spelling."""

    @abstractmethod
    def entries(self, count: int, size: int) -> dict[int, fmpq] | None:
        """So many records of a new index below `size` and a number, all at once. If anything is
        amiss, nothing is read, so that reading them one by one can name the place."""

    def number(self, kind: str = "n") -> fmpq:
        return self._rational(self.real(kind))

    def bound(self, side: int) -> fmpq | None:
        """None for the infinity on this side, where -1 is below and 1 above."""
        value = self.real()
        infinities = ("inf", "infinity") if side > 0 else ("-inf", "-infinity")
        return None if str(value).lower().lstrip("+") in infinities else rational(value)

    def index(self, size: int, what: str) -> int:
        i = self.integer()
        if not 0 <= i < size:
            raise InputError(f"there is no {what} {i}: the header declares {size}")
        return i

    def count(self, least: int = 0) -> int:
        count = self.integer()
        if count < least:
            raise InputError(f"the count {count} must be at least {least}")
        return count


def whole_number(typed: str) -> int:
    try:
        return int(typed)
    except ValueError:
        raise InputError(f"expected a whole number, not {shorten(typed)!r}") from None


class TextStream(Stream):
    def __init__(self, lines: list[str], start: int) -> None:
        self._lines, self._read = lines, start
        self._fields: list[str] = []
        self._rational = cache(rational)
        self._end = len(lines)
        while self._end > start and not lines[self._end - 1].partition("#")[0].strip():
            self._end -= 1

    @property
    def place(self) -> str:
        return f"line {self._read}"

    def at_end(self) -> bool:
        return self._read >= self._end and not self._fields

    def _line(self) -> str:
        if self._fields:
            raise InputError(f"unexpected {shorten(self._fields[-1])!r}")
        while self._read < self._end:
            self._read += 1
            if line := self._lines[self._read - 1].partition("#")[0].strip():
                return line
        raise InputError(_CUT_SHORT)

    def letter(self) -> str:
        line = self._line()
        self._fields = line[1:].split()[::-1]
        return line[0]

    def begin(self) -> None:
        self._fields = self._line().split()[::-1]

    def token(self, known: dict[Any, T], read: Callable[[], T]) -> T:
        first = self._read
        line = self._lines[first] if first < self._end and not self._fields else None
        if line in known:
            self._read += 1
            return known[line]
        found = read()
        if self._read == first + 1 and not self._fields:
            known[line] = found
        return found

    def entries(self, count: int, size: int) -> dict[int, fmpq] | None:
        records = map(str.split, self._lines[self._read : self._read + count])
        with suppress(ValueError):
            vector = {int(i): self._rational(typed) for i, typed in records}
            if not self._fields and _is_whole(vector, count, size):
                self._read += count
                return vector
        return None

    def word(self) -> str:
        if not self._fields:
            raise InputError(_CUT_SHORT if self.at_end() else "the line has too few fields")
        return self._fields.pop()

    def integer(self) -> int:
        return whole_number(self.word())

    def real(self, kind: str = "n") -> str:
        return self.word()


class BinaryStream(Stream):
    def __init__(self, data: bytes, start: int, byte_order: str) -> None:
        self._data, self._next, self._last = data, start, start
        self._layouts = {k: struct.Struct(byte_order + c) for k, c in zip("nls", "dih")}
        self._entry, self._rational = struct.Struct(byte_order + "id"), cache(rational)

    @property
    def place(self) -> str:
        return f"offset {self._last}"

    def at_end(self) -> bool:
        return self._next >= len(self._data)

    def take(self, size: int) -> bytes:
        self._last, self._next = self._next, self._next + size
        if self._next > len(self._data):
            raise InputError(_CUT_SHORT)
        return self._data[self._last : self._next]

    def letter(self) -> str:
        return chr(self.take(1)[0])

    def begin(self) -> None:
        """Binary records have no separator."""

    def token(self, known: dict[Any, T], read: Callable[[], T]) -> T:
        first = self._next
        end = first + _LENGTHS.get(self._data[first : first + 1], 5)
        if (record := self._data[first:end]) in known:
            self._last, self._next = first, end
            return known[record]
        found = read()
        if self._next == end:
            known[record] = found
        return found

    def word(self) -> str:
        return self.take(self.count()).decode(errors="replace")

    def integer(self) -> int:
        value: int = self._layouts["l"].unpack(self.take(4))[0]
        return value

    def entries(self, count: int, size: int) -> dict[int, fmpq] | None:
        end = self._next + count * self._entry.size
        with suppress(ValueError, struct.error):
            records = self._entry.iter_unpack(self._data[self._next : end])
            if _is_whole(vector := {i: self._rational(value) for i, value in records}, count, size):
                self._next = end
                return vector
        return None

    def real(self, kind: str = "n") -> float | int:
        layout = self._layouts[kind]
        value: float | int = layout.unpack(self.take(layout.size))[0]
        return value
