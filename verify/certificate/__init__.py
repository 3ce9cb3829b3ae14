"""Certificates: a problem, what was found of it, and the witnesses that the kernel needs."""
