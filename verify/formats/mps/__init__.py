"""MPS and QPS files, fixed and free."""

from verify.formats.mps.reader import read

__all__ = ["read"]
