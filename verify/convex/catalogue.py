"""The convex functions that a problem may use."""

from importlib import import_module

from verify.convex.kind import Kind

# Each of these files of the package has a `KIND`.
_FILES = ("absolute", "maximum", "norm", "huber", "squared_hinge")
_KINDS: list[Kind] = [import_module(f"verify.convex.{file}").KIND for file in _FILES]
FUNCTIONS = {kind.name: kind for kind in _KINDS}
