"""The parts of sentences that messages, reasons and reports have in common."""

import difflib
import math
import unicodedata
from collections.abc import Iterable
from itertools import accumulate

from verify.families import by_family, condensed, shared_block

# So few names, or as many as fill a line, are easier to read one by one than by family.
_FEW, _LINE = 3, 100


def quoted(names: Iterable[str]) -> list[str]:
    """Each name once, in quotes."""
    return [f"'{name}'" for name in dict.fromkeys(names)]


def listing(items: Iterable[str], limit: int = 8) -> str:
    shown = list(items)
    if len(shown) > limit:
        shown[limit - 1 :] = [f"{len(shown) - limit + 1:,} more"]
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if shown[1:] else "".join(shown)


def named(names: Iterable[str], limit: int = 8) -> str:
    return listing(quoted(names), limit)


def grouped(names: Iterable[str], limit: int = 8, room: int = 3 * _LINE) -> str:
    """As `named`, but each family comes once, and so does a block that all the names are in.

    It takes about `room` characters at most.
    """
    every = list(dict.fromkeys(names))
    if len(every) <= _FEW or (len(every) <= limit and sum(map(len, every)) <= _LINE):
        if sum(map(len, every)) <= _LINE or not (block := shared_block(every)):
            return named(every, max(limit, _FEW))
        return f"{named(name.removeprefix(block) for name in every)} in '{block[:-1]}'"
    block = shared_block(every)
    families = list(by_family(name.removeprefix(block) for name in every).values())
    shown = [
        f"'{condensed(members, len(families) > 2)}' ({len(members):,})"
        if len(members) > 1
        else f"'{members[0]}'"
        for members in families[: max(limit, _FEW)]
    ]
    limit = max(2, sum(used <= room for used in accumulate(map(len, shown))))
    del shown[limit:]
    if len(families) > limit:
        shown[-1] = f"{sum(map(len, families[limit - 1 :])):,} more"
    return listing(shown, limit) + (f" in '{block[:-1]}'" if block else "")


def counted(count: int, noun: str) -> str:
    amount = f"{count:,}" if count < 10**12 else f"about 10^{round(math.log10(count))}"
    return f"{amount} {noun}{'s' * (count != 1)}"


def length(distance: float) -> str:
    """A positive one, which may have been rounded up to the least float."""
    return f"{distance:.1e}" if distance >= 1e-300 else "less than 1e-300"


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:].removesuffix('.')}." if clause else ""


def entries(whole: str, known: Iterable[str]) -> list[str]:
    """The names that index `whole`, as b[1] and b(1) do b."""
    return [name for name in known if name.startswith((f"{whole}[", f"{whole}("))]


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFKC", name[:100]).lower()

    alike = {folded(name): name for name in known}
    close = difflib.get_close_matches(folded(word), alike, n=1, cutoff=0.5)
    return f"; did you mean '{alike[close[0]]}'?" if close else ""


def choices(word: str, known: Iterable[str]) -> str:
    """As `suggestion`, but names that contain the word come first, and it lists them if stuck."""
    names = list(known)
    if alike := [name for name in names if word and word.lower() in name.lower()]:
        return f"; did you mean {'one of ' * (len(alike) > 1)}{named(alike)}?"
    return suggestion(word, names) or f"; the choices are {named(names, 40)}"
