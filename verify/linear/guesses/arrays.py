"""Sparse rows of any scalars, as arrays of floats."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse as sp

from verify.linear.bounds.bounded import to_floats
from verify.linear.sparse import Vector


def to_csr(rows: Sequence[Vector], width: int) -> Any:
    values = to_floats([*chain.from_iterable(map(dict.values, rows))])
    columns = np.fromiter(chain.from_iterable(rows), np.int64)
    starts = np.concatenate([[0], np.cumsum([len(row) for row in rows], dtype=np.int64)])
    return sp.csr_array((values, columns, starts), shape=(len(rows), width))
