"""AMPL's `.nl` format, text and binary."""

from verify.formats.nl.reader import NlProblem, read

__all__ = ["NlProblem", "read"]
