"""The pushed speed of sigmoid Beverton-Holt growth, beside a NumPy loop that tracks the front.

The loop convolves by FFT in a window that moves with the front. It convolves the differences of
f(n), which vanish at both ends, so it needs no padding. It reads the front's place from the total
population, which is smoother than a crossing, and stops when the speed has settled. Each point
starts from the wave of the one before. The grids are the cheapest found that reach 1e-6.

The usual loop samples the kernel, and is of second order at the Laplace kernel's cusp. A second one
corrects the weight at the cusp, as one who knows the Euler-Maclaurin formula would, and so gets by
with a far coarser grid. It is also the reference, on a fine one.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from pairing import Row, Side, rows_of

ALPHA = 3.0
RATES = [4 + step / 20 for step in range(81)]


def ours(turn: int) -> Sequence[float]:
    import ecosweep

    model = {
        "type": "integrodifference",
        "growth": "sigmoid_beverton_holt(R=R, delta=2)",
        "kernel": "laplace(alpha=alpha)",
    }
    parameters = {"R": [rate + 1e-6 * turn for rate in RATES], "alpha": ALPHA + 1e-6 * turn}
    study = {"analysis": "invasion_speed", "model": model, "parameters": parameters}
    return ecosweep.compute(study).speed.values


def tracked(
    points: int, length: float, corrected: bool, settled: float, turn: int = 0
) -> list[float]:
    import numpy as np
    from scipy import fft

    spacing, middle = length / points, points // 2
    x = spacing * (np.arange(points) - middle)
    kernel = np.exp(-ALPHA * np.abs(x))
    if corrected:
        kernel[middle] -= ALPHA * spacing / 6
    transform = fft.rfft(fft.ifftshift(kernel / kernel.sum()))
    n, speeds = 1.0 * (x < 0), []
    for rate in RATES:
        speed, before = 0.0, np.inf
        while abs(speed - before) > settled * abs(speed):
            total, square = n.sum(), n * n
            grown = rate * square / (1 + (rate - 1) * square)
            drops = np.concatenate([[1 - grown[0]], grown[:-1] - grown[1:]])
            drops[-1] += grown[-1]
            n = 1 - fft.irfft(fft.rfft(drops) * transform, points).cumsum()
            speed, before = (n.sum() - total) * spacing, speed
            moved = int((n < 0.5).argmax()) - middle
            n = np.concatenate([np.ones(max(-moved, 0)), n[max(moved, 0) :], np.zeros(abs(moved))])
            n = n[:points]
        speeds.append(speed)
    return speeds


SIDES = [
    Side("ecosweep", ours),
    Side("NumPy loop", partial(tracked, 12_288, 16.0, False, 2e-7)),
    Side("NumPy loop, corrected at the cusp", partial(tracked, 512, 17.0, True, 2e-7)),
]


def compare() -> list[Row]:
    reference = tracked(8192, 30.0, True, 1e-12)

    def error(speeds: Sequence[float]) -> float:
        return max(abs(speed / true - 1) for speed, true in zip(speeds, reference, strict=True))

    return rows_of(__name__, f"pushed speed at {len(RATES)} growth rates", error, [30, None])
