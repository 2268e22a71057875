import numpy as np
import pytest
from one_study import compute, speed, words

import ecosweep
from ecosweep.errors import InputError


def on_map(growth, analysis="growth_function", options=None, **parameters):
    model = {"type": "map", "growth": growth}
    return ecosweep.compute(
        {"analysis": analysis, "model": model, "options": options, "parameters": parameters}
    )


def levels(growth):
    return np.unique(on_map(growth).curve_growth)


def test_the_five_published_levels():
    found = levels("block_pulse(5*n^2/(1 + 4*n^2), steps=5)")
    assert found == pytest.approx([0.0609, 0.3305, 0.6209, 0.8246, 0.9533], abs=5e-5)


@pytest.mark.parametrize(
    ("function", "integral"),
    [
        ("sqrt(n)", lambda n: 2 / 3 * n**1.5),
        ("beverton_holt(R=1001)", lambda n: 1.001 * (n - np.log1p(1000 * n) / 1000)),
        (
            "linear_constant(slope=1, threshold=0.33)",
            lambda n: np.minimum(n, 0.33) ** 2 / 2 + np.maximum(n - 0.33, 0),
        ),
    ],
)
def test_levels_are_means_even_of_rough_functions(function, integral):
    found = levels(f"block_pulse({function}, steps=3, upper=0.6)")
    assert found == pytest.approx(np.diff(integral(np.linspace(0, 0.6, 4))) / 0.2, rel=1e-12)


def test_an_orbit_ends_on_a_level():
    growth, options = "2*block_pulse(f=n/2 + 1/8, steps=m)", {"initial": 0.1, "keep": 2}
    result = on_map(growth, "orbit", options, m=[4, 300])
    assert result.orbit.values[:, -1] == pytest.approx([1.125, 1.25 - 1 / 600])


def test_steps_must_be_whole():
    result = on_map("block_pulse(n, steps=m)", m=[0, 2, 2.5, 1001])
    assert words(result.status) == ["invalid", "ok", "invalid", "invalid"]


def test_a_front_runs_as_under_the_typed_steps():
    stepped = speed("block_pulse(n > 0.3, steps=10)", "laplace(alpha=1)")
    assert stepped.speed.item() == pytest.approx(-np.log(0.6), rel=1e-6)


@pytest.mark.parametrize(
    ("growth", "kernel", "options", "message"),
    [
        ("block_pulse(n)", "laplace(alpha=1)", {}, r"block_pulse\(f, steps=..., upper=1\)"),
        ("block_pulse(n, 5)", "laplace(alpha=1)", {}, "by name"),
        ("block_pulse(n, steps=n)", "laplace(alpha=1)", {}, "cannot depend"),
        ("block_pulse(block_pulse(n, steps=2), steps=3)", "laplace(alpha=1)", {}, "inside"),
        ("2*n", "block_pulse(x, steps=2)", {}, "only in the growth"),
        ("2*n", "laplace(alpha=1)", {"least_peak": 0.1}, "step function"),
    ],
)
def test_misuse_is_refused_at_load(growth, kernel, options, message):
    with pytest.raises(InputError, match=message):
        compute("critical_patch_size", growth, kernel, options=options)


def test_a_growth_rate_takes_no_block_pulse():
    model = {"type": "reaction_diffusion", "growth": "block_pulse(n, steps=2)", "diffusion": 1}
    with pytest.raises(InputError, match="only in the growth"):
        ecosweep.compute({"analysis": "invasion_speed", "model": model})
