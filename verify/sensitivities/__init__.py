"""One-sided derivatives of a solution in a parameter."""
