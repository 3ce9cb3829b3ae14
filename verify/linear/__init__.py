"""Sparse linear algebra over any scalars."""
