"""Maps of several species, with what is known of them exactly."""

import numpy as np

import ecosweep

PIONEER_CLIMAX = {
    "pioneer": "1.2*pioneer / (1 + 0.3*(pioneer + v2*climax))",
    "climax": "0.8*(1 + 0.6*(v1*pioneer + climax))*climax / (1 + 0.2*(v1*pioneer + climax)^2)",
}
DELAYED_LOGISTIC = {"now": "r*now*(1 - before)", "before": "now"}
RICKER_COMPETITION = {"u": "u*exp(r*(1 - u - a*v))", "v": "v*exp(r*(1 - v - b*u))"}
BEETLES = {
    "L": "b*A*exp(-0.01209*L - 0.01155*A)",
    "P": "(1 - 0.2055)*L",
    "A": "P*exp(-c*A) + (1 - mu)*A",
}
HOST_PARASITOID = {"H": "H*exp(r*(1 - H/K) - a*P)", "P": "H*(1 - exp(-a*P))"}


def definition(analysis, species, options=None, **parameters):
    """A tuple is an axis (from, to, points)."""
    model = {"type": "map", "species": {name: {"growth": f} for name, f in species.items()}}
    parameters = {
        name: dict(zip(("from", "to", "points"), v, strict=True)) if isinstance(v, tuple) else v
        for name, v in parameters.items()
    }
    return {"analysis": analysis, "model": model, "options": options, "parameters": parameters}


def study(analysis, species, options=None, **parameters):
    return ecosweep.compute(definition(analysis, species, options, **parameters))


PIONEER_ALONE = 2 / 3
CLIMAX_ALONE = np.sort(np.roots([0.2, -0.48, 0.2]))


def pioneer_climax_equilibria(v1, v2):
    """The isoclines are straight lines."""
    inside = [np.linalg.solve([[1, v2], [v1, 1]], [PIONEER_ALONE, n]) for n in CLIMAX_ALONE]
    inside = sorted((each for each in inside if (each > 0).all()), key=sum)
    return np.array([(0, 0), (PIONEER_ALONE, 0), *((0, n) for n in CLIMAX_ALONE), *inside])


def pioneer_climax_neimark_sacker(v1):
    """The determinant at the lower interior equilibrium is one. Times 1 - v1 v2, that is linear."""
    m, n = PIONEER_ALONE, CLIMAX_ALONE[0]
    f, g = -0.3 / 1.2, (0.48 - 0.4 * n) / (1 + 0.2 * n**2)
    y = n - v1 * m
    return (m + g * y / (f * (1 + g * y))) / n
