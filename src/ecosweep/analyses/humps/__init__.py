"""Many patches at once, where every equilibrium is one smooth hump in the middle.

That holds for smooth rising growth, a still habitat, and a symmetric kernel that falls outwards.
Whatever is in doubt here is left to ``patch``. The rules of ``batched`` apply: no row of an array
may affect another.
"""
