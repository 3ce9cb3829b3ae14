"""Models of the tools that keep linear and quadratic parts as arrays. Each module has a `read`."""
