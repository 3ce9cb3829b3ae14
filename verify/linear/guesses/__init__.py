"""Guesses in floating point. Nothing here is trusted: a proof that uses one checks it first."""
