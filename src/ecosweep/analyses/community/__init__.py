"""Fronts and patches of integrodifference equations with several species or stages."""
