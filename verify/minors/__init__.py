"""Proved statements on all the principal minors of a square matrix."""

from verify.minors.decide import find_nonpositive, find_zero
from verify.minors.question import Finding

__all__ = ["Finding", "find_nonpositive", "find_zero"]
