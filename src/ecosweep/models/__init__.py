"""Model types, and the catalogs of named growth functions and kernels."""
