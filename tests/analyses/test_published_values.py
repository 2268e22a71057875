"""Values for the models of Wang (2000) and Gilbertson (2022), to 1e-5 or the last digit given."""

from pathlib import Path

import numpy as np
import pytest
from one_study import compute, critical, diagram, speed, words

ALLEE = "(1 + {0}^2) * n^2 / (1 + {0}^2 * n^2)"
MAD = 0.13862943611198905
BEETLES = Path(__file__).parents[3] / "shared" / "data" / "bean_beetle_displacements.csv"


def published(value):
    return pytest.approx(value, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    ("kernel", "slope", "threshold", "value", "regime"),
    [
        ("laplace(alpha=1)", 0, 0.5, 0, "pushed"),
        ("laplace(alpha=1)", 0.5, 0.5, 0.1780419, "pushed"),
        ("laplace(alpha=1)", 1, 0.5, 0.5753641, "pushed"),
        ("laplace(alpha=1)", 1.2, 0.5, 0.8916874, "pushed"),
        ("laplace(alpha=1)", 1.5, 0.5, 1.3856860, "pulled"),
        ("laplace(alpha=1)", 2, 0.5, 1.898985, "pulled"),
        ("gaussian(sigma=1)", 0.5, 0.5, 0.1848594, "pushed"),
        ("gaussian(sigma=1)", 1, 0.5, 0.4621709, "pushed"),
        ("root_exponential(alpha=1)", 0.5, 0.5, 0.598362, "pushed"),
        ("cauchy(scale=1)", 0.5, 0.5, 0.273442, "pushed"),
        ("laplace(alpha=1)", 0.5, 0.7, -0.263439, "pushed"),
    ],
)
def test_linear_constant_speeds(kernel, slope, threshold, value, regime):
    result = speed(f"linear_constant(slope={slope}, threshold={threshold})", kernel)
    assert result.speed.item() == published(value)
    assert (words(result.regime), words(result.status)) == (regime, "ok")


def test_the_front_turns_from_pushed_to_pulled_at_the_published_slope():
    growth = "linear_constant(slope=s, threshold=0.5)"
    result = compute("invasion_speed", growth, "laplace(alpha=1)", s=[1.216496, 1.216498])
    assert words(result.regime) == ["pushed", "pulled"]


def test_the_sigmoid_front_turns_round_where_the_sign_integral_does():
    growth = "sigmoid_beverton_holt(R=B, delta=2)"
    result = compute("invasion_speed", growth, "laplace(alpha=3)", B=[3.29515, 3.29525, 5])
    assert list(np.sign(result.speed)) == list(np.sign(result.sign_integral)) == [-1, 1, 1]
    assert result.speed.sel(B=5).item() == published(0.109173)
    root = np.sqrt(result.B - 1)
    exact = result.B / (result.B - 1) * (1 - np.arctan(root) / root) - 0.5
    assert (abs(result.sign_integral - exact) <= result.sign_integral_error).all()


def test_beverton_holt_on_a_patch():
    length = critical("beverton_holt(R=2)", "laplace(alpha=5)").critical_length
    assert length.item() == published(np.pi / 10)
    result = diagram("beverton_holt(R=p)", "laplace(alpha=5)", 1, (1, 2, 11))
    assert words(result.event_type) == ["transcritical"]
    assert result.event_value.item() == published(1.208749)


@pytest.mark.parametrize(
    ("kernel", "length"),
    [
        (f"laplace(alpha=log(2)/{MAD})", 0.766261),
        (f"gaussian(sigma={MAD}/0.6744897501960817)", 0.636245),
        (f"cauchy(scale={MAD})", 1.052176),
    ],
)
def test_critical_lengths_under_an_allee_effect(kernel, length):
    result = critical(ALLEE.format(2.2), kernel)
    assert result.critical_length.item() == published(length)
    assert words(result.status) == "ok"


def test_equilibria_under_an_allee_effect():
    axis = {"from": 1, "to": 4, "points": 16}
    growth, options = ALLEE.format("rho"), {"along": "rho"}
    result = compute(
        "bifurcation", growth, "laplace(alpha=5)", {"length": "L"}, options, L=[1, 2], rho=axis
    )
    assert words(result.status) == ["ok", "ok"]
    assert words(result.event_type.sel(L=1)) == ["fold"]
    assert result.event_value.sel(L=1).item() == published(1.951209)
    at = result.sel(L=2, rho=2.2)
    assert list(at.density.values) == published([0, 0.337734, 0.974088])
    assert words(at.stable) == ["stable", "unstable", "stable"]


def test_a_moving_habitat():
    result = diagram("beverton_holt(R=2)", "gaussian(sigma=0.2)", 1, (0, 0.3, 7), velocity="p")
    assert words(result.event_type) == ["transcritical"]
    assert result.event_value.item() == published(0.212343)
    assert result.density.count("branch").values.tolist() == [2, 2, 2, 2, 2, 1, 1]


def test_two_levels_of_growth():
    result = diagram("where(n < 0.5, 0.6, 1)", "laplace(alpha=5)", "p", (0.25, 1, 4)).sel(p=0.5)
    assert list(result.density.values) == published([0.428097, 0.514419, 0.687964])
    assert words(result.stable) == ["stable", "unstable", "stable"]


@pytest.mark.skipif(not BEETLES.exists(), reason="the field data are not part of the project")
def test_bean_beetles():
    kernel = {"file": BEETLES, "column": "dist"}
    result = compute("invasion_speed", "beverton_holt(R=R)", kernel, R=[2, 5])
    assert list(result.speed.values) == published([9.258967, 14.335839])
    assert result.attrs["rows_skipped"] == 1206 - 589
