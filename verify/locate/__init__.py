"""From a given point to an exact, enclosed or numerical solution near it."""
