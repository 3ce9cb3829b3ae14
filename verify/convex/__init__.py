"""Convex functions q: value, prox, ∂_B prox, and the SCD subspaces of ∂q."""
