"""The plain quadrature is the oracle of the compiled one."""

import numpy as np
import pytest
from scipy import stats

from ecosweep.models.dispersal import read_dispersal
from ecosweep.numerics.convolution import plain_moments
from ecosweep.numerics.density_table import table_of
from ecosweep.numerics.panels import Mesh

KERNELS = [
    "laplace(alpha=1, mean=0.3)",
    "gaussian(sigma=1)",
    "cauchy(scale=0.01)",
    "root_exponential(alpha=3)",
    "uniform(start=-0.3, end=0.5)",
    "one_sided_exponential(alpha=2)",
    "double_gamma(shape=0.5, scale=1)",
    "double_lognormal(median=1, sigma=1)",
    "max(0, 1 - x^2)^3",
    "exp(-x^4) + exp(-((x - 5)/0.01)^2)",
]
EDGES = np.array([-20, -7, -2, -0.5, 0, 0, 1e-6, 0.3, 1, 3, 9.0])


def density_of(text):
    return read_dispersal(text, ()).at({}).density


@pytest.mark.parametrize("degree", [2, 8, 12])
@pytest.mark.parametrize("text", KERNELS)
def test_the_table_gives_the_plain_integrals(text, degree):
    density, mesh = density_of(text), Mesh(EDGES, degree)
    targets = np.random.default_rng(0).permutation(np.append(mesh.nodes + 0.2, EDGES))
    found, plain = table_of(density).moments(mesh, targets), plain_moments(density, mesh, targets)
    # The two cut the line differently, which shows in the highest terms.
    np.testing.assert_allclose(found[..., :3], plain[..., :3], atol=1e-12, rtol=0)
    np.testing.assert_allclose(found, plain, atol=1e-5, rtol=0)
    mass = table_of(density).mass_above(targets)
    np.testing.assert_allclose(mass, density.mass_above(targets), atol=1e-12, rtol=0)


@pytest.mark.parametrize(
    ("text", "far", "law"),
    [
        ("laplace(alpha=1)", 45, stats.laplace),
        ("gaussian(sigma=1)", 9, stats.norm),
        ("cauchy(scale=1)", 1e20, stats.cauchy),
    ],
)
def test_tails_keep_their_relative_accuracy(text, far, law):
    density, mesh = density_of(text), Mesh(np.array([-0.1, 0.1]), 8)
    x = np.geomspace(1, far, 200)
    found, plain = table_of(density).moments(mesh, -x), plain_moments(density, mesh, -x)
    np.testing.assert_allclose(found[..., 0], plain[..., 0], rtol=1e-9)
    np.testing.assert_allclose(table_of(density).mass_above(x), law.sf(x), rtol=1e-9)
