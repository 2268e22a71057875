"""The command of a job beside the driver: ``python -I -S handover.py STEP FILE...``.

It has the run's fork server do the job, and ends as the job does. Where no server answers, it
becomes the job itself. Each job waits for this script, so it imports next to nothing.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import marshal
import os
import sys

ADDRESS = "ECOSWEEP_FORK_SERVER"
"""The environment variable that names the server's socket."""


def _accepted(words: list[str]) -> _socket.socket | None:
    server = _socket.socket(_socket.AF_UNIX)
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in (1, 2))
    try:
        server.connect(os.environ[ADDRESS])
        server.sendmsg([b"?"], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
        server.sendall(marshal.dumps((words, os.getcwd(), dict(os.environ))))  # noqa: PTH109
        return server if server.recv(1) else None
    except (KeyError, OSError):
        return None


def main(words: list[str]) -> int | str:
    if not (server := _accepted(words)):
        os.execv(sys.executable, [sys.executable, "-P", "-m", "ecosweep.pipeline.job", *words])

    def hang_up(*_: object) -> None:
        """The server then asks the job to stop, and still tells how it ended."""
        try:  # noqa: SIM105
            server.shutdown(_socket.SHUT_WR)
        except OSError:
            pass

    for number in (_signal.SIGINT, _signal.SIGTERM):
        _signal.signal(number, hang_up)
    if not (answer := server.recv(1)):
        return f"{words[0]} stopped: the process that was to start and follow this job is gone."
    status = int.from_bytes(answer, signed=True)
    return status if status >= 0 else f"{words[0]} was killed by signal {-status}."


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
