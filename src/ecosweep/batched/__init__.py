"""Solvers for whole arrays of easy points. What they cannot settle goes to ``analyses``.

A point's result must not depend on the points beside it, down to the last bit. So everything
here works element by element, on contiguous arrays of at least two: NumPy takes other routes, with
other rounding, for strided arrays and for single elements. Loops over arrays have fixed lengths.
The compiled ones take one point at a time.
"""
