"""What the results say of a measured kernel: the ranking of fits, and the curves of its figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecosweep.arrays import Array
from ecosweep.models.measured.fit import Fit
from ecosweep.models.measured.kernels import has_formula
from ecosweep.models.measured.observations import Observations
from ecosweep.numerics.kernel import Kernel

_DRAWN_FITS = 3
_TAIL_POINTS = 40


def record_of(data: Observations, fits: Sequence[Fit], kernel: Kernel) -> dict[str, Any]:
    drawn = list(fits[:_DRAWN_FITS])
    thin = next((fit for fit in fits if not fit.fat_tailed), None)
    if thin and thin not in drawn:
        drawn[-1] = thin
    record: dict[str, Any] = {
        "kind": "displacements" if data.signed else "distances",
        "plane": data.plane,
        "resolution": data.resolution or None,
        "kernel": _formula(fits[0], data) if fits else "sample",
        "fat_tailed": bool(fits and fits[0].fat_tailed),
        "ranking": _ranking(fits, data),
        "histogram": _histogram(data, drawn),
        "tail": _tail(data, drawn),
    }
    if data.plane:
        x = np.linspace(0, np.max([data.lower, np.nan_to_num(data.upper, posinf=0)]), 60)
        record["marginal"] = {"x": _listed(x), "beyond": _listed(2 * kernel.mass_above(x))}
    if remark := " ".join(_remarks(data, fits, thin)):
        record["remark"] = remark
    return record


def _formula(fit: Fit, data: Observations) -> str:
    return fit.formula if has_formula(fit, data) else f"the marginal of {fit.formula}"


def _remarks(data: Observations, fits: Sequence[Fit], thin: Fit | None) -> list[str]:
    remarks = []
    if data.signed and data.lower[0] >= 0:
        remarks.append(
            'No displacement is negative, so all moves go right. For distances, add "kind:'
            ' distances".'
        )
    if not fits:
        return remarks
    best = fits[0]
    among = f", the best of {len(fits)} by AIC" * (len(fits) > 1)
    remarks.append(f"Fitted {best.candidate.label}{among}.")
    if close := sum(fit.aic - best.aic < 2 for fit in fits[1:]):
        remarks.append(f"The data hardly tell it from {close} more, with ΔAIC below 2.")
    if best.fat_tailed:
        remarks.append("It is fat-tailed, so a population that grows when rare accelerates.")
        if thin:
            behind = thin.aic - best.aic
            remarks.append(f"The best thin tail is {thin.candidate.label}, at ΔAIC {behind:.1f}.")
    if best.limited:
        remarks.append(f"Its {' and '.join(best.limited)} reached the limit of the search.")
    return remarks


def _ranking(fits: Sequence[Fit], data: Observations) -> list[dict[str, Any]]:
    behind = np.array([fit.aic - fits[0].aic for fit in fits]).clip(0)
    weights = np.exp(-behind / 2)
    return [
        {
            "kernel": fit.candidate.label,
            "formula": _formula(fit, data),
            "arguments": dict(fit.arguments),
            "staying": fit.staying,
            "estimated": fit.estimated,
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "delta_aic": float(delta),
            "weight": float(weight / weights.sum()),
            "fat_tailed": fit.fat_tailed,
            "at_limit": list(fit.limited),
        }
        for fit, delta, weight in zip(fits, behind, weights, strict=True)
    ]


def _histogram(data: Observations, fits: Sequence[Fit]) -> dict[str, Any]:
    """Shares of individuals. The farthest are left to the plot of the tail."""
    if data.binned:
        edges = np.unique([data.lower, data.upper])
        edges = edges[np.isfinite(edges)]
    else:
        levels = [0.005, 0.25, 0.75, 0.995]
        low, one, three, high = np.quantile(
            data.lower, levels, weights=data.counts, method="inverted_cdf"
        )
        if three > one:
            low, high = max(low, one - 5 * (three - one)), min(high, three + 5 * (three - one))
        low = low if data.signed else data.lower[0]
        # Whole steps of the rounding, or bars would differ in how many values they can hold.
        wanted = (high - low) / np.clip(2 * np.sqrt(data.counts.sum()), 8, 45)
        width = data.resolution * max(np.ceil(wanted / data.resolution), 1)
        start = data.lower[np.searchsorted(data.lower, low)] - data.resolution / 2
        edges = start + width * np.arange((high - start) // width + 2)
        edges = edges if data.signed else np.maximum(edges, 0)
    held = np.isfinite(data.upper - data.lower)
    middles = (data.lower[held] + data.upper[held]) / 2
    counts, _ = np.histogram(middles, edges, weights=data.counts[held])
    return {
        "edges": edges.tolist(),
        "observed": _listed(counts / data.counts.sum()),
        "fitted": _curves(data, fits, edges[:-1], edges[1:]),
    }


def _tail(data: Observations, fits: Sequence[Fit]) -> dict[str, Any]:
    """The share of individuals beyond each place, on that side of zero."""
    lower, upper, counts, _ = data.classes
    shares = counts / counts.sum()
    left, right = _thinned(np.flatnonzero(upper < 0)), _thinned(np.flatnonzero(lower > 0)[::-1])
    right = right[::-1]
    starts = np.append(np.full(len(left), -np.inf), lower[right])
    ends = np.append(upper[left], np.full(len(right), np.inf))
    return {
        "x": _listed(np.append(upper[left], lower[right])),
        "observed": _listed(np.append(shares.cumsum()[left], shares[::-1].cumsum()[::-1][right])),
        "fitted": _curves(data, fits, starts, ends),
    }


def _thinned(inwards: Array) -> Array:
    """Evenly on a logarithmic scale of rank."""
    if len(inwards) <= _TAIL_POINTS:
        return inwards
    return inwards[np.unique(np.geomspace(1, len(inwards), _TAIL_POINTS).round().astype(int)) - 1]


def _curves(
    data: Observations, fits: Sequence[Fit], lower: Array, upper: Array
) -> dict[str, list[float]]:
    return {fit.candidate.label: _listed(fit.probability(data, lower, upper)) for fit in fits}


def _listed(values: Array) -> list[float]:
    return [float(f"{value:.6g}") for value in values]
