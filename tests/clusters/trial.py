"""The campaign that the tests of faults run, and what they expect of it."""

import numpy as np
from pipeline.checkout import Checkout, scripted, wait_until

VALUES = [2, 3, 4, 5, 6, 7, 8, 9]
AWKWARD = """a "b" 'c' $e `touch ran` $(touch ran)"""
HOSTILE = "'\"; touch ran; $(touch ran) `touch ran` {x}"


def trial(home, node=None):
    """Both the code and the results lie at paths that a shell would take for commands."""
    (home / AWKWARD).mkdir()
    project = Checkout(home / AWKWARD, results="{results}")
    project.write(patch=scripted(VALUES, title=HOSTILE))
    if node:
        project.prefix = node.prefix
        del project.environment["SLURM_CONF"]
    return project


def site(project, text):
    path = project.home / "site.yaml"
    path.write_text(text)
    return f"--site={path}"


def finished(process, status=0):
    printed = process.communicate(timeout=300)[0]
    assert process.returncode == status and "Traceback" not in printed, printed
    return printed


def assert_solved(project, twice=()):
    """Every point is right, and was begun once, but for those at hand when a job was ended."""
    np.testing.assert_array_equal(project.dataset("patch").critical_length, np.divide(6, VALUES))
    assert sorted(project.calls()) == sorted([*VALUES, *twice])
    assert not list(project.home.parent.rglob("ran"))


def reach(project, process, value):
    """Wait until the run has begun this point."""
    wait_until(lambda: value in project.calls() or process.poll() is not None, 180)
    assert value in project.calls(), process.stdout.read()
