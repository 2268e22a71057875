"""Faults, with real processes. They come from a solver that the tests put in a copy of the code."""

import os
import random
import resource
import signal
import subprocess
import time

import numpy as np
import psutil
import pytest
import xarray as xr
from pipeline.checkout import Checkout, all_ended, scripted, study, wait_until

import ecosweep

VALUES = [2, 3, 4, 5, 6, 7, 8, 9]


def test_a_bad_point_costs_only_itself_and_is_tried_again(tmp_path):
    project = Checkout(tmp_path)
    project.write(patch=scripted(VALUES, options={"timeout": 1.5}))
    faults = ["raise", "nan", "hang", "kill", "exit", "threads"]
    project.set_faults(dict(zip(range(3, 9), faults, strict=True)))
    project.environment |= {"OMP_NUM_THREADS": "8", "OPENBLAS_NUM_THREADS": "8"}
    assert "patch: 5 failed" in project("run", status=1)
    patch = project.dataset("patch")
    assert patch.status.values.tolist() == [0, 3, 3, 3, 3, 3, 0, 0]
    np.testing.assert_array_equal(patch.critical_length, [3, *[np.nan] * 5, 1, 6 / 9])
    causes = ["ZeroDivisionError: on purpose", "NaN", "timeout of 1.5 s", "signal 9", "status 7"]
    assert all(
        cause in reason for cause, reason in zip(causes, patch.reason.values[1:6], strict=True)
    )
    assert (project.folder / "figures" / "patch.png").exists()
    assert "patch: 1 failed: ZeroDivisionError: on purpose" in project("status")

    project.set_faults({3: "raise"})
    assert project.computed("snakemake", status=1) == {"patch": 5}
    assert (project.summary["failed"], project.summary["reused"]) == (1, 3)
    assert project.summary["studies"]["patch"]["causes"] == {"failed before": 5}


def job_processes(process):
    return psutil.Process(process.pid).children(recursive=True)


@pytest.mark.parametrize("command", ["run", pytest.param("snakemake", marks=pytest.mark.slow)])
def test_a_run_resumes_after_ctrl_c_and_sigkill_and_keeps_others_out(tmp_path, command):
    project = Checkout(tmp_path)
    project.write(patch=scripted(VALUES))
    project.set_faults({4: "hang"})
    with project.started(command) as process:
        wait_until(lambda: 4 in project.calls())
        os.killpg(process.pid, signal.SIGINT)
        printed = process.communicate(timeout=60)[0]
    assert process.returncode == 130
    assert "Interrupted" in printed and "Traceback" not in printed

    project.set_faults({7: "hang"})
    with project.started(command) as process:
        # What is finished gets saved although the point at hand never ends.
        wait_until(lambda: project.saved() == 5)
        status = project("status")
        assert status.splitlines()[1].split()[:5] == ["patch", "8", "5", "0", "3"]
        assert f"A run is live: process {process.pid}" in status
        work = sorted(project.folder.glob("work/*"))
        assert "another run" in project("snakemake", status=2)
        assert "another run" in project("clean", "--yes", status=2)
        assert "3 to compute" in project("run", "--", "--dry-run")
        assert sorted(project.folder.glob("work/*")) == work
        assert process.poll() is None

    project.set_faults({})
    assert project.computed(command) == {"patch": 3}
    assert project.calls() == [2, 3, 4, 4, 5, 6, 7, 7, 8, 9]
    np.testing.assert_array_equal(project.dataset("patch").critical_length, np.divide(6, VALUES))


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_no_job_is_left_running_when_only_the_driver_is_signalled(tmp_path, number):
    project = Checkout(tmp_path)
    project.write(patch=scripted(VALUES))
    project.set_faults({4: "hang"})
    with project.started("run") as process:
        wait_until(lambda: 4 in project.calls() and project.saved() == 2)
        jobs = job_processes(process)
        process.send_signal(number)
        process.wait(30)
        project.set_faults({})
        assert project.computed() == {"patch": 6}
        wait_until(lambda: all_ended(jobs), 20)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_run_stopped_at_any_moment_ends_with_the_data_of_an_unbroken_one(tmp_path, number):
    project = Checkout(tmp_path)
    axes = {"R": {"from": 1.5, "to": 9, "points": 100}, "s": {"from": 1, "to": 2, "points": 200}}
    definition = study(axes, kernel="exp(-abs(x)/s)")
    project.write(speed=definition)
    moments = random.Random(number)
    for _ in range(10):
        with project.started("run", "--cores", "2") as process:
            time.sleep(moments.uniform(0.5, 6))
            if process.poll() is None:
                os.killpg(process.pid, number)
            process.communicate(timeout=60)
        if process.returncode == 0:
            (project.folder / "speed.csv").unlink()
    project("run")
    xr.testing.assert_equal(project.dataset("speed"), ecosweep.compute(definition))
    assert len((project.folder / "speed.csv").read_text().splitlines()) == 20_001


def test_stored_results_survive_a_full_disk_damage_and_an_open_dataset(tmp_path):
    project = Checkout(tmp_path)
    project.write(speed=study({"R": [2, 3]}), other=study({"R": [5]}, kernel="laplace(alpha=1)"))
    project("run")
    stored, before = project.stored(), project.dataset("speed")

    def fill_disk():
        """No file can grow past this, which the new points fit in and their dataset does not."""
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    project.write(speed=study({"R": [2, 3, 4]}), other=study({"R": [5]}, kernel="laplace(alpha=1)"))
    project.environment["PYTHONDONTWRITEBYTECODE"] = "1"
    printed = project("run", status=3, preexec_fn=fill_disk)
    assert "A collate job failed" in printed and "stopped early" in printed
    assert stored.items() < project.stored().items()
    xr.testing.assert_identical(project.dataset("speed"), before)

    cut = next(path for path in stored if len(np.load(path)["points"]) == 2)
    cut.write_bytes(stored[cut][:-100])
    with xr.open_dataset(project.folder / "speed.nc") as held_open:
        assert f"{cut.relative_to(project.folder)} is damaged" in project("run")
        xr.testing.assert_identical(held_open.load(), before)
    assert (project.summary["computed"], project.summary["reused"]) == (2, 2)
    np.testing.assert_allclose(project.dataset("speed").speed, np.sqrt(2 * np.log([2, 3, 4])))
    assert cut.exists()


@pytest.mark.slow
def test_a_really_full_disk_loses_nothing(tmp_path):
    project = Checkout(tmp_path)
    project.results.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", str(project.results)]
    if os.geteuid() or subprocess.run(mount, check=False).returncode:
        pytest.skip("needs the right to mount a small file system")
    try:
        project.write(speed=study({"R": [2, 3]}))
        project("run")
        stored = project.stored()
        project.write(speed=study({"R": {"from": 2, "to": 3, "points": 30_001}}))
        for _ in range(2):
            assert "stopped early" in project("run", status=3)
        assert stored.items() <= project.stored().items()
        assert project.dataset("speed").sizes["R"] == 2
        subprocess.run(["mount", "-o", "remount,size=50m", str(project.results)], check=True)
        project("run")
        assert project.summary["ok"] == 30_001 and not project.summary["damaged"]
    finally:
        subprocess.run(["umount", "--lazy", str(project.results)], check=True)
