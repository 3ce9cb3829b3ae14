"""Pickles of closures, and of graphs that are deeper than the stack."""

import io
from collections.abc import Callable
from typing import Any

import cloudpickle

from verify.parallel.clock import stop_if_late
from verify.walk import postorder


def dumps(value: Any) -> bytes:
    _Pickler(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """An object with a method `pickled_parts` is written after all that lie below it."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._listed: set[int] = set()

    def reducer_override(self, value: Any) -> Any:
        stop_if_late()
        kind, listed = type(value), self._listed
        if kind.__name__ == "fmpq":
            # Its own way takes three calls, and a dense matrix has millions.
            return kind, (int(value.p), int(value.q))
        if not hasattr(kind, "pickled_parts"):
            return super().reducer_override(value)
        if id(value) in listed or not value.pickled_parts():
            return value.__reduce__()
        below = [*postorder([value], lambda v: () if id(v) in listed else v.pickled_parts())]
        listed.update(map(id, below))
        return _after, (below[:-1], *value.__reduce__())


def _after(parts: list[Any], build: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    return build(*args)
