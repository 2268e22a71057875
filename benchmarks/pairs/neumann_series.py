"""Speed against λ for linear-constant growth, beside the Neumann series of Wang (2000, 1.3.10).

The series has the published settings: order 500, 2^13 points up to L = 50 (Laplace) or 30
(Gaussian), and the trapezoidal rule by FFT. The kernel is transformed once for each series. A
series belongs to a trial speed and gives the λ that has it, so there are two readings:

- The speed at given λ, which is what ecosweep answers. Brent's method runs over series, to 1e-6,
  from a narrow bracket round the value that the earlier points predict.
- One series for each point, which draws the same curve at values of λ that cannot be chosen.

The series do a fifth of the λ, in the middle, and get the two before those for nothing. The exact
speeds come from random-walk identities.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial

from pairing import Row, Side, measure

THRESHOLD, ORDER, POINTS = 0.5, 500, 2**13
KERNELS = {"Laplace": ("laplace(alpha=1/width)", 50.0), "Gaussian": ("gaussian(sigma=width)", 30.0)}
SLOPES = [(step + 0.5) / 25 for step in range(50)]
FEW = SLOPES[24:34]

Curve = tuple[Sequence[float], Sequence[float]]
"""Values of λ, and their speeds."""


def exact_speed(kernel: str, slope: float) -> float:
    import numpy as np
    from scipy import optimize, special

    if kernel == "Laplace":
        pushed = 1 - THRESHOLD * slope

        def speed(s: float) -> float:
            return np.log(slope / (1 - s * s)) / s

        if slope > 1:
            pulled = optimize.minimize_scalar(speed, bounds=(0, 1), options={"xatol": 1e-12})
            return speed(max(pushed, pulled.x))
        return speed(pushed)
    n, lowest = np.arange(1.0, 20_000), np.sqrt(2 * np.log(max(slope, 1)))

    def balance(c: float) -> float:
        terms = np.exp(n * np.log(slope) + special.log_ndtr(-c * np.sqrt(n))) / n
        return terms.sum() + np.log1p(-THRESHOLD * slope)

    return optimize.brentq(balance, lowest, 9, xtol=1e-14) if balance(lowest) > 0 else lowest


def slope_of(kernel: str, speed: float) -> float:
    """One series, and the root of its polynomial."""
    import numpy as np
    from scipy import fft, optimize, special

    x, spacing = np.linspace(0, KERNELS[kernel][1], POINTS, retstep=True)
    z = spacing * fft.fftfreq(2 * POINTS, 1 / (2 * POINTS)) + speed
    if kernel == "Laplace":
        density, term = np.exp(-np.abs(z)) / 2, np.exp(-(x + speed)) / 2
    else:
        density, term = np.exp(-z * z / 2) / np.sqrt(2 * np.pi), special.ndtr(-(x + speed))
    transform, coefficients = fft.rfft(density * spacing), [term[0]]
    for _ in range(ORDER):
        term[0] /= 2
        term[-1] /= 2
        term = fft.irfft(fft.rfft(term, 2 * POINTS) * transform)[:POINTS]
        coefficients.append(term[0])
    logs, powers = np.log(np.abs(coefficients) + 1e-320), np.arange(ORDER + 1)

    def excess(slope: float) -> float:
        return np.exp(logs + powers * np.log(slope)).sum() - THRESHOLD

    return optimize.brentq(excess, 1e-9, 4) if excess(1e-9) < 0 else 0.0


def ours(kernel: str, turn: int) -> Curve:
    import ecosweep

    model = {
        "type": "integrodifference",
        "growth": f"linear_constant(slope=slope, threshold={THRESHOLD})",
        "kernel": KERNELS[kernel][0],
    }
    parameters = {"slope": [slope + 1e-6 * turn for slope in SLOPES], "width": 1 + 1e-6 * turn}
    study = {"analysis": "invasion_speed", "model": model, "parameters": parameters}
    return SLOPES, ecosweep.compute(study).speed.values


def by_brent(kernel: str, turn: int) -> Curve:
    from scipy import optimize

    series, speeds = (
        cache(partial(slope_of, kernel)),
        [exact_speed(kernel, s) for s in SLOPES[22:24]],
    )
    for slope in FEW:
        guess = 2 * speeds[-1] - speeds[-2]
        low, high = 0.98 * guess, 1.02 * guess
        while series(low) > slope:
            low, high = 0.95 * low, low
        while series(high) < slope:
            low, high = high, 1.05 * high
        speeds.append(optimize.brentq(lambda c, at=slope: series(c) - at, low, high, rtol=1e-6))
    return FEW, speeds[2:]


def one_series_each(kernel: str, turn: int) -> Curve:
    top = 1.8 if kernel == "Laplace" else 1.1
    speeds = [top * slope / 2 for slope in FEW]
    return [slope_of(kernel, speed) for speed in speeds], speeds


SIDES = [
    side
    for kernel in KERNELS
    for side in (
        Side("ecosweep", partial(ours, kernel)),
        Side("Neumann series, solved for the speed", partial(by_brent, kernel), 0.2),
        Side("one Neumann series a point", partial(one_series_each, kernel), 0.2),
    )
]


def worst_error(kernel: str, values: Curve) -> float:
    pairs = zip(*values, strict=True)
    return max(abs(speed / exact_speed(kernel, slope) - 1) for slope, speed in pairs)


def compare() -> list[Row]:
    rows = []
    for first, kernel in zip((0, 3), KERNELS, strict=True):
        error = partial(worst_error, kernel)
        mine, solved, single = (measure(__name__, first + side, error) for side in range(3))
        work = f"speed at {len(SLOPES)} values of λ, {kernel}"
        rows += [Row(work, mine, solved, 100), Row(work, mine, single, None)]
    return rows
