"""The lattice that several kernels of point masses share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ecosweep.numerics.kernel import Kernel
from ecosweep.numerics.stencil import lattice_spacing


def common_lattice(kernels: Sequence[Kernel], shift: float = 0.0) -> float | None:
    if any(kernel.density for kernel in kernels):
        return None
    atoms = np.unique(np.concatenate([kernel.atoms for kernel in kernels]))
    return lattice_spacing(Kernel(None, atoms, np.ones(len(atoms))), shift)
