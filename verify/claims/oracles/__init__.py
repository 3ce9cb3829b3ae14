"""The independent sides of the claims, computed from definitions on the planted data."""
