"""The two ways in which work stops early."""


class InputError(ValueError):
    """The user's input cannot be used. The message names the cause."""


class Undecided(Exception):
    """A question could not be settled with the arithmetic at hand. The message says why."""


class NotSmooth(ArithmeticError):
    """An expression is undefined, or has no derivative, at the point."""
