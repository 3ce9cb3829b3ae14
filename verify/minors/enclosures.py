"""Schur complements in floating point, as midpoints with rigorous radii.

With u = 2⁻⁵³, a rounded result r is off by at most u·|r|, or by less than 2⁻¹⁰²² if it underflows.
Every radius is at least _FLOOR, so the factor _SLACK = 1 + 32u covers the dozen roundings in its
own computation and every underflow. An overflow makes the radius infinite or NaN, for good, and
such an entry is unsure.
"""

import numpy as np
from flint import arb
from numpy.typing import NDArray

Array = NDArray[np.float64]

_U = 2.0**-53
_SLACK = 1 + 32 * _U
_FLOOR = 2.0**-300  # A product of three is still normal: subnormal numbers are slow.


def split(balls: list[list[arb]]) -> tuple[Array, NDArray[np.int64]]:
    """Enclosures (two layers) of moderate size, and the powers of two that give back the balls."""
    table = np.array([[_split(x) for x in row] for row in balls]).transpose(2, 0, 1)
    return table[:2], table[2].astype(np.int64)


def _split(x: arb) -> tuple[float, float, int]:
    if not x.is_finite():
        return 0.0, np.inf, 0
    mantissa, exponent = x.abs_upper().man_exp()
    power = int(exponent) + mantissa.bit_length()
    if abs(power) > 2**40:
        return 0.0, np.inf, 0
    if abs(power) > 500:
        x = x * arb((1, -power))
        return float(x.mid()), float(x.rad()), power
    scale = 2.0**-power
    return float(x.mid()) * scale, float(x.rad()) * scale, power


def enclose(balls: list[list[arb]]) -> Array:
    """Enclose the matrix, its rows and columns scaled by powers of two to largest entry near 1."""
    layers, powers = split(balls)
    powers[~layers.any(axis=0)] = -(2**50)
    powers -= powers.max(axis=1, keepdims=True)
    powers -= powers.max(axis=0, keepdims=True)
    with np.errstate(under="ignore"):
        mid, radius = np.ldexp(layers, powers.clip(min=-2000).astype(np.int32))
        return np.array([mid, (radius + 2 * _U * np.abs(mid) + _FLOOR) * _SLACK])


class Enclosures:
    """Arithmetic on arrays whose first axis has two layers: midpoint and radius."""

    def __init__(self, signed: bool) -> None:
        self._signed = signed

    def unsure(self, x: Array) -> NDArray[np.bool_]:
        """Where x is not clearly positive or, if signs do not matter, clearly nonzero."""
        return ~np.asarray((x[0] if self._signed else np.abs(x[0])) > 2 * x[1])

    def eliminate(self, a: Array, b: Array, c: Array, d: Array) -> Array:
        """d − c·b/a, where a is not unsure."""
        q = c[0] / a[0]
        q_size = np.abs(q)
        # The term 2u·|q| stands for two roundings: of q, and of its product with b.
        q_radius = (c[1] + q_size * a[1]) / (np.abs(a[0]) - a[1]) + 2 * _U * q_size + _FLOOR

        result = np.empty(d.shape)
        mid, radius = result
        term = q * b[0]
        np.subtract(d[0], term, out=mid)
        np.abs(mid, out=radius)
        radius *= _U
        radius += d[1]
        radius += np.multiply(q_radius, np.abs(b[0]) + b[1], out=term)
        radius += np.multiply(q_size, b[1], out=term)
        radius *= _SLACK
        return result
