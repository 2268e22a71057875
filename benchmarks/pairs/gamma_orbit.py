"""The orbit diagram of phenology with gamma emergence (Pervenecki's figure 2.16).

ecosweep also finds periods, exponents and kinds of extinction, and only the 1,000 generations asked
for count. solve_ivp uses LSODA, its fastest method here, on a sample of the generations: once at
the loosest power of ten that reaches 1e-6 in a generation, and once close to ecosweep's own error.
The Numba loop takes the fewest classical Runge-Kutta steps that reach 1e-6, in the root of time,
which tames the singular start of emergence.
"""

from __future__ import annotations

import math
from functools import cache, partial
from typing import Any

from pairing import Row, Side, rows_of

from pairs import _seasons

MODEL = {
    "emergence": "gamma(shape=1.1 + 125*P/(1 + P), scale=0.1)",
    "offspring": 6,
    "competition": 5,
}
START, STEPS = 0.08, 100


def year(eggs: float, mortality: float, tolerance: float, method: str = "LSODA") -> float:
    """For each egg, so that one absolute tolerance suits all densities."""
    from scipy.integrate import solve_ivp

    shape = 1.1 + 125 * eggs / (1 + eggs)
    constant = math.log(6) - math.lgamma(shape) - shape * math.log(0.1)

    def change(t: float, adults: Any) -> float:
        emerging = math.exp(constant + (shape - 1) * math.log(t) - 10 * t) if t > 0 else 0.0
        return emerging - (mortality + 5 * eggs * adults[0]) * adults[0]

    run = solve_ivp(change, (0, 1), [0.0], method, rtol=tolerance, atol=tolerance / 100)
    return eggs * run.y[0, -1]


def by_solve_ivp(tolerance: float, turn: int) -> Any:
    return _seasons.sampled(partial(year, tolerance=tolerance), START)


@cache
def _loop(steps: int) -> Any:
    import numpy as np

    s, h = np.linspace(0, 1, 2 * steps + 1), 1 / steps
    times, pace = s**2, 2 * s
    logs = np.log(np.maximum(times, 1e-300))

    def stepped(eggs: float, mortality: float) -> float:
        shape, crowding = 1.1 + 125 * eggs / (1 + eggs), 5 * eggs
        constant = math.log(6) - math.lgamma(shape) - shape * math.log(0.1)
        a = late = 0.0
        for node in range(1, 2 * steps, 2):
            early = late
            middle = math.exp(constant + (shape - 1) * logs[node] - 10 * times[node])
            late = math.exp(constant + (shape - 1) * logs[node + 1] - 10 * times[node + 1])
            k1 = pace[node - 1] * (early - (mortality + crowding * a) * a)
            b = a + h / 2 * k1
            k2 = pace[node] * (middle - (mortality + crowding * b) * b)
            b = a + h / 2 * k2
            k3 = pace[node] * (middle - (mortality + crowding * b) * b)
            b = a + h * k3
            k4 = pace[node + 1] * (late - (mortality + crowding * b) * b)
            a += h / 6 * (k1 + 2 * (k2 + k3) + k4)
        return eggs * a

    return _seasons.looped(stepped)


def error(triples: list[list[float]]) -> float:
    return _seasons.error(triples, partial(year, tolerance=3e-14, method="DOP853"))


SIDES = [
    Side("ecosweep", partial(_seasons.ours, MODEL, START)),
    Side("`solve_ivp` to 1e-6", partial(by_solve_ivp, 1e-7), _seasons.SHARE),
    Side("`solve_ivp`, as accurate", partial(by_solve_ivp, 3e-12), _seasons.SHARE),
    Side("Runge-Kutta in Numba", lambda turn: _loop(STEPS)(START)),
]


def compare() -> list[Row]:
    return rows_of(__name__, "phenology orbits, gamma emergence", error, [1000, 1000, 1 / 1.5])
