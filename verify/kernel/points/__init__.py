"""Whether a point, or a box, holds a solution of a smooth system."""
