"""Integrodifference models of several species, and a plain simulation to check them by."""

import numpy as np

import ecosweep


def competition(first, second, l1=1.5, l2=1.5, b12=0.25, b21=1.25):
    return {
        "u": {"growth": f"{l1}*u / (1 + ({l1} - 1)*(u + {b12}*v))", "kernel": first},
        "v": {"growth": f"{l2}*v / (1 + ({l2} - 1)*(v + {b21}*u))", "kernel": second},
    }


def stages(young="gaussian(sigma=0.1)", staying="gaussian(sigma=0.1)", fecundity=2.5):
    return {
        "J": [
            {"growth": "0.14*J", "kernel": staying},
            {"growth": f"{fecundity}*exp(-J - A)*A", "kernel": young},
        ],
        "A": {"growth": "0.56*J + 0.7*A", "kernel": staying},
    }


def run(analysis, species, habitat=None, parameters=None, **options):
    model = {"type": "integrodifference", "species": species, "habitat": habitat}
    study = {"analysis": analysis, "model": model, "options": options, "parameters": parameters}
    return ecosweep.compute(study)


def gauss_points(edges, order=8):
    """Nodes and weights. With an edge at every jump, sums over them are exact for a Gaussian."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def gaussian_matrix(x, y, weights, sigma):
    return np.exp(-(((x[:, None] - y) / sigma) ** 2) / 2) / (sigma * np.sqrt(2 * np.pi)) * weights
