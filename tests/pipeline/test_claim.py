import os
import subprocess
import sys
import threading
import time

import pytest

from ecosweep import InputError
from ecosweep.pipeline.claim import Claim, claimed, live_claim

CONTENDER = """
import pathlib, sys, time
from ecosweep import InputError
from ecosweep.pipeline.claim import claimed
print("ready", flush=True)
input()
try:
    with claimed(pathlib.Path(sys.argv[1])):
        print("in", flush=True)
        input()
except InputError:
    print("refused", flush=True)
"""


def left_by(folder, **differences):
    path = Claim.mine(folder)._replace(**differences).path(folder)
    path.parent.mkdir()
    path.touch()
    return path


def test_of_launches_at_one_moment_exactly_one_gets_in(tmp_path):
    command = [sys.executable, "-c", CONTENDER, str(tmp_path)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    launches = [subprocess.Popen(command, **pipes) for _ in range(3)]
    try:
        assert all(launch.stdout.readline() == "ready\n" for launch in launches)
        for launch in launches:
            launch.stdin.write("\n")
        answers = sorted(launch.stdout.readline().strip() for launch in launches)
        assert answers == ["in", "refused", "refused"]
    finally:
        for launch in launches:
            launch.kill()
            launch.communicate()
    assert live_claim(tmp_path) is None


def test_a_claim_from_another_host_holds_while_it_beats(tmp_path):
    path = left_by(tmp_path, host="login2")
    beat = threading.Timer(0.5, os.utime, [path])
    beat.start()
    with pytest.raises(InputError, match="on login2"), claimed(tmp_path):
        pass
    beat.join()
    assert live_claim(tmp_path).host == "login2"
    with claimed(tmp_path, silence=0.5):
        assert not path.exists()


def test_a_claim_long_silent_is_dropped(tmp_path):
    path = left_by(tmp_path, host="login2")
    os.utime(path, (time.time() - 3600,) * 2)
    assert live_claim(tmp_path) is None
    with claimed(tmp_path):
        assert not path.exists()


def test_a_claim_copied_along_with_a_folder_does_not_hold_the_copy(tmp_path):
    path = left_by(tmp_path, inode=1)
    with claimed(tmp_path):
        assert not path.exists()
