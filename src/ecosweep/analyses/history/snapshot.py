"""One generation's density, however it was computed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ecosweep.arrays import Array, ArrayFunction
from ecosweep.numerics.roots import sign_changes


@dataclass(frozen=True)
class Snapshot:
    """Samples that resolve the profile, which is level beyond them, and any exact form of it."""

    x: Array
    density: Array
    exact: ArrayFunction | None = None

    def __call__(self, x: Array) -> Array:
        return self.exact(x) if self.exact else np.interp(x, self.x, self.density)

    def front(self, level: float) -> float:
        """The rightmost place where the density falls through the level, if there is one."""
        above = np.flatnonzero(self.density >= level)
        if not len(above) or above[-1] == len(self.x) - 1:
            return np.nan
        (low, high), (inside, outside) = (
            a[above[-1] : above[-1] + 2] for a in (self.x, self.density)
        )
        if self.exact and len(
            found := sign_changes(lambda x: self(x) - level, np.array([low, high]))
        ):
            return float(found[0])
        return float(low + (high - low) * (inside - level) / (inside - outside))

    def extent(self, floor: float) -> tuple[float, float]:
        """The interval outside which the density is within ``floor`` of its two far values."""
        left = np.flatnonzero(np.abs(self.density - self.density[0]) > floor)
        right = np.flatnonzero(np.abs(self.density - self.density[-1]) > floor)
        if not len(left) or not len(right):
            return np.inf, -np.inf
        return float(self.x[left[0] - 1]), float(self.x[right[-1] + 1])


def negligible(accuracy: float, height: float, rate: float, generations_left: int) -> float:
    """A density too low to matter, even if it grows at ``rate`` in every generation left."""
    lowest = -670 if accuracy < 1e-6 else -500
    exponent = np.log(accuracy * height) - generations_left * np.log(np.clip(rate, 1, 1e100))
    return float(np.exp(max(exponent, lowest)))
