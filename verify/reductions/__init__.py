"""Reductions turn a problem into one that the checks can decide, and map the results back."""
