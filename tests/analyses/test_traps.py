"""Each test shows the plausible wrong number of a naive method beside the right one."""

import numpy as np
import oracles
import pytest
from one_study import assert_covers, critical, simulate, speed, words

X = np.arange(-2048, 2048) / 8
BLOCK = np.where(abs(X) < 5, 1.0, 0.0)


def beverton_holt(n):
    return 2 * n / (1 + n)


def fft_run(start, generations, clean=lambda n: n):
    transform = np.fft.rfft(np.fft.ifftshift(oracles.normal(X))) / 8
    history = [start]
    for _ in range(generations):
        history.append(
            clean(abs(np.fft.irfft(np.fft.rfft(beverton_holt(history[-1])) * transform)))
        )
    return np.array(history)


@pytest.fixture(scope="module")
def long_run():
    initial = "exp(-x^2/8)"
    return simulate("beverton_holt(R=2)", "gaussian(sigma=1)", initial=initial, duration=150)


def test_round_off_does_not_invade_ahead_of_a_pulled_front(long_run):
    assert fft_run(BLOCK, 70)[-1].min() > 0.5
    assert long_run.density.sel(time=70).sel(x=slice(110, None)).max() < 1e-9


def test_small_values_are_not_zeroed(long_run):
    start = np.exp(-(X**2) / 8)
    true = oracles.plain_run(beverton_holt, oracles.normal, start, X, 150)
    zeroed = fft_run(start, 150, lambda n: np.where(n > 1e-8, n, 0))
    front, slowed = (oracles.plain_fronts(run, X, 0.5)[-1] for run in (true, zeroed))
    assert front - slowed > 0.3
    # The plain run's own front is interpolated linearly, to about 2e-4.
    assert abs(long_run.front[-1] - front) <= long_run.front_error[-1] + 3e-4 < 0.02


def test_a_pulled_speed_has_no_lag(long_run):
    exact = np.sqrt(2 * np.log(2))
    assert long_run.front.diff("time").sel(time=50) < 0.99 * exact
    assert_covers(speed("beverton_holt(R=2)", "gaussian(sigma=1)"), "speed", exact)


def test_nor_has_one_that_only_simulation_can_find():
    result = speed("linear_constant(slope=1.8, threshold=0.5)", "none + gaussian(sigma=1)")
    assert "simulation" in result.reason.item()
    assert words(result.regime) == "pulled"
    truth = oracles.linear_speed(1.8, lambda s: np.log((1 + np.exp(s * s / 2)) / 2), 5)
    assert_covers(result, "speed", truth, 1e-11, tolerance=1e-3)


def test_a_weak_allee_effect_outruns_the_linear_speed():
    result = speed("linear_constant(slope=1.05, threshold=0.2)", "gaussian(sigma=1)")
    assert result.speed > 3 * result.linear_speed
    assert_covers(result, "speed", oracles.gaussian_walk_speed(1.05, 0.2), 1e-12)


def test_a_slow_front_with_a_cusp_and_a_jump_is_not_pinned():
    wide = np.where(abs(X) < 40, 1.0, 0.0)
    history = oracles.plain_run(
        lambda n: np.where(n < 0.5, 0.02 * n, 1.0), lambda z: np.exp(-abs(z)), wide, X, 60
    )
    assert np.ptp(oracles.plain_fronts(history, X, 0.5)[30:]) < 1e-9
    growth, exact = (
        "linear_constant(slope=0.02, threshold=0.5)",
        oracles.laplace_walk_speed(0.02, 0.5),
    )
    assert_covers(speed(growth, "laplace(alpha=1)"), "speed", exact)
    run = simulate(growth, "laplace(alpha=1)", initial="where(x < 0, 1, 0)", duration=60)
    assert (run.front[60] - run.front[10]).item() / 50 == pytest.approx(exact, rel=1e-2)


def test_nothing_wraps_round_the_domain():
    start = np.where(X > 250, 1.0, 0.0)
    assert fft_run(start, 1)[-1][0] > 0.4
    kernel = "one_sided_exponential(alpha=1)"
    run = simulate("beverton_holt(R=2)", kernel, initial="max(0, x*(5 - x))/7", duration=30)
    assert run.density.sel(x=slice(None, -0.2)).max() < 1e-12 < run.density.max()


@pytest.mark.parametrize(
    "kernel", ["root_exponential(alpha=1)", "exp(-sqrt(abs(x)))", "exp(-abs(x)^0.99)"]
)
def test_a_fat_tail_is_not_cut_off(kernel):
    growth = "linear_constant(slope=1.05, threshold=0.5)"
    assert np.isfinite(speed(growth, f"where(abs(x) < 60, {kernel}, 0)").speed)
    result = speed(growth, kernel)
    assert (result.speed.item(), words(result.regime)) == (np.inf, "accelerating")


def test_the_critical_length_under_an_allee_effect_is_a_fold():
    result = critical("(1.2*n + 8*n^2) / (1 + 8.2*n^2)", "laplace(alpha=1)")
    assert result.critical_length < oracles.laplace_linear_length(1.2, 1) / 3
    length, peak = oracles.laplace_fold(
        lambda n: (1.2 * n + 8 * n * n) / (1 + 8.2 * n * n), 1, 0.1, 0.6
    )
    assert_covers(result, "critical_length", length, 1e-10)
    assert_covers(result, "peak_density", peak, 1e-6)
