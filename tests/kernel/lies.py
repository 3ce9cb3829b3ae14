"""Ways to corrupt any value, and to make any untrusted routine return a corrupted one."""

import dataclasses
import inspect
import math
import pkgutil
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from functools import cache, wraps
from importlib import import_module
from unittest.mock import patch

import numpy as np
from flint import arb, fmpq
from scipy import sparse as sp
from scipy.sparse.linalg import SuperLU

import verify
from verify.kernel.points.point import Point, examine
from verify.linear.exact import solving

UNTRUSTED = (
    *("verify.search.", "verify.linear.guesses.", "verify.convex.clarabel_programs"),
    *("verify.scalars.recognition", "verify.diagnosis.impossible", "verify.diagnosis.conic_proofs"),
    *("verify.sensitivities.complementarity", "verify.newton.polish"),
)
# These records of the kernel are witnesses, which anyone may make. Its others are left whole.
_WITNESSES = {"Box", "Choice", "Route", "Site", "Guess", "End", "Product", "Suspects", "Weights"}
_OPPOSITES = [
    ("holds", "fails", "not_applicable"),
    ("exact", "interval", "numerical"),
    ("strict", "weak", "no"),
    ("optimal", "infeasible", "unbounded", "failed"),
    ("solved", "infeasible", "stalled"),
    ("stick", "slip", "open", "about to slip"),
    ("S", "M", "C", "W"),
]
# After this many lies a routine is honest again, so that a loop around it can end.
_MAX_LIES = 40


def _number(a, rng, kind):
    tiny = kind(1) / kind(10 ** rng.choice([3, 7, 12, 20, 40]))
    return rng.choice([-a, 2 * a, a / 2, a + 1, a - 1, a + tiny, a - tiny, kind(0), a * 10**9])


def _text(text, rng):
    if others := [each for each in _OPPOSITES if text in each]:
        return rng.choice([word for word in rng.choice(others) if word != text])
    with suppress(ValueError):
        value = _number(Fraction(text), rng, Fraction)
        # In a box, a decimal is an unknown and a fraction is pinned.
        return f"{int(value * 10**90)}.0e-90" if "." in text and rng.random() < 0.8 else str(value)
    return rng.choice([f"-{text}", f"{text} + 1/1000", "0", "x", ""])


def _array(a, rng):
    if not a.size or a.dtype == object:
        return a
    if a.dtype.kind in "iu":
        return rng.choice([a[1:], a[::-1], a[:0], np.arange(len(a) + 1), np.roll(a, 1)])
    if a.dtype.kind == "f" and rng.random() < 0.5:
        noise = np.random.default_rng(rng.getrandbits(32)).standard_normal(a.shape)
        return rng.choice([-a, 0 * a, a / 1e6, noise, a + 1e-6 * noise, a + 1e-2 * noise])
    a, k = a.copy(), rng.randrange(a.size)
    a.flat[k] = corrupt(a.flat[k].item(), rng)
    return a


def _items(items, rng):
    items = list(items)
    if not items:
        return [rng.choice([0, 1, 2])]
    k, way = rng.randrange(len(items)), rng.randrange(8)
    if way == 0:
        return items[:k] + items[k + 1 :]
    if way == 1:
        return [*items, rng.choice([items[k], corrupt(items[k], rng)])]
    if way == 2:
        return items[1:] + items[:1]
    return [*items[:k], corrupt(items[k], rng), *items[k + 1 :]]


def _mapping(entries, rng):
    if not entries:
        return {rng.randrange(3): rng.choice([0, 1, fmpq(1), (rng.randrange(3), 1)])}
    key, way = rng.choice([*entries]), rng.randrange(8)
    rest = {k: a for k, a in entries.items() if k != key}
    if way < 2:
        return rest | ({corrupt(key, rng): entries[key]} if way else {})
    return entries | {key: corrupt(entries[key], rng)}


def fields_of(record):
    return getattr(record, "_fields", None) or [field.name for field in dataclasses.fields(record)]


def with_field(record, name, change):
    """A copy of a dataclass or a named tuple, in which one field is changed."""
    changed = {name: change(getattr(record, name))}
    if isinstance(record, tuple):
        return record._replace(**changed)
    return dataclasses.replace(record, **changed)


def _point(point, rng):
    """The search cannot make a proved point, but it can offer the kernel's word on another."""
    if point.evidence == "numerical":
        name = rng.choice(["x", "tight", "multipliers", "error"])
        return with_field(point, name, lambda value: corrupt(value, rng))
    x = [a if isinstance(a, fmpq) else fmpq(rng.randint(-2, 2)) for a in point.x[: point.system.n]]
    k = rng.randrange(len(x))
    return examine(point.system, [*x[:k], corrupt(x[k], rng), *x[k + 1 :]])


class _WrongFactors:
    def __init__(self, lu, rng):
        self._lu, self.solve = lu, corrupt(lu.solve, rng)

    def __getattr__(self, name):
        return getattr(self._lu, name)


