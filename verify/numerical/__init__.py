"""The answers at a solution that is known only in floating point. Nothing here is a proof."""
