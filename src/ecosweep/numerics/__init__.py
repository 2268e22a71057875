"""Numerical building blocks. They know nothing of ecology or of files."""
