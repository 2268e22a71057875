"""Maps and phenology models through the public interface, and the models of the thesis."""

import ecosweep


def study(analysis, model, options=None, **parameters):
    """An axis may be given as a tuple (from, to, points)."""
    for name, value in parameters.items():
        if isinstance(value, tuple):
            parameters[name] = dict(zip(("from", "to", "points"), value, strict=True))
    written = {"analysis": analysis, "model": model, "options": options, "parameters": parameters}
    return ecosweep.compute(written)


def scalar_map(growth):
    return {"type": "map", "growth": growth}


def phenology(emergence, offspring, mortality, competition, **more):
    rates = {"offspring": offspring, "mortality": mortality, "competition": competition}
    return {"type": "phenology", "emergence": emergence, **rates, **more}


def hump(height):
    return f"where(abs(x) <= 3, {height}*cos(pi*x/6), 0)"


# Emergence, by the figure of Pervenecki (2019) that first uses it.
FIGURE = {
    "2.2": "uniform(start=0, end=3.2 - 2.25*P/(0.4 + P))",
    "2.3": "uniform(start=0, end=3.2 - 3.1*P/(5 + P))",
    "2.5": "uniform(start=0, end=3.2 - 3.1*P/(0.6 + P))",
    "2.11": "uniform(start=0.95*P/(1 + P), end=0.2 + 4.5*P/(13 + P))",
    "2.14": "gamma(shape=4 - 2*P/(3 + P), scale=0.5)",
    "2.16": "gamma(shape=1.1 + 125*P/(1 + P), scale=0.1)",
    "2.19": "generalized_beta(a=2, b=0.5, c=1 - 0.9*P/(1 + P), p=0.5, q=0.5)",
}
