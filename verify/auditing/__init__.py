"""An audit from end to end: locate the solution, decide the checks, describe the result."""