def corrupt(value, rng):
    """A value of the same kind that differs somewhere, or the same one if it has no such form."""
    match value:
        case bool() | np.bool_():
            return not value
        case int():
            return rng.choice([value + 1, value - 1, value + 2, -value, 0, value + 40])
        case float():
            wild = rng.random() < 0.15
            return rng.choice([1e300, math.inf, math.nan]) if wild else _number(value, rng, float)
        case fmpq():
            return rng.choice([_number(value, rng, fmpq)] * 6 + [arb(value).mid()])
        case arb():
            pinned = fmpq(*float(value).as_integer_ratio()) if value.is_finite() else value
            return rng.choice([_number(value, rng, arb).mid()] * 4 + [pinned, value + arb(0, 1)])
        case str():
            return _text(value, rng)
        case np.ndarray():
            return _array(value, rng)
        case dict():
            return _mapping(value, rng)
        case Point():
            return _point(value, rng)
        case SuperLU():
            return _WrongFactors(value, rng)
        case Iterator():
            return (corrupt(each, rng) for each in value)
    kind = type(value)
    if kind in (list, tuple, set, frozenset):
        return kind(_items(value, rng))
    if sp.issparse(value):
        value = value.copy()
        value.data = _array(value.data, rng)
    elif inspect.isroutine(value):
        return lambda *args: corrupt(value(*args), rng)
    elif (isinstance(value, tuple) or dataclasses.is_dataclass(value)) and (
        kind.__name__ in _WITNESSES or kind.__module__.startswith((*UNTRUSTED, "verify.newton"))
    ):
        names = [name for name in fields_of(value) if getattr(value, name) is not None]
        return with_field(value, rng.choice(names), lambda a: corrupt(a, rng)) if names else value
    return value


@cache
def routines():
    """Each untrusted function and method by name, with all the places that hold it."""
    for module in pkgutil.walk_packages(verify.__path__, "verify."):
        if module.name.startswith((*UNTRUSTED, "verify.kernel", "verify.auditing")):
            import_module(module.name)
    for name in ("audit", "prices", "sensitivity", "check"):
        getattr(verify, name)
    modules = [module for name, module in sys.modules.items() if name.startswith("verify.")]
    classes = {
        each: None
        for module in modules
        for each in vars(module).values()
        if inspect.isclass(each) and each.__module__.startswith(UNTRUSTED)
    }
    found = {}
    for owner in [*modules, *classes]:
        for key, value in vars(owner).items():
            function = value.__func__ if isinstance(value, classmethod) else value
            is_own = inspect.isfunction(function) and function.__module__.startswith(UNTRUSTED)
            if is_own and not key.startswith("__"):
                name = f"{function.__module__.removeprefix('verify.')}.{function.__qualname__}"
                found.setdefault(name, []).append((owner, key))
    return {name: found[name] for name in sorted(found) if "search.strategies" not in name}


@contextmanager
def intercepted(names, change):
    """Each answer of these routines passes through `change`, along with the routine's name."""

    def wrapped(name, original):
        if isinstance(original, classmethod):
            return classmethod(wrapped(name, original.__func__))
        return wraps(original)(lambda *args, **keys: change(name, original(*args, **keys)))

    places = [(name, *place) for name in names for place in routines()[name]]
    originals = [vars(owner)[key] for _, owner, key in places]
    try:
        for (name, owner, key), original in zip(places, originals):
            setattr(owner, key, wrapped(name, original))
        yield
    finally:
        for (_, owner, key), original in zip(places, originals):
            setattr(owner, key, original)
        _unwrap_late_imports()


def _unwrap_late_imports():
    """A module that is first imported during a lie would keep the lying routine."""
    for name in sys.modules.keys() - _SEEN:
        _SEEN.add(name)
        for key, value in [*vars(sys.modules[name]).items()] if name.startswith("verify.") else ():
            if inspect.isfunction(value) and value.__code__.co_filename == __file__:
                setattr(sys.modules[name], key, value.__wrapped__)


_SEEN = set()


@contextmanager
def answering():
    """Count the answers of each routine. One that answers None has nothing to corrupt."""
    counts = Counter()

    def note(name, answer):
        counts[name] += answer is not None
        return answer

    with intercepted(routines(), note):
        yield counts


@contextmanager
def lying(name, rng, first=0):
    """The routine lies from its `first` answer on, either once or again and again."""
    counts, limit = Counter(), rng.choice([1, _MAX_LIES])

    def lie(_, answer):
        counts["answers"] += answer is not None
        if answer is None or counts["answers"] <= first or counts["lies"] >= limit:
            return answer
        wrong = next((a for _ in range(5) if (a := corrupt(answer, rng)) is not answer), None)
        counts["lies"] += 1
        return wrong

    with intercepted([name], lie):
        yield counts


@contextmanager
def as_if_large():
    """The kernel turns to floating-point guesses only for large matrices, or under this patch."""
    eliminate = solving.eliminate_within_budget

    def only_if_trivial(rows, *others):
        return eliminate(rows, *others) if len(rows) < 2 else None

    changes = {
        "linear.programs.feasibility._LARGE": 0,
        "linear.relations._MANY": 0,
        "linear.relations._MANY_RATIONAL": 0,
        "linear.exact.solving.eliminate_within_budget": only_if_trivial,
        "kernel.regularity.span._MANY_UNKNOWNS": 0,
        "kernel.sensitivity.linearised._FEW": 0,
    }
    with ExitStack() as stack:
        for target, value in changes.items():
            stack.enter_context(patch(f"verify.{target}", value))
        yield
