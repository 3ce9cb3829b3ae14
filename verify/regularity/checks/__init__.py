"""One file for each family of checks. A check returns a verdict or raises `Undecided`."""
