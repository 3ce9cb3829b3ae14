"""The paper's algorithms over one iteration loop, and the global solver."""
