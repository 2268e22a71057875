"""A scale on which a few huge values leave the others readable."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, SymLogNorm

from ecosweep.arrays import Array
from ecosweep.figures.wording import number

_DWARFS_HALF = 25
_DWARFS_A_QUARTER = 300
_WIDEST_RATIO = 1e6


@dataclass(frozen=True)
class Scale:
    """A symlog scale is linear within ``threshold`` of zero, and logarithmic beyond."""

    low: float
    high: float
    kind: str = "linear"
    threshold: float = 0.0

    @classmethod
    def of(cls, values: Array) -> Scale | None:
        """None if no value is finite."""
        finite = values[np.isfinite(values)]
        if not finite.size:
            return None
        low, high, sizes = float(finite.min()), float(finite.max()), np.abs(finite)
        # Round-off about zero is no value to keep readable.
        sizes = sizes[sizes > 1e-9 * min(sizes.max(), 1)]
        if not sizes.size:
            return cls(low, high)
        quartile, median = np.quantile(sizes, [0.25, 0.5], method="lower")
        if sizes.max() > _DWARFS_A_QUARTER * quartile:
            typical = quartile
        elif sizes.max() > _DWARFS_HALF * median:
            typical = median
        else:
            return cls(low, high)
        if low > 1e-6 * typical:
            return cls(low, high, "log")
        return cls(low, high, "symlog", 10 ** np.ceil(np.log10(typical)))

    def as_set(self, variable: xr.DataArray, *, floored: bool = False) -> Scale:
        """With the user's ``spacing`` and ``limits``. A logarithmic scale is linear near zero if
        it must show zero, unless it is ``floored``: lower values are then drawn at its end."""
        low, high = variable.attrs.get("limits", (self.low, self.high))
        kind = variable.attrs.get("spacing")
        if kind is None:
            kept = self.kind != "log" or low > 0
            return replace(self, low=low, high=high) if kept else Scale(low, high)
        if kind == "linear" or not (low or high):
            return Scale(low, high)
        if low > 0:
            return Scale(low, high, "log")
        sizes, largest = np.abs(variable.to_numpy()), max(-low, high)
        least = max(sizes.min(initial=largest, where=sizes > 0), largest / _WIDEST_RATIO)
        least = 10 ** np.ceil(np.log10(least) - 1)
        return Scale(least, high, "log") if floored else Scale(low, high, "symlog", least)

    @property
    def signed(self) -> bool:
        """Whether there are values of both signs, round-off aside."""
        return min(-self.low, self.high) > 1e-6 * min(self.high - self.low, 1)

    def remark(self, quantity: str) -> str:
        beyond = f" beyond ±{number(self.threshold)}" if self.kind == "symlog" else ""
        return f"The scale of {quantity} is logarithmic{beyond}."

    def apply(self, axes: Axes, which: str) -> None:
        setter = axes.set_xscale if which == "x" else axes.set_yscale
        if self.kind == "symlog":
            setter("symlog", linthresh=self.threshold)
        elif self.kind == "log":
            setter("log")

    def limits(self) -> tuple[float, float]:
        """Never so close that they magnify round-off."""
        size = max(-self.low, self.high)
        if self.high - self.low > 1e-6 * size:
            return self.low, self.high
        return self.low - 0.1 * (size or 1), self.high + 0.1 * (size or 1)

    def norm(self) -> Normalize:
        """Centred on zero if the values have both signs."""
        low, high = self.limits()
        if self.signed:
            low, high = min(low, -high), max(-low, high)
        if self.kind == "symlog":
            return SymLogNorm(self.threshold, vmin=low, vmax=high)
        return LogNorm(low, high) if self.kind == "log" else Normalize(low, high)


def set_as_asked(axes: Axes, which: str, variable: xr.DataArray) -> None:
    """Give an axis the user's scale and limits for this result, and leave it if there are none."""
    if variable.attrs.keys() & {"spacing", "limits"} and (own := Scale.of(variable.to_numpy())):
        scale = Scale(own.low, own.high).as_set(variable, floored=own.low >= 0)
        scale.apply(axes, which)
        axes.set(**{f"{which}lim": scale.limits()})
