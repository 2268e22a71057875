"""What the user sees of Snakemake, through either command."""

import os
import pty
from contextlib import suppress

import pytest
from pipeline.checkout import Checkout, study


def on_a_terminal(project, command):
    ours, theirs = pty.openpty()
    project.environment["TERM"] = "xterm"
    shown = b""
    with project.started(command, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        with suppress(OSError):
            while more := os.read(ours, 4096):
                shown += more
        os.close(ours)
        assert process.wait() == 0, shown
    return shown.decode()


@pytest.mark.parametrize("command", ["snakemake", pytest.param("run", marks=pytest.mark.slow)])
def test_a_terminal_shows_a_progress_bar(tmp_path, command):
    project = Checkout(tmp_path, results="""a "b" 'c' {d} $e""")
    project.write(speed=study({"R": [2, 3, 4]}))
    shown = on_a_terminal(project, command)
    assert "━" in shown and "3/3" in shown and "Computed 3 points" in shown


def test_looking_leaves_no_results_and_bad_input_exits_with_2(tmp_path):
    project = Checkout(tmp_path)
    project.write(speed=study({"R": [2, 3]}))
    assert "rule compute" in project("snakemake", "--dry-run")
    assert "good condition" in project("snakemake", "--lint")
    printed = project("run", "--", "--no-such-flag", status=2)
    assert "--no-such-flag" in printed and len(printed.splitlines()) == 1
    project.write(speed=study({"R": [2, 3]}, kernel="laplce(alpha=1)"))
    assert 'Did you mean "laplace"?' in project("snakemake", status=2)
    assert not project.results.exists()


def test_a_failing_job_shows_its_log_and_nothing_else_of_snakemake(tmp_path):
    project = Checkout(tmp_path, results="""a "b" 'c' {d} $e""")
    project.write(speed=study({"R": [2, 3]}))
    project.edit("figures/draw.py", 'picture.write_text("first style")', 'raise KeyError("ink")')
    printed = project("run", status=3)
    assert "A draw job failed" in printed and "KeyError: 'ink'" in printed
    assert not any(noise in printed for noise in ("profile", "RuleException", "Building DAG"))
    assert project.dataset("speed").sizes == {"R": 2}
