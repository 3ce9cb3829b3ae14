"""The paper's algorithms and the globalised solver, over one iteration loop."""
