"""The critical patch size under an Allee effect at 40 growth rates, against bisection.

Each trial length is simulated by the trapezoidal rule and FFT, until the population settles or
falls below the Allee threshold. It starts from the last profile that survived, which spares most of
the transient. The grid, the bracket and the test of settling are about the coarsest that reach the
default tolerance of 1e-6. Errors are against the phase plane of the equivalent ODE.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from pairing import Row, Side, rows_of

from pairs.patch_equilibria import ALPHA, MODELS, laplace_length

FORMULA, GROWTH, _ = MODELS["Allee"]
CELLS, WIDTH, SETTLED, EVERY = 512, 1e-6, 5e-7, 10


def rates(turn: int) -> Any:
    import numpy as np

    return np.linspace(2, 4, 40) + 1e-6 * turn


def ours(turn: int) -> Any:
    import ecosweep

    kernel = f"laplace(alpha={ALPHA + 1e-6 * turn})"
    found = ecosweep.compute(
        {
            "analysis": "critical_patch_size",
            "model": {"type": "integrodifference", "growth": FORMULA, "kernel": kernel},
            "parameters": {"p": rates(turn)},
        }
    )
    assert (found.status == 0).all()
    return found.p.values, found.critical_length.values


def survivor(rate: float, length: float, n: Any) -> Any:
    import numpy as np
    from scipy import fft

    step = ALPHA * length / CELLS
    # With tanh the weights add up to one, so a coarser grid will do.
    weights = np.tanh(step / 2) * np.exp(-step * np.abs(fft.fftfreq(2 * CELLS, 1 / (2 * CELLS))))
    kernel = fft.rfft(weights).real
    while (before := n[CELLS // 2]) > 1 / rate**2:
        grown = GROWTH(n, rate)
        grown[0] /= 2
        grown[-1] /= 2
        n = fft.irfft(fft.rfft(grown, 2 * CELLS) * kernel)[: CELLS + 1]
        if before - n[CELLS // 2] < SETTLED * before:
            return n
    return None


def bisected(turn: int) -> Any:
    import numpy as np

    chosen, lengths = rates(turn)[EVERY // 2 :: EVERY], []
    for rate in chosen:
        low, high, start = 0.0, 2.0, np.ones(CELLS + 1)
        while high - low > WIDTH * high:
            middle = (low + high) / 2
            if (alive := survivor(rate, middle, start)) is None:
                low = middle
            else:
                high, start = middle, alive
        lengths.append((low + high) / 2)
    return chosen, lengths


def error(found: Any) -> float:
    from scipy.optimize import minimize_scalar

    errors = []
    for rate, length in zip(*found, strict=True):
        at = partial(laplace_length, partial(GROWTH, p=rate))
        least = minimize_scalar(at, bounds=(1.3 / rate**2, 0.9), options={"xatol": 1e-7}).fun
        errors.append(abs(length / least - 1))
    return max(errors)


SIDES = [Side("ecosweep", ours), Side("bisection over simulations", bisected, 1 / EVERY)]


def compare() -> list[Row]:
    return rows_of(__name__, "critical patch size under an Allee effect, 40 rates", error, [100])
