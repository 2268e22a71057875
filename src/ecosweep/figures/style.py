"""Type, colours and marks."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.font_manager import fontManager

INK = "#222222"
GREY = "#666666"
SHADE = "#f0f0f0"
SMALL = 7
DASHES = (0, (3.5, 2))

# Okabe and Ito's palette, without its yellow, which is too faint for a line.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
# The upward triangle and the crosses are kept for points with no finite value.
MARKERS = ("o", "s", "D", "v", "p", "<", ">")

_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "Droid Sans Fallback",
    "Arial Unicode MS",
    "Microsoft YaHei",
)
_SETTINGS = {
    "font.size": 8,
    "text.color": INK,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.labelcolor": INK,
    "axes.edgecolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.min_exponent": 4,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.8,
    "hatch.linewidth": 0.4,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.35,
    "savefig.dpi": 300,
    "agg.path.chunksize": 10_000,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "ecosweep",
}


@dataclass(frozen=True)
class Series:
    """One of the curves that share a panel. A lone curve has no label."""

    label: str
    colour: str
    marker: str


def styled() -> AbstractContextManager[None]:
    """Our settings over Matplotlib's defaults, whatever the user's matplotlibrc says."""
    installed = {font.name for font in fontManager.ttflist}
    families = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    defaults: Any = mpl.rcParamsDefault
    settings: Any = {key: defaults[key] for key in defaults if not key.startswith("backend")}
    return mpl.rc_context(settings | _SETTINGS | {"font.family": families})


def shades(name: str, start: float, end: float) -> Colormap:
    """Part of a colour map. Without its darkest end, black lines show on all of it."""
    return ListedColormap(mpl.colormaps[name](np.linspace(start, end, 256)), name)
