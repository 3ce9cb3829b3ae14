"""Expressions as graphs: parsed, differentiated and printed without evaluating any text."""
