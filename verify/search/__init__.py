"""The search for a solution and its witnesses. The kernel checks whatever it finds."""
