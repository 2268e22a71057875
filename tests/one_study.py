"""Studies through the public interface, in a line each."""

import numpy as np

import ecosweep


def compute(analysis, growth, kernel, habitat=None, options=None, **parameters):
    model = {"type": "integrodifference", "growth": growth, "kernel": kernel}
    if habitat:
        model["habitat"] = habitat
    return ecosweep.compute(
        {"analysis": analysis, "model": model, "options": options, "parameters": parameters}
    )


def speed(growth, kernel, **options):
    return compute("invasion_speed", growth, kernel, options=options)


def critical(growth, kernel, velocity=0, **options):
    return compute("critical_patch_size", growth, kernel, {"velocity": velocity}, options)


def diagram(growth, kernel, length, values, velocity=0, **options):
    """Along the parameter p, given as (from, to, points)."""
    axis = dict(zip(("from", "to", "points"), values, strict=True))
    habitat = {"length": length, "velocity": velocity}
    return compute("bifurcation", growth, kernel, habitat, {"along": "p", **options}, p=axis)


def simulate(growth, kernel, habitat=None, **options):
    return compute("simulate", growth, kernel, habitat, options)


def words(flags):
    """A flag variable spelt out: one word, or a list without the missing values."""
    meanings = flags.attrs["flag_meanings"].split()
    spelt = [meanings[int(code)] for code in np.ravel(flags) if not np.isnan(code)]
    return spelt if flags.ndim else spelt[0]


def assert_covers(dataset, name, truth, slack=0.0, tolerance=1e-6):
    """The point is ok, its error estimate covers the true error, and the estimate is small.

    ``slack`` is the error of ``truth`` itself.
    """
    assert words(dataset.status) == "ok", dataset.reason.item()
    value, error = dataset[name].item(), dataset[f"{name}_error"].item()
    assert abs(value - truth) <= error + slack
    assert error <= tolerance * max(abs(truth), 0.1)
