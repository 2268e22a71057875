import numpy as np
import pytest
from scipy import integrate, stats

from ecosweep.models.catalog import KERNELS
from ecosweep.models.dispersal import read_dispersal
from ecosweep.models.measured.fit import Candidate, Fit, catalog_candidates, fitted, ranked
from ecosweep.models.measured.laws import LAWS, log_probability
from ecosweep.models.measured.observations import Observations, resolution_of

VALUES = {"shape": 0.8, "start": -1.0, "exponent": 2.5, "left": 0.6, "mean": 0.3}


def observed(values, signed=True, plane=False):
    values, counts = np.unique(values, return_counts=True)
    return Observations(values, values, counts.astype(float), signed, plane, resolution_of(values))


def kernel_of(name, arguments):
    fit = Fit(Candidate(name), arguments, 0.0, 0, 0.0, ())
    return fit, read_dispersal(fit.formula, ()).at({})


@pytest.mark.parametrize("name", KERNELS)
def test_each_law_is_the_integral_of_its_catalog_formula(name):
    arguments = {key: VALUES.get(key, 1.7) for key in KERNELS[name].arguments}
    fit, kernel = kernel_of(name, arguments)
    edges = np.array([-np.inf, -6, -0.5, 0.1, 0.4, 1.5, 9, np.inf])
    logs = log_probability(name, arguments, edges[:-1], edges[1:], signed=True, plane=False)
    assert np.exp(logs) == pytest.approx(-np.diff(kernel.mass_above(edges)), abs=1e-11)
    assert fit.fat_tailed == kernel.fat_tailed


@pytest.mark.parametrize("name", [name for name, law in LAWS.items() if law.in_plane])
def test_a_law_in_the_plane_has_the_catalog_kernel_as_its_marginal(name):
    """P(R > r) = 2 ∫ k(√(r² + u²)) du, which inverts the projection."""
    arguments = dict.fromkeys(LAWS[name].arguments, 1.7)
    density = kernel_of(name, arguments)[1].density
    for r in (1e-4, 2.0):
        beyond = integrate.quad(lambda u, r=r: density(np.hypot([r], u))[0], 0, np.inf)[0]
        ends = np.array([r]), np.array([np.inf])
        log = log_probability(name, arguments, *ends, signed=False, plane=True)
        assert np.exp(log) == pytest.approx(2 * beyond, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e4])
@pytest.mark.parametrize(
    ("name", "law", "spelt"),
    [
        ("double_gamma", stats.gamma, lambda a, _, scale: {"shape": a, "scale": scale}),
        ("double_lognormal", stats.lognorm, lambda s, _, scale: {"sigma": s, "median": scale}),
        (
            "double_wald",
            stats.invgauss,
            lambda m, _, scale: {"distance": m * scale, "shape": scale},
        ),
    ],
)
def test_fine_measurements_give_the_usual_estimates(name, law, spelt, unit):
    distances = np.random.default_rng(0).gamma(0.7, unit, 300)
    fit, best = fitted(Candidate(name), observed(distances, False)), law.fit(distances, floc=0)
    assert fit.arguments == pytest.approx(spelt(*best), rel=1e-4)
    assert fit.log_likelihood == pytest.approx(law.logpdf(distances, *best).sum(), abs=1e-4)


def test_a_large_sample_with_a_far_outlier():
    moves = np.append(np.random.default_rng(1).normal(100, 1, 6000), 300)
    fit = fitted(Candidate("gaussian"), observed(moves))
    assert fit.arguments == pytest.approx({"mean": moves.mean(), "sigma": moves.std()}, rel=1e-4)


def test_bins_are_fitted_as_censored_data():
    edges, counts = np.array([0, 1, 3, 6, np.inf]), np.array([40, 35, 15, 10])
    fit = fitted(
        Candidate("double_weibull"), Observations(edges[:-1], edges[1:], counts, False, False, 0)
    )
    intervals = np.repeat(np.array([edges[:-1], edges[1:]]).T, counts, axis=0)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(interval=intervals), floc=0)
    assert fit.arguments == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)


@pytest.mark.parametrize("spoilt", ["rounded", "one zero", "many zeros"])
def test_ties_and_zeros_do_not_crown_a_kernel_with_a_pole(spoilt):
    moves = stats.norm.ppf((np.arange(300) + 0.5) / 300, scale=2)
    moves = {
        "rounded": moves.round(),
        "one zero": np.append(moves, 0),
        "many zeros": np.append(moves, np.zeros(100)),
    }[spoilt]
    data = observed(np.abs(moves), signed=False)
    best = ranked(catalog_candidates(data), data, None)[0]
    assert best.candidate.name == "gaussian"
    assert best.arguments["sigma"] == pytest.approx(2, rel=0.01)
    assert best.staying == pytest.approx(0.25 * (spoilt == "many zeros"), abs=0.005)


@pytest.mark.parametrize(
    ("values", "step"), [([-3, 0, 9], 3), ([0.5, 1.5, 4.5], 1), (0.3048 * np.arange(9), 0.3048)]
)
def test_the_rounding_is_read_from_the_values(values, step):
    assert resolution_of(np.array(values, dtype=float)) == pytest.approx(step)
