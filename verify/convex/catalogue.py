"""The convex functions that a problem may use."""

from verify.convex import absolute, huber, maximum, norm
from verify.convex.kind import Kind

_KINDS = (absolute.AbsTerm(), maximum.MaxTerm(), norm.NormTerm(), huber.HuberTerm())
FUNCTIONS: dict[str, Kind] = {kind.name: kind for kind in _KINDS}
