"""Measured kernels, through the public interface."""

import json

import numpy as np
import pytest
from one_study import assert_covers, compute, speed, words
from scipy import integrate, optimize, special, stats

import ecosweep
from ecosweep.campaign.data_files import DataFiles
from ecosweep.campaign.study_entry import read_study

GROWTH = "beverton_holt(R=2)"
DISTANCES = stats.gamma.ppf((np.arange(80) + 0.5) / 80, 2).round(3)
BINS = "a,b,n\n0,1,5\n1,3,4\n3,4,1\n"
BINNED = {"bins": ["a", "b"], "count": "n"}


@pytest.fixture
def saved(tmp_path):
    def save(rows, **keys):
        text = rows if isinstance(rows, str) else "d\n" + "\n".join(map(str, rows))
        (tmp_path / "t.csv").write_text(text)
        return {
            "file": str(tmp_path / "t.csv"),
            **({} if "bins" in keys else {"column": "d"}),
            **keys,
        }

    return save


def linear_speed(generating, most=5):
    def speed_at(s):
        return np.log(2 * generating(s)) / s

    return optimize.minimize_scalar(speed_at, bounds=(0.01, most), options={"xatol": 1e-9}).fun


def record(dataset):
    return json.loads(dataset.attrs["measured_dispersal"])[0]


FORMS = [({}, np.exp), ({"kind": "distances"}, np.cosh), ({"plane": True}, special.i0)]


@pytest.mark.parametrize(("keys", "weight"), FORMS)
def test_the_sample_itself(keys, weight, saved):
    exact = linear_speed(lambda s: weight(s * DISTANCES).mean())
    assert_covers(speed(GROWTH, saved(DISTANCES, **keys)), "speed", exact, 1e-12)


@pytest.mark.parametrize(("keys", "weight"), FORMS)
def test_counts_are_spread_over_their_bins(keys, weight, saved):
    def generating(s):
        parts = [(0, 1, 0.5), (1, 3, 0.2), (3, 4, 0.1)]
        return sum(h * integrate.quad(lambda r: weight(s * r), a, b)[0] for a, b, h in parts)

    result = speed(GROWTH, saved(BINS, **BINNED, **keys))
    assert_covers(result, "speed", linear_speed(generating), 1e-11)


def test_a_count_is_so_many_rows(saved):
    counted = speed(GROWTH, saved("d,n\n-1,2\n2,1\n5,0\n-1,1\n", count="n")).speed
    assert counted == speed(GROWTH, saved([-1, -1, -1, 2])).speed


def test_a_gamma_distance_in_the_plane(saved):
    """With a shape of 2 this is the exponential kernel of the plane."""
    result = speed(GROWTH, saved(DISTANCES, plane=True, fit="double_gamma(shape=2)"))
    scale = record(result)["ranking"][0]["arguments"]["scale"]
    assert scale == pytest.approx(DISTANCES.mean() / 2, rel=1e-5)
    exact = linear_speed(lambda s: (1 - (scale * s) ** 2) ** -1.5, 0.99 / scale)
    assert_covers(result, "speed", exact, 1e-9)


def test_a_fat_tailed_winner_is_said_to_be_so(saved):
    moves = stats.cauchy.ppf((np.arange(100) + 0.5) / 100)
    result = speed(GROWTH, saved(moves, fit=["gaussian", "cauchy", "laplace(mean=0)"]))
    found = record(result)
    assert [fit["kernel"] for fit in found["ranking"]] == ["cauchy", "laplace(mean=0)", "gaussian"]
    assert found["fat_tailed"] and "best thin tail is laplace" in found["remark"]
    assert words(result.regime) == "accelerating"


def test_a_fit_is_its_formula_also_among_labels(saved):
    kernel = saved(DISTANCES, kind="distances", fit="laplace")
    twin = f"laplace(alpha={1 / DISTANCES.mean()})"
    result = compute("critical_patch_size", GROWTH, {"fitted": kernel, "typed": twin})
    fitted, typed = result.critical_length.values
    assert fitted == pytest.approx(typed, rel=1e-5)


def test_the_bootstrap_interval_of_a_gaussian_speed(saved):
    """The speed is sigma √(2 log R), and sigma has a relative error of 1/√(2n)."""
    moves = stats.norm.ppf((np.arange(200) + 0.5) / 200).round(1)
    kernel = saved(moves, fit="gaussian(mean=0)")
    result = speed(GROWTH, kernel | {"bootstrap": True}, samples=128)
    estimate = result.speed_estimate.item()
    assert estimate == pytest.approx(speed(GROWTH, kernel).speed.item(), rel=1e-9)
    interval = result.speed_quantile.sel(quantile=[0.025, 0.975]).values
    assert interval / estimate - 1 == pytest.approx([-0.098, 0.098], abs=0.025)


def test_more_resamples_keep_the_earlier_ones(saved):
    kernel = saved(DISTANCES, kind="distances", bootstrap=True)
    few, more = (speed(GROWTH, kernel, samples=count) for count in (16, 32))
    assert set(few.speed.values) < set(more.speed.values)
    assert "too narrow" in record(few)["remark"]


def test_a_job_makes_the_same_kernels_of_each_species_without_the_file(saved, tmp_path):
    kernel = saved("a,b,n\n0,1,5\n1,3,4\n3,inf,1\n", **BINNED, plane=True, fit="double_gamma")
    species = {"J": {"growth": "2*A", "kernel": kernel}, "A": {"growth": "J/(1 + J)"}}
    model = {"type": "integrodifference", "species": species, "kernel": "none"}
    study = read_study("s", {"analysis": "simulate", "model": model})
    (tmp_path / "t.csv").unlink()
    frozen = json.loads(json.dumps(study.files.frozen(), allow_nan=False))
    thawed = read_study("s", study.definition, DataFiles.thawed(frozen))
    assert thawed.recipes[0].key == study.recipes[0].key
    assert thawed.files.attributes == study.files.attributes


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("id,d\n1,NA\n", {}, "no numbers"),
        ([1, -2], {"kind": "distances"}, "line 3: a distance cannot be negative"),
        ([1, 2, -999], {}, "missing: [-999]"),
        ([1, 2, 3, 2, 1, 2, 11], {}, "line 8: this is the sum"),
        ("id,d\na,1\nb,4\nmean,2.5\n", {}, 'the row "mean"'),
        ([1, 2], {"fit": "laplce"}, 'Did you mean "laplace"?'),
        ([1, 2], {"fit": "gaussian(sigma=-1)"}, "needs sigma > 0"),
        ([1, 2], {"fit": "logistic", "plane": True}, "Choose from: laplace, gaussian"),
        ([1, 1], {"fit": "best"}, "more distinct values"),
        ([-1, 1, 2], {"fit": "one_sided_exponential"}, "reach them all"),
        ([1, 2], {"plane": True, "kind": "displacements"}, "only distances"),
        ("a,b,n\n0,4,1\n5,9,1\n", BINNED, "line 3: this bin starts at 5"),
        ("a,b,n\n0,4,1\n4,inf,1\n", BINNED, "line 3: an open bin"),
        ("a,b,n\n0,4,1\n4,5,\n", BINNED, "line 3: the count is missing"),
        ("a,b,n\n0,4,0.4\n4,5,0.6\n", {**BINNED, "fit": "laplace"}, "whole numbers"),
        (BINS, {"bins": ["a", "b"]}, "three headers"),
    ],
)
def test_bad_measurements_are_refused(rows, keys, message, saved):
    with pytest.raises(ecosweep.InputError) as caught:
        speed(GROWTH, saved(rows, **keys))
    assert message in str(caught.value)
