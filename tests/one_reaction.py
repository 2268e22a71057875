"""Studies of reaction-diffusion equations through the public interface, and exact results."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import ecosweep

CUBIC = "n*(1 - n)*(n - a)"
PIECEWISE = "where(n <= a, b*n, 1 - n)"


def study(analysis, growth, diffusion=1, habitat=None, options=None, **parameters):
    model = {"type": "reaction_diffusion", "growth": growth, "diffusion": diffusion}
    if habitat:
        model["habitat"] = habitat
    return ecosweep.compute(
        {"analysis": analysis, "model": model, "options": options, "parameters": parameters}
    )


def wang_speed(a, b, diffusion=1):
    """Wang (2000), table 2.2."""
    if b >= (1 - a) ** 2 / (a * (2 - a)):
        return 2 * np.sqrt(b * diffusion)
    return ((1 - a) ** 2 + b * a**2) * np.sqrt(diffusion / (a * (1 - a) * (1 - a - a * b)))


def hump_length(rate, peak, velocity=0.0):
    """By integrating n'' + v n' + f(n) = 0 in x, from the peak to zero on both sides."""

    def edge(x, y):
        return y[0]

    edge.terminal = True
    runs = [
        solve_ivp(
            lambda x, y, v=v: [y[1], -v * y[1] - rate(y[0])],
            (0, 200),
            [peak, 0.0],
            "DOP853",
            events=edge,
            rtol=1e-12,
            atol=1e-14,
        )
        for v in (velocity, -velocity)
    ]
    return sum(run.t[-1] for run in runs)


def hump_peak(rate, length, low, high, velocity=0.0):
    return brentq(lambda peak: hump_length(rate, peak, velocity) - length, low, high, xtol=1e-12)
