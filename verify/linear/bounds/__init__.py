"""Proofs in floating point, with a bound on every rounding error."""
