import numpy as np
import pytest
from scipy import stats

from ecosweep.models.catalog import GROWTH, KERNELS
from ecosweep.models.dispersal import read_dispersal
from ecosweep.models.growth import Growth
from ecosweep.models.growth_shape import Shape
from ecosweep.models.slot import read_slot


def both_sides(distribution):
    return lambda x: np.where(x > 0, distribution.sf(x), 1 + distribution.cdf(-x)) / 2


# The call, its survival function from SciPy, and the exponential rate of its right tail.
CASES = [
    ("laplace(alpha=2, mean=1)", stats.laplace(1, 0.5).sf, 2),
    ("gaussian(sigma=2, mean=-1)", stats.norm(-1, 2).sf, np.inf),
    ("cauchy(scale=3)", stats.cauchy(0, 3).sf, 0),
    ("root_exponential(alpha=2)", stats.gennorm(0.5, 0, 0.25).sf, 0),
    ("one_sided_exponential(alpha=4)", stats.expon(0, 0.25).sf, 4),
    ("asymmetric_laplace(left=1, right=4)", stats.laplace_asymmetric(2, 0, 0.5).sf, 4),
    ("uniform(start=-1, end=3)", stats.uniform(-1, 4).sf, np.inf),
    ("logistic(scale=2, mean=1)", stats.logistic(1, 2).sf, 0.5),
    ("exponential_power(scale=2, shape=1.5)", stats.gennorm(1.5, 0, 2).sf, np.inf),
    ("student_t(scale=2, df=3)", stats.t(3, 0, 2).sf, 0),
    ("inverse_power(scale=2, exponent=1.5)", both_sides(stats.lomax(0.5, 0, 2)), 0),
    ("double_gamma(shape=0.5, scale=2)", stats.dgamma(0.5, 0, 2).sf, 0.5),
    ("double_weibull(shape=3, scale=2)", stats.dweibull(3, 0, 2).sf, np.inf),
    ("double_lognormal(median=2, sigma=0.5)", both_sides(stats.lognorm(0.5, 0, 2)), 0),
    ("double_wald(distance=2, shape=3)", both_sides(stats.invgauss(2 / 3, 0, 3)), 3 / 8),
]


def test_every_kernel_has_a_case():
    assert {call.split("(")[0] for call, *_ in CASES} == KERNELS.keys()


@pytest.mark.parametrize(("call", "survival", "rate"), CASES)
def test_kernels_are_the_distributions_they_name(call, survival, rate):
    kernel, x = read_dispersal(call, ()).at({}), np.array([-30, -2.2, -0.1, 1e-6, 0.7, 2.9, 11])
    assert kernel.density.integral == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(kernel.mass_above(x), survival(x), atol=1e-12, rtol=0)
    assert kernel.tail().rate == pytest.approx(rate, rel=1e-12)


def test_weights_are_probabilities_once_normalised():
    kernel = read_dispersal("w*none + 3*uniform(start=1, end=2)", ["w"]).at({"w": 1})
    assert list(kernel.mass_above(np.array([-1, 0.5, 1.5]))) == pytest.approx([1, 0.75, 0.375])


def shape(text):
    return Shape(Growth(read_slot(text, (), ("n",), GROWTH).formula, {}))


@pytest.mark.parametrize(
    ("text", "rate", "threshold", "capacity", "monotone", "sublinear"),
    [
        ("beverton_holt(R=3, K=1e9)", 3, 0, 1e9, True, True),
        ("ricker(r=2, K=1e-6)", np.exp(2), 0, 1e-6, False, True),
        ("sigmoid_beverton_holt(R=5, delta=2)", 0, 0.25, 1, True, False),
        ("linear_constant(slope=1.5, threshold=0.4)", 1.5, 0, 1, True, False),
        ("linear_constant(slope=2, threshold=0.5)", 2, 0, 1, True, True),
        ("n*(1 - log(n))", np.inf, 0, 1, True, True),
        ("where(n > 0, 2*n/(1 + n), 0)", 2, 0, 1, True, True),
        ("min(2*n, 1) + 0.1*(abs(n - 0.3) < 1e-6)", 2, 0, 1, False, False),
    ],
)
def test_the_shape_of_growth(text, rate, threshold, capacity, monotone, sublinear):
    found = shape(text)
    assert (found.growth.rate, found.threshold) == pytest.approx((rate, threshold), rel=1e-12)
    assert found.capacity == pytest.approx(capacity, rel=1e-12)
    assert (found.monotone, found.sublinear) == (monotone, sublinear)


def test_a_barely_viable_hump_is_not_missed():
    assert shape("2.000001*n^2/(1 + n^2)").capacity == pytest.approx(1.001, abs=1e-6)
    assert not shape("1.999999*n^2/(1 + n^2)").viable
