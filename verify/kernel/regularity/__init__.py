"""The linearisation (A, K) at a solution, and the questions on it that the checks share."""
