import numpy as np
import pytest
from scipy import integrate

from ecosweep.models.dispersal import read_dispersal
from ecosweep.numerics.convolution import convolution_matrix
from ecosweep.numerics.kernel import Kernel
from ecosweep.numerics.panels import Mesh
from ecosweep.numerics.stencil import lattice_spacing, stencil_of


def kernel(text):
    return read_dispersal(text, ()).at({})


def convolved(dispersal, mesh, function, x):
    return np.tensordot(convolution_matrix(dispersal, mesh, x), function(mesh.nodes[mesh.index]), 2)


@pytest.mark.parametrize(
    "text", ["root_exponential(alpha=3)", "uniform(start=-0.3, end=0.5)", "cauchy(scale=0.01)"]
)
def test_cusps_jumps_and_narrow_peaks_cost_no_accuracy(text):
    dispersal, x = kernel(text), np.array([-1.0, 0.123, 0.9, 4.0])

    def reference(at):
        def integrand(y):
            return dispersal.density(np.array(at - y)) * np.cos(y)

        corners = np.clip([at, at + 0.3, at - 0.5], -1, 1)
        return integrate.quad(integrand, -1, 1, points=corners, epsabs=1e-13, epsrel=0, limit=200)[
            0
        ]

    found = convolved(dispersal, Mesh(np.array([-1, 0.2, 1]), 12), np.cos, x)
    np.testing.assert_allclose(found, [reference(at) for at in x], atol=1e-11, rtol=0)


def test_halving_the_panels_shows_the_order_despite_a_cusp():
    x, errors = np.linspace(-1, 1, 41), []
    for panels in (80, 160):
        found = convolved(
            kernel("laplace(alpha=1)"), Mesh(np.linspace(-40, 40, panels + 1), 3), np.cos, x
        )
        errors.append(abs(found - np.cos(x) / 2).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.2)


def test_far_tails_keep_their_relative_accuracy():
    x = np.array([10.0, 1e8, 1e20])
    found = convolved(kernel("cauchy(scale=1)"), Mesh(np.array([-1.0, 1.0]), 8), np.ones_like, x)
    np.testing.assert_allclose(found, np.arctan(2 / x**2) / np.pi, rtol=1e-10)


@pytest.mark.parametrize(
    ("text", "mean", "variance"),
    [("laplace(alpha=1, mean=0.33)", 0.33, 2), ("gaussian(sigma=1)", 0, 1)],
)
def test_a_stencil_keeps_mass_mean_and_variance(text, mean, variance):
    stencil = stencil_of(kernel(text), 0.2, 100, (0, 0), 1e-15)
    z, weights = 0.2 * np.arange(stencil.first, stencil.last + 1), stencil.weights
    assert weights.min() >= 0
    moments = weights.sum(), weights @ z, weights @ (z - mean) ** 2
    assert moments == pytest.approx((1, mean, variance), abs=0.2**4 / 100)


@pytest.mark.parametrize(
    ("atoms", "spacing"), [([-0.6, 0.9, 1.5], 0.3), ([0, 4, 6], 2), ([1, np.pi], None)]
)
def test_lattices_are_recognised(atoms, spacing):
    masses = np.full(len(atoms), 1 / len(atoms))
    assert lattice_spacing(Kernel(None, np.array(atoms, float), masses)) == pytest.approx(spacing)
