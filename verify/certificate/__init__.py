"""Certificates: `writing` makes one, and the other modules recheck it without any search."""
