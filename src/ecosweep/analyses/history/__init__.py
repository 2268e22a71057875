"""The density in every generation of a simulation."""
