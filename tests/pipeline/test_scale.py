import resource

import numpy as np
import pytest
from pipeline.checkout import Checkout, study


@pytest.mark.slow
def test_a_million_points_make_few_files_and_need_few_descriptors(tmp_path):
    project = Checkout(tmp_path)
    axis = {"from": 1.5, "to": 4, "points": 1000}
    project.write(speed=study({"R": axis, "s": axis}, kernel="gaussian(sigma=s)"))
    project("run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
    speed = project.dataset("speed")
    np.testing.assert_allclose(speed.speed, np.sqrt(2 * np.log(speed.R)) * speed.s, rtol=1e-13)
    assert sum(path.is_file() for path in project.folder.rglob("*")) < 300
    assert project.computed() == {"speed": 0}
