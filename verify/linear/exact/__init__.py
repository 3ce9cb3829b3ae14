"""Elimination, which pivots only on entries that are proved nonzero."""
