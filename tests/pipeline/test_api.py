import json

import numpy as np

import ecosweep

CAMPAIGN = """
name: small
studies:
  speed:
    analysis: invasion_speed
    model:
      type: integrodifference
      growth: beverton_holt(R=R)
      kernel: gaussian(sigma=2)
    parameters:
      R: [2, 3, 5]
"""


def test_a_campaign_becomes_a_dataset_a_table_and_figures(tmp_path):
    (tmp_path / "small.yaml").write_text(CAMPAIGN)
    speed = ecosweep.run(tmp_path / "small.yaml", tmp_path / "results")["speed"]
    np.testing.assert_allclose(speed.speed, 2 * np.sqrt(2 * np.log(speed.R)), rtol=1e-10)
    folder = tmp_path / "results" / "small"
    for name in ("speed.csv", "figures/speed.png", "figures/speed.pdf"):
        assert (folder / name).stat().st_size > 0
    assert json.loads((folder / "run.json").read_text())["computed"] == 3
