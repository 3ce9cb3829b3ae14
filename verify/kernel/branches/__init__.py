"""Kinks, pairs and contacts, as several smooth problems that meet at one point."""
