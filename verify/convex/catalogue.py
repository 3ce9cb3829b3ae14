"""The convex functions that a problem may use."""

from verify.convex.huber import HuberTerm
from verify.convex.norm import NormTerm

FUNCTIONS = {kind.name: kind for kind in (NormTerm(), HuberTerm())}
