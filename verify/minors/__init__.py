"""Proved statements on all the principal minors of a square matrix."""

from verify.minors.decide import find_nonpositive, find_zero
from verify.minors.question import Finding
from verify.minors.zeros import all_zeros

__all__ = ["Finding", "all_zeros", "find_nonpositive", "find_zero"]
