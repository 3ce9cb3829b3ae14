"""Schur complements modulo a prime. A nonzero residue proves a nonzero minor."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from flint import fmpz
from numpy.typing import NDArray

Array = NDArray[np.int64]


def primes(seed: int) -> Iterator[int]:
    """Primes between 2³⁰ and 2³¹, so that a difference of two products fits in 64 bits."""
    candidates = (2**30 + (seed + step) % 2**30 for step in count())
    return (n for n in candidates if fmpz(n).is_prime())


class Residues:
    """Arithmetic on arrays whose first axis has one layer: the residue."""

    def __init__(self, prime: int) -> None:
        self._prime = prime

    def unsure(self, x: Array) -> NDArray[np.bool_]:
        return np.asarray(x[0] == 0)

    def eliminate(self, a: Array, b: Array, c: Array, d: Array) -> Array:
        """a·(d − c·b/a). The nonzero factor a saves an inverse, and moves no zero minor."""
        x = a * d
        multiple = c * b
        x -= multiple
        # NumPy vectorises division by a scalar, but not the remainder.
        np.floor_divide(x, self._prime, out=multiple)
        multiple *= self._prime
        x -= multiple
        return x
