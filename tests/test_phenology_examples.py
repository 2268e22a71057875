"""The manual's examples of maps and phenology, and the campaigns that are shipped with it."""

import re
from pathlib import Path

import pytest
from one_study import words
from ruamel.yaml import YAML

import ecosweep
from ecosweep.models.catalog import EMERGENCE

ROOT = Path(__file__).parents[1]


def studies(text):
    return YAML(typ="safe").load(text)["studies"]


@pytest.mark.parametrize("page", ["maps", "phenology"])
def test_the_example_of_each_page(page):
    text = (ROOT / f"docs/{page}.md").read_text()
    (study,) = studies(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1]).values()
    assert (ecosweep.compute(study).status == 0).all()


def test_the_manual_lists_the_emergence_densities():
    page = (ROOT / "docs/phenology.md").read_text()
    assert all(f"`{name}({', '.join(each.arguments)})`" in page for name, each in EMERGENCE.items())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pervenecki", "seasons"])
def test_a_shipped_campaign_has_a_result_at_every_point(name):
    regimes = {}
    for label, study in studies((ROOT / f"config/campaigns/{name}.yaml").read_text()).items():
        found = ecosweep.compute(study)
        assert (found.status <= 1).all(), label
        if label.startswith("fig_3") and "regime" in found:
            regimes.setdefault(words(found.regime), []).append(int(label[6:8]))
    if name == "pervenecki":
        assert regimes == {
            "pushed": [1, 3, 4, 10, 12, 13, 14],
            "fluctuating": [2, 5, 6, 7, 8, 9, 17, 18],
            "nonspreading": [11],
            "extinct": [15, 16],
        }
