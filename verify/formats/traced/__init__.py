"""NumPy functions, as SciPy's optimisers take them, traced once with symbols."""

from verify.formats.traced.model import from_scipy

__all__ = ["from_scipy"]
