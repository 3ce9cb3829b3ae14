"""Scalars whose sign can be proved, and the linear algebra that works on all of them."""
