"""The rules that keep an expression's text from reading as one thing and meaning another."""

import unicodedata
from collections.abc import Iterable, Sequence

from verify.certificate.schema import refuse_repeats
from verify.errors import InputError
from verify.expression.parser import is_name
from verify.scalars.reading import shorten

RESERVED = ("pi", "π")
# Cyrillic and Greek letters that are drawn like Latin ones.
_ALIKE = str.maketrans(
    "аеорсухіјѕАВЕКМНОРСТХІЈЅοΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "aeopcyxijsABEKMHOPCTXIJSoABEZHIKMNOPTYX"
)


def look(name: str) -> str:
    """Names with the same look cannot be told apart on a screen."""
    return unicodedata.normalize("NFKC", name).translate(_ALIKE)


def symbols_of(variables: Sequence[str]) -> list[str]:
    """A variable's symbol is its name where that can be one. Otherwise variable k is xk, with as
    many underscores as keep it from being another's name."""
    own = {name for name in variables if is_name(name) and name not in RESERVED}
    symbols = []
    for k, name in enumerate(variables, 1):
        symbol = name if name in own else f"x{k}"
        while name not in own and symbol in own:
            symbol += "_"
        symbols.append(symbol)
    return symbols


def require_plain(variables: Sequence[str], symbols: Sequence[str], defined: Iterable[str]) -> None:
    if not 0 < len(variables) == len(symbols):
        raise InputError("problem: give each variable one symbol")
    refuse_repeats(variables)
    for name, symbol, due in zip(variables, symbols, symbols_of(variables)):
        if symbol != due:
            raise InputError(
                f"problem: the symbol of '{shorten(name)}' must be '{shorten(due)}', "
                f"not '{shorten(symbol)}'"
            )
    taken = {*map(look, (*RESERVED, *symbols))}
    for symbol in defined:
        if not is_name(symbol):
            raise InputError(f"problem: '{shorten(symbol)}' cannot be a symbol")
        if look(symbol) in taken:
            raise InputError(f"problem: the symbol '{shorten(symbol)}' already has a meaning")
        taken.add(look(symbol))
