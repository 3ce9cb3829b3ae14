"""How fast Newton's method converges, and from how far."""
