"""Studies of several species through the public interface, and a plain simulation to check them."""

import numpy as np

import ecosweep

SESSILE = ("none", "laplace(alpha=2)", "none")


def study(analysis, species, options=None, habitat=None, **parameters):
    model = {"type": "integrodifference", "species": species}
    model |= {"habitat": habitat} if habitat else {}
    return ecosweep.compute(
        {"analysis": analysis, "model": model, "options": options, "parameters": parameters}
    )


def run(analysis, species, habitat=None, **options):
    return study(analysis, species, options, habitat)


def competition(l1, l2, b12, b21, first="laplace(alpha=7)", second="laplace(alpha=5)"):
    """Wang's equations 3.2.13."""
    resident = f"{l2}*v/(1 + ({l2} - 1)*(v + {b21}*u))" if l2 < np.inf else f"v/(v + {b21}*u)"
    return {
        "u": {"growth": f"{l1}*u/(1 + ({l1} - 1)*(u + {b12}*v))", "kernel": first},
        "v": {"growth": resident, "kernel": second},
    }


def stages(births="2.5*exp(-J - A)*A", kernels=("gaussian(sigma=0.1)",) * 3):
    """Marculis's juveniles and adults, with survival 0.7 and maturation 0.8."""
    return {
        "J": [
            {"growth": "0.7*(1 - 0.8)*J", "kernel": kernels[0]},
            {"growth": births, "kernel": kernels[1]},
        ],
        "A": {"growth": "0.7*0.8*J + 0.7*A", "kernel": kernels[2]},
    }


def gaussian_run(growth, sigmas, start, x, generations):
    """Each generation, by the trapezoid rule, which is exact to round-off for these kernels."""
    spacing, n = x[1] - x[0], np.array(start, dtype=float)
    for _ in range(generations):
        n = np.array(growth(*n))
        for species, sigma in enumerate(sigmas):
            taps = int(12 * sigma / spacing)
            if taps:
                weights = np.exp(-((spacing * np.arange(-taps, taps + 1) / sigma) ** 2) / 2)
                padded = np.pad(n[species], taps, mode="edge")
                n[species] = np.convolve(padded, weights / weights.sum(), "valid")
        yield n


def gauss_points(edges, order=8):
    """Nodes and weights. With an edge at every jump, sums over them are exact for a Gaussian."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def gaussian_matrix(x, y, weights, sigma):
    return np.exp(-(((x[:, None] - y) / sigma) ** 2) / 2) / (sigma * np.sqrt(2 * np.pi)) * weights
