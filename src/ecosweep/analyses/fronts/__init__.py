"""Fronts on the whole line: solved as travelling waves, or simulated."""
