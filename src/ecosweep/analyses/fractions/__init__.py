"""The inside dynamics of a population: its neutral fractions, and who ends up at its fronts."""
