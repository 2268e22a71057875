"""The equilibria of a patch at 100 growth rates, against Gilbertson's (2022, section 3.5.1) method.

That iterates 100 tent-shaped starts at each rate, by convolution at a spacing of 2^-10, on a patch
of length 1 with a Laplace kernel. Here it has the trapezoidal rule by FFT, takes all the starts of
a rate together, and drops each as soon as it has settled or died out. It finds only the stable
equilibria. The error is the largest in a peak, against the phase plane of the equivalent ODE, and
ours covers the unstable equilibria too.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from pairing import Row, Side, measure

ALPHA, SPACING, STARTS, EVERY = 5.0, 2.0**-10, 100, 5
SETTLED = 1e-6
"""A change in a generation that leaves about the error of the grid, or the default tolerance."""
MODELS = {
    "Beverton-Holt": ("p*n/(1 + (p - 1)*n)", lambda n, p: p * n / (1 + (p - 1) * n), (1, 5)),
    "Allee": (
        "(1 + p^2)*n^2/(1 + p^2*n^2)",
        lambda n, p: (1 + p * p) * (square := n * n) / (1 + p * p * square),
        (1, 4),
    ),
}


def rates(model: str) -> Any:
    import numpy as np

    return np.linspace(*MODELS[model][2], 100)


def ours(model: str, turn: int) -> Any:
    import ecosweep

    found = ecosweep.compute(
        {
            "analysis": "bifurcation",
            "options": {"along": "p"},
            "model": {
                "type": "integrodifference",
                "growth": MODELS[model][0],
                "kernel": f"laplace(alpha={ALPHA + 1e-6 * turn})",
                "habitat": {"length": 1},
            },
            "parameters": {"p": rates(model) + 1e-6 * turn},
        }
    )
    assert found.status == 0
    return found.p.values, found.density.fillna(0).values


def iterated(model: str, turn: int) -> Any:
    import numpy as np
    from scipy import fft

    cells = round(1 / SPACING)
    x = np.linspace(-0.5, 0.5, cells + 1)
    # The kernel is even, so the two longest displacements can share a place.
    distances = SPACING * np.abs(fft.fftfreq(2 * cells, 1 / (2 * cells)))
    kernel = fft.rfft(SPACING * ALPHA / 2 * np.exp(-ALPHA * distances)).real
    chosen, peaks = rates(model)[EVERY // 2 :: EVERY] + 1e-6 * turn, []
    for rate in chosen:
        n, highest = np.outer(np.linspace(0.01, 1, STARTS), 1 - 2 * np.abs(x)), 0.0
        while len(n):
            grown = MODELS[model][1](n, rate)
            grown[:, [0, -1]] /= 2
            before = n[:, cells // 2]
            n = fft.irfft(fft.rfft(grown, 2 * cells) * kernel)[:, : cells + 1]
            peak = n[:, cells // 2]
            settled, dead = np.abs(peak - before) < SETTLED * peak, peak < 1e-4
            if (settled | dead).any():
                # A start may pause as it turns round, so the last to settle speaks for them all.
                highest = peak[settled][0] if settled.any() else highest
                n = n[~(settled | dead)]
        peaks.append([highest])
    return chosen, peaks


def laplace_length(growth: Any, peak: float) -> float:
    """The patch on which an equilibrium has this peak: n'' = n - f(n), and n' = -n at the edge."""
    from scipy.integrate import solve_ivp

    def edge(x: float, state: Any) -> Any:
        return state[0] + state[1]

    edge.terminal = True
    path = solve_ivp(
        lambda x, state: [state[1], state[0] - growth(state[0])],
        (0, 60),
        [peak, 0],
        "DOP853",
        events=edge,
        rtol=1e-13,
        atol=1e-15,
    )
    return 2 * path.t_events[0][0] / ALPHA


def error(model: str, found: Any) -> float:
    errors = []
    for rate, peaks in zip(*found, strict=True):
        growth = partial(MODELS[model][1], p=rate)
        for peak in filter(None, peaks):
            here, above = (laplace_length(growth, peak * factor) for factor in (1, 1 + 1e-6))
            errors.append(abs(1e-6 * (here - 1) / (above - here)))
    return max(errors)


SIDES = [
    side
    for model in MODELS
    for side in (
        Side("ecosweep", partial(ours, model)),
        Side("100 starts each, by FFT", partial(iterated, model), 1 / EVERY),
    )
]


def compare() -> list[Row]:
    return [
        Row(
            f"equilibria on a patch at 100 growth rates, {model}",
            *(measure(__name__, 2 * number + side, partial(error, model)) for side in (0, 1)),
            100,
        )
        for number, model in enumerate(MODELS)
    ]
