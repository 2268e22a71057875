"""A patch iterated by the midpoint rule, with nothing of ecosweep in it."""

import numpy as np
from scipy.integrate import quad
from scipy.signal import fftconvolve


def allee(rho):
    return lambda n: (1 + rho**2) * n**2 / (1 + rho**2 * n**2)


def in_steps(function, count):
    levels = [count * quad(function, i / count, (i + 1) / count)[0] for i in range(count)]
    return lambda n: np.array(levels)[np.minimum((n * count).astype(int), count - 1)]


def iterated(growth, cdf, length, velocity=0.0, *, generations, cells=400, start=np.ones_like):
    """Positions and densities, in the frame of the habitat."""
    x = ((np.arange(cells) + 0.5) / cells - 0.5) * length
    weights = np.diff(cdf((np.arange(-cells, cells) + 0.5) * length / cells + velocity))
    convolve = np.convolve if cells <= 1000 else fftconvolve
    density = start(x)
    for _ in range(generations):
        density = convolve(weights, growth(density), "valid")
    return x, density


def peak(*arguments, **keywords):
    return iterated(*arguments, **keywords)[1].max()
