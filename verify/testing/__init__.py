"""Hypothesis strategies and assertions for users' own test suites."""

from importlib import import_module
from typing import Any

__all__ = ["assert_prox", "assert_regular", "strategies"]


def __getattr__(name: str) -> Any:
    if name == "strategies":
        return import_module("verify.testing.strategies")
    if name == "assert_prox":
        return import_module("verify.testing.proximal").assert_prox
    if name == "assert_regular":
        return import_module("verify.testing.assertions").assert_regular
    raise AttributeError(f"module 'verify.testing' has no attribute '{name}'")
