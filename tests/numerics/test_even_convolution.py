import numpy as np
import pytest
from scipy import integrate

from ecosweep.models.dispersal import read_dispersal
from ecosweep.numerics.even_convolution import even_matrices, misfit
from ecosweep.numerics.panels import reference


def density_of(text):
    return read_dispersal(text, ()).at({}).density


@pytest.mark.parametrize("kernel", ["laplace(alpha=2)", "gaussian(sigma=0.7)", "cauchy(scale=1)"])
def test_the_matrices_integrate_an_even_function(kernel):
    density, lengths = density_of(kernel), np.array([0.3, 3.0])
    assert (misfit(density, lengths, 24) < 1e-11).all()
    for length, matrix in zip(lengths, even_matrices(density, lengths, 24), strict=True):
        x = length / 4 * (reference(24)[0] + 1)
        for row in (0, 7, 24):
            exact = integrate.quad(
                lambda y, at=x[row]: density(np.array([at - y]))[0] * np.cos(y),
                -length / 2,
                length / 2,
                points=[x[row]],
            )[0]
            assert matrix[row] @ np.cos(x) == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize(
    "kernel",
    [
        "uniform(start=-1, end=1)",
        "root_exponential(alpha=1)",
        "laplace(alpha=1) + 0.001*gaussian(sigma=0.00001)",
        "x^2*exp(-x^2)",
    ],
)
def test_a_kernel_that_does_not_suit_shows_it(kernel):
    assert misfit(density_of(kernel), np.array([3.0]), 24)[0] > 1e-6
