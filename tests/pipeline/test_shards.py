import numpy as np
import pytest
from pipeline.checkout import study

from ecosweep import InputError
from ecosweep.campaign.load import Campaign
from ecosweep.campaign.study_entry import read_study
from ecosweep.pipeline.planner import make_plan
from ecosweep.pipeline.shards import MOST, TARGET, dealt, shard_count, tapered


def axis(points, start=2, to=3):
    return {"from": start, "to": to, "points": points}


def test_shards_follow_cost_and_fill_whole_rounds():
    assert shard_count(1000, 0.5, slots=64) == 1
    assert shard_count(10**6, 30, slots=8) == 8
    assert shard_count(10**6, 2.5 * 8 * TARGET, slots=8) == 24
    assert shard_count(3, 1e6, slots=8) == 3
    assert shard_count(10**7, 1e9, slots=8) == MOST


@pytest.mark.parametrize("count", [1, 2, 7, 103])
def test_dealing_gives_each_point_to_one_shard(count):
    points = {0: np.arange(100.0)[:, None], 3: np.arange(3.0)[:, None]}
    shards = dealt(points, count)
    for index, rows in points.items():
        given = np.concatenate([shard[index] for shard in shards if index in shard])
        np.testing.assert_array_equal(np.sort(given, axis=0), rows)
    assert np.ptp([sum(map(len, shard.values())) for shard in shards]) <= 1


def test_dealing_shares_out_the_ends_of_a_short_axis():
    costly = np.tile([[0.0], [1.0]], (500, 1))
    assert all(200 < shard[0].sum() < 300 for shard in dealt({0: costly}, 2))


def test_the_last_round_is_cut_into_ever_smaller_pieces():
    shards = dealt({0: np.arange(256.0)[:, None]}, 4)
    pieces = [shard[0] for shard in tapered(shards, 256, slots=2, finest=8)]
    assert list(map(len, pieces)) == [64, 64, 32, 32, 16, 16, 8, 8, 8, 8]
    assert sorted(np.concatenate(pieces).ravel()) == list(range(256))
    assert len(tapered(shards, 256, slots=1, finest=8)) == 4
    assert len(tapered(shards, 256, slots=2, finest=9)) == 4
    few = tapered(dealt({0: np.arange(3.0)[:, None]}, 2), 1000, slots=2, finest=1)
    assert [len(shard[0]) for shard in few] == [1, 1, 1]


def test_the_plan_tells_batched_points_from_costly_ones(tmp_path):
    cheap, costly = study({"R": axis(100_000)}), study({"R": axis(100_000)})
    costly["model"]["growth"] = "sigmoid_beverton_holt(R=R + 3, delta=2)"
    costly["model"]["kernel"] = "cauchy(scale=1)"
    studies = tuple(read_study(*pair, None) for pair in [("cheap", cheap), ("costly", costly)])
    plan = make_plan(Campaign("trial", None, studies), tmp_path, slots=4, into=None)
    assert len(plan.studies["cheap"].shards) <= 4 < len(plan.studies["costly"].shards)
    assert not list(tmp_path.iterdir())


def test_a_few_points_of_unknown_cost_are_spread_over_the_cores(tmp_path):
    patch = read_study("patch", study({"R": axis(20)}, "critical_patch_size"), None)
    plan = make_plan(Campaign("trial", None, (patch,)), tmp_path, slots=8, into=None)
    assert len(plan.shards) == 8


def test_too_many_points_are_refused_with_the_product_of_the_axes():
    parameters = {"R": axis(9_000_000) | {"scale": "log"}, "s": {"from": 1, "to": 2, "step": 0.001}}
    with pytest.raises(InputError, match=r"R \(9,000,000\) × s \(1,001\) = 9,009,000,000 points"):
        read_study("huge", study(parameters, kernel="gaussian(sigma=s)"), None)
    kernels = {"a": "gaussian(sigma=s)", "b": "laplace(alpha=s)"}
    with pytest.raises(InputError, match=r"kernel \(2\) × R \(3,000\) × s \(3,000\) = 18,000,000"):
        read_study("huge", study({"R": axis(3000), "s": axis(3000)}, kernel=kernels), None)


def test_too_large_a_dataset_is_refused():
    definition = study({"R": axis(5000)}, "simulate", options={"duration": 9999})
    with pytest.raises(InputError, match=r"R \(5,000\) × time \(10,000\) × x \(1,000\).* 401 GB"):
        read_study("huge", definition, None)
