"""Kernels from measured dispersal: the sample itself, or a kernel fitted to it."""
