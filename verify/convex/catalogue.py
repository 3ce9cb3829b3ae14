"""The convex functions that a problem may use."""

from importlib import import_module

from verify.convex import definite, ranked, smooth, spectral
from verify.convex.kind import Kind
from verify.expression.defined import Definition

# Each of these files of the package has a `KIND`.
_FILES = ("absolute", "maximum", "norm", "huber", "squared_hinge")
_KINDS: list[Kind] = [import_module(f"verify.convex.{file}").KIND for file in _FILES]
FUNCTIONS = {kind.name: kind for kind in _KINDS}
# These have no prox here, and the certificate checker does not know them.
EXTENDED = {kind.name: kind for kind in (*ranked.KINDS, *spectral.KINDS)}
TERMS: dict[str, Kind] = {**FUNCTIONS, **EXTENDED}
DEFINITIONS: dict[str, Definition] = {
    **TERMS,
    **{each.name: each for each in (*smooth.KINDS, *definite.KINDS)},
}
