"""Numbers whose sign can be proved: rational, algebraic, symbolic, and balls."""
