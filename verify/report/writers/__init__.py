"""One module for each format, with a function `write(blocks)` and one place that escapes text."""

import unicodedata


def printable(text: str) -> str:
    """Control, direction and other invisible characters spelt out, so that they cannot act."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() else " " if unicodedata.category(c) == "Zs" else repr(c)[1:-1]
        for c in text
    )
