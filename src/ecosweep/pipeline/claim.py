"""One live run for each results folder, without file locks and without a manual unlock.

A launch makes an empty file whose name says which process it is, and then looks for others. Of
two launches at least one sees the other. A claim from this host is dead when its process is. One
from another host is dead when its process has stopped touching it.
"""

from __future__ import annotations

import os
import random
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import psutil

from ecosweep.errors import InputError
from ecosweep.pipeline.plan import WORK

BEAT = 2.0
SILENCE = 60.0
"""Seconds without a beat after which a claim from another host is dead."""


class Claim(NamedTuple):
    """``space`` tells containers apart. ``inode`` tells a results folder from a copy of it."""

    host: str
    space: str
    pid: int
    born: int
    inode: int

    @classmethod
    def mine(cls, folder: Path) -> Claim:
        namespace = Path("/proc/self/ns/pid")
        space = str(namespace.stat().st_ino) if namespace.exists() else ""
        host, born = quote(socket.gethostname(), safe="")[:100], psutil.Process().create_time()
        return cls(host, space, os.getpid(), int(born), folder.stat().st_ino)

    def path(self, folder: Path) -> Path:
        return folder / WORK / f"{','.join(map(str, self))}.claim"

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"


@contextmanager
def claimed(folder: Path, silence: float = SILENCE) -> Iterator[None]:
    """Raises ``InputError`` while another run is live."""
    mine = Claim.mine(folder)
    path = mine.path(folder)
    path.parent.mkdir(exist_ok=True)
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(BEAT):
            with suppress(OSError):
                os.utime(path)

    try:
        threading.Thread(target=beat, daemon=True).start()
        for tries_left in (3, 2, 1, 0):
            path.touch()
            if not (rival := _live_rival(folder, mine, silence)):
                break
            if not tries_left or not _is_local(rival, mine):
                raise InputError(
                    f'another run ({rival}) is using the results in "{folder}".'
                    " Wait for it, or stop it. `ecosweep status` shows how far it is."
                )
            # Two launches at the same moment both step back, and one then comes first.
            path.unlink()
            time.sleep(random.uniform(0.01, 0.2))
        yield
    finally:
        ended.set()
        path.unlink(missing_ok=True)


def live_claim(folder: Path) -> Claim | None:
    """The run that seems to be live, judged at a glance and without writing anything."""
    for claim in _claims(folder):
        alive = _verdict(claim, Claim.mine(folder))
        if alive or (alive is None and time.time() - _last_beat(claim.path(folder)) < SILENCE):
            return claim
    return None


def _claims(folder: Path) -> list[Claim]:
    claims = []
    for path in (folder / WORK).glob("*.claim"):
        with suppress(ValueError):
            host, space, pid, born, inode = path.stem.split(",")
            claims.append(Claim(host, space, int(pid), int(born), int(inode)))
    return claims


def _live_rival(folder: Path, mine: Claim, silence: float) -> Claim | None:
    for claim in _claims(folder):
        if claim == mine:
            continue
        alive = _verdict(claim, mine)
        if alive or (alive is None and _beats(claim, mine, folder, silence)):
            return claim
        claim.path(folder).unlink(missing_ok=True)
    return None


def _is_local(claim: Claim, mine: Claim) -> bool:
    return (claim.host, claim.space) == (mine.host, mine.space)


def _verdict(claim: Claim, mine: Claim) -> bool | None:
    """Whether the claim is live, or None if only its beat can tell."""
    if not _is_local(claim, mine):
        return None
    if claim.inode != mine.inode:
        return False
    try:
        process = psutil.Process(claim.pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        # Another time of birth means that the number was reused, or that the clock was set.
        return True if abs(process.create_time() - claim.born) < 2 else None
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return None


def _beats(claim: Claim, mine: Claim, folder: Path, silence: float) -> bool:
    """Watch a claim until it is touched or has been silent for too long."""
    first = _last_beat(claim.path(folder))
    # Both times come from the file server, so the hosts' clocks need not agree.
    wait = silence - max(_last_beat(mine.path(folder)) - first, 0)
    if wait > 2 * BEAT:
        print(f"Watching for up to {wait:.0f} s whether {claim} is still running.", file=sys.stderr)
    deadline = time.monotonic() + wait
    while time.monotonic() < deadline:
        time.sleep(0.2)
        if (last := _last_beat(claim.path(folder))) != first:
            return last > 0
    return False


def _last_beat(path: Path) -> float:
    try:
        # Opening makes NFS ask the server, where a plain stat may answer from its cache.
        with path.open("rb") as stream:
            return os.fstat(stream.fileno()).st_mtime
    except FileNotFoundError:
        return 0.0
