"""The two problem classes, and the one standard form that solvers and checks work on."""
