import pytest
from pipeline.checkout import ROOT

from ecosweep.clusters.address import address_of
from ecosweep.clusters.requests import megabytes_for, minutes_for
from ecosweep.clusters.site import Site, load_site
from ecosweep.errors import InputError
from ecosweep.pipeline.placement import Placement
from ecosweep.pipeline.shards import shard_count


def loaded(tmp_path, text):
    (tmp_path / "site.yaml").write_text(text)
    return load_site(tmp_path / "site.yaml")


def test_the_shipped_file_shows_the_defaults_and_every_key(tmp_path):
    text = (ROOT / "config" / "site.yaml").read_text()
    assert loaded(tmp_path, text) == loaded(tmp_path, "# nothing\n") == Site()
    for key in ("account", "partition", "interface"):
        text = text.replace(f"# {key}:", f"{key}:")
    assert loaded(tmp_path, text) == Site("my-project", "compute", interface="ib0")


@pytest.mark.parametrize(
    ("text", "site"),
    [
        ("time: 90min", Site(minutes=90)),
        ("time: 4.1 hours", Site(minutes=246)),
        ("time: 2 days", Site(minutes=2880)),
        ("time: 12:30:00", Site(minutes=750)),
        ("time: 1-02:00:00", Site(minutes=1560)),
        ("memory: 1.5G", Site(megabytes=1536)),
        ("memory: 2000 MiB", Site(megabytes=2000)),
        ("account: '007'\npartition: a,b", Site("007", "a,b")),
    ],
)
def test_the_ways_to_write_a_value(tmp_path, text, site):
    assert loaded(tmp_path, text) == site


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("partiton: main", 'partiton: unknown key "partiton". Did you mean "partition"?'),
        ("time: 4", "time: expected a time"),
        ("time: 4:00", "like 30 min, 4 h"),
        ("time: 20 s", "a minute or more"),
        ("memory: 4000", "like 4 GB"),
        ("memory: 4 MB", "256 MB or more"),
        ("jobs: 0", "jobs: expected"),
        ("jobs: many", "a whole number"),
        ("account: 007", "Put it in quotes"),
        ("account: a; touch b", "account: expected a name"),
        ('partition: "main\\n#SBATCH --exclusive"', "partition: expected a name"),
        ("- main", "a mapping"),
    ],
)
def test_a_mistake_is_placed(tmp_path, text, words):
    with pytest.raises(InputError, match=r"site\.yaml:2: ") as caught:
        loaded(tmp_path, f"# a site\n{text}\n")
    assert words in str(caught.value)


def test_requests_follow_the_cost_and_rise_to_the_limits_of_the_site():
    site = Site(minutes=600, megabytes=6000)
    assert [minutes_for(1, attempt, 4, site) for attempt in (1, 2, 3, 4)] == [3, 12, 48, 600]
    assert [minutes_for(1200, attempt, 4, site) for attempt in (1, 2, 3)] == [62, 248, 600]
    assert [megabytes_for(10, n, 4, site) for n in (1, 2, 3, 4)] == [1000, 2000, 4000, 6000]
    assert 3000 < megabytes_for(10**7, 1, 4, site) < 6000


def test_shards_fit_the_time_limit_and_the_cap_on_jobs():
    where = Placement("slurm", 1000, Site(minutes=2, jobs=5))
    assert where.at_once == 5
    shortest, longest, _ = where.shard_seconds
    for seconds in (3000, 300_000):
        assert seconds / shard_count(10**6, seconds, where.at_once, shortest, longest) == 60


@pytest.mark.parametrize(
    "settings",
    [
        {"executor": "slurm", "scheduler": "tcp://127.0.0.1:1"},
        {"executor": "dask", "scheduler": "tcp://127.0.0.1:1", "site_file": Site()},
        {"executor": "local", "site_file": Site()},
    ],
)
def test_a_setting_that_would_be_ignored_is_refused(settings):
    with pytest.raises(InputError):
        Placement(**settings)


def test_a_scheduler_file_that_is_missing_or_is_something_else_is_named(tmp_path):
    assert address_of("127.0.0.1:8786") == "127.0.0.1:8786"
    with pytest.raises(InputError, match="cannot read the scheduler file"):
        address_of(str(tmp_path / "scheduler.json"))
    with pytest.raises(InputError, match="is not a scheduler file"):
        address_of(str(ROOT / "Makefile"))
