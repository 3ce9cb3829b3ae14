"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from verify.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or raise an InputError that says how to install the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'cannot import {module} ({error}); install it with: pip install "ge-verify[{extra}]"'
        ) from error
