"""The critical length by bisection on equal cells, for models with no smooth equilibrium."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ecosweep.analyses.patch.cells import MOST_CELLS, Cells
from ecosweep.analyses.patch.eigenvalue import perron_root
from ecosweep.analyses.patch.equation import Patch
from ecosweep.analyses.patch.search import settled
from ecosweep.models.growth_shape import shape_of
from ecosweep.numerics.stencil import lattice_spacing


def bisected_length(patch: Patch, tolerance: float) -> tuple[float, float, float, float]:
    """The length, its error, the peak density there, and its error."""
    spacing = lattice_spacing(patch.kernel, patch.velocity)
    if spacing and _peak(Cells(MOST_CELLS, spacing), patch) is not None:
        # The sites of one lattice exchange with no others, so the best placed lattice decides.
        low, high = 0, MOST_CELLS
        while high - low > 1:
            middle = min((low + high) // 2, 2 * low + 8)
            alive = _peak(Cells(middle, spacing), patch) is not None
            low, high = (low, middle) if alive else (middle, high)
        peak = _peak(Cells(high, spacing), patch) or 0.0
        return (high - 1) * spacing, 0.0, peak, 1e-3 * peak
    previous, error = (patch.kernel.scale, np.nan), np.inf
    for size in (MOST_CELLS // 8, MOST_CELLS // 4, MOST_CELLS // 2, MOST_CELLS):
        spread = 2.0 if np.isnan(previous[1]) else 1.02
        length, peak = _threshold(
            Cells(size),
            patch,
            previous[0],
            spread,
            max(tolerance / 8, 1e-6),
        )
        if length == np.inf:
            return np.inf, 0.0, np.nan, np.nan
        error = 2 * abs(length - previous[0]) + max(tolerance / 4, 1e-5) * length
        # So sparse a population takes longer to settle than the runs last.
        error += 5e-3 * length * (0 < peak < 0.01 * shape_of(patch.growth).ceiling)
        # At a fold the peak moves with the square root of the length.
        peak_error = 2 * abs(peak - previous[1]) + peak * np.sqrt(error / length)
        if error <= tolerance * length and spread < 2:
            break
        previous = length, peak
    return length, error, peak, float(peak_error)


def _peak(cells: Cells, patch: Patch) -> float | None:
    """The peak of the population that persists, which is zero at a transcritical point."""
    shape, rate = shape_of(patch.growth), patch.growth.rate
    if rate > 1 and rate * perron_root(cells.dispersal_matrix(patch)) > 1:
        return 0.0
    if shape.sublinear:
        return None
    doomed = shape.first_reaching(max(rate * (1 + 1e-9), 1.0))
    density = settled(cells, patch, max(doomed, 1e-4 * shape.capacities[0] * (rate > 1)), 4000)
    # A population that is still losing ground at the end has only been slow to die.
    if density is None or (density - cells.step(patch, density)).sum() > 1e-4 * density.sum():
        return None
    return float(density.max())


def _threshold(
    cells: Cells, patch: Patch, guess: float, spread: float, width: float
) -> tuple[float, float]:
    def peak(length: float) -> float | None:
        return _peak(cells, replace(patch, length=length))

    # Cells much wider than the kernel would pin a front that should retreat.
    longest = patch.kernel.scale * (2000 if shape_of(patch.growth).sublinear else 100)
    low = high = guess
    while (found := peak(high)) is None:
        low, high, spread = high, high * spread, min(spread**2, 2)
        if high > longest:
            return np.inf, np.nan
    while low == high and low > 1e-12 * guess:
        low /= spread
        if (lower := peak(low)) is not None:
            high, found, spread = low, lower, min(spread**2, 2)
    while high > low * (1 + width):
        middle = float(np.sqrt(low * high))
        if (inside := peak(middle)) is None:
            low = middle
        else:
            high, found = middle, inside
    return (low + high) / 2, found
