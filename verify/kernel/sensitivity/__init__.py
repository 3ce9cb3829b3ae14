"""The derivatives of a solution in a parameter."""
