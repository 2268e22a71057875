"""Measured dispersal: from a table to observations, and from those to their record."""
