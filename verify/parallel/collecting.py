"""Fewer garbage collections while a model is read or audited."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_RARE = 1_000_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """A model is millions of objects without cycles. Scanning them at the default rate takes a
    quarter of a large audit."""
    before = gc.get_threshold()
    is_ours = 0 < before[0] < _RARE
    if is_ours:
        gc.set_threshold(_RARE, *before[1:])
    try:
        yield
    finally:
        if is_ours:
            gc.set_threshold(*before)
