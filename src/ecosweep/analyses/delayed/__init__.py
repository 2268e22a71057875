"""The analyses of the model with a maturation delay."""
