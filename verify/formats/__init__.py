"""Readers of problem files and solution files."""
