"""The linearisation (A, K) at a solution, and the checks on it."""
