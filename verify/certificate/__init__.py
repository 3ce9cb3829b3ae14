"""Certificates. `writing`, `transcript` and `searching` make one; the rest rechecks it."""
