"""A real SLURM of one node, from Debian's packages.

It lives in namespaces of its own, whose only network is loopback, and whose /etc/slurm hides the
machine's. Commands reach it through ``prefix``. It needs root.
"""

import os
import secrets
import shutil
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
from pipeline.checkout import wait_until

ACCOUNT = "ecology"
# More cores than the machine may have, so that Dask's workers never keep each other out.
CONFIGURATION = """
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/node.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MessageTimeout=60
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE
PartitionName=short Nodes=ALL MaxTime=30
"""
ACCOUNTING = """
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass={home}/munge
AccountingStorageEnforce=associations
"""
DATABASE = """
AuthInfo=socket={home}/munge
DbdHost=localhost
SlurmUser=root
PidFile={home}/accounts.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
"""
# Each process ends with the test run, even if that is killed.
TIED = ["setpriv", "--pdeathsig", "KILL"]


class OneNode:
    """``home`` is an empty folder with a short path, since it holds sockets."""

    def __init__(self, home, *, accounting=False):
        self.home, self.accounting, self.prefix = home, accounting, []
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("SLURM_")}
        self.environment["PATH"] += ":/usr/sbin:/sbin"

    def __enter__(self):
        needed = ["munged", "slurmctld", "slurmd", "ip"]
        needed += ["slurmdbd", "mariadbd"] * self.accounting
        missing = [name for name in needed if not shutil.which(name, path=self.environment["PATH"])]
        assert not missing and not os.geteuid(), "needs root, and the packages named in .ci/run"
        with ExitStack() as self._exits:
            try:
                self._start()
            except AssertionError as error:
                logs = [f"{log}:\n{log.read_text()[-1500:]}" for log in self.home.glob("*.log")]
                raise AssertionError("\n".join(["SLURM did not start", *logs])) from error
            self._exits = self._exits.pop_all()
        return self

    def __exit__(self, *_):
        with self._exits:
            self.clear()

    def __call__(self, *command, check=True):
        """What the command printed."""
        done = subprocess.run(
            [*self.prefix, *map(str, command)],
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=180,
            check=False,
        )
        assert not (check and done.returncode), done.stderr
        return done.stdout.strip()

    def jobs(self, states="all"):
        """By number: the state, the minutes and the megabytes of each job."""
        table = self("squeue", "--noheader", f"--states={states}", "--format=%i %T %l %m")
        rows = [line.split() for line in table.splitlines()]
        return {int(row[0]): (row[1], _minutes(row[2]), _megabytes(row[3])) for row in rows}

    def live(self):
        return sorted(self.jobs("pending,running,completing"))

    def hold(self, held):
        """While held, jobs are accepted but do not start."""
        self("scontrol", "update", "PartitionName=main", f"State={'DOWN' if held else 'UP'}")

    def clear(self):
        self("scancel", "--user=root")
        wait_until(lambda: not self.live())
        self.hold(False)

    def _start(self):
        home, settings = self.home, self.home / "etc"
        for folder in (settings, home / "state", home / "spool"):
            folder.mkdir()
        holder = self._daemon("unshare", "--net", "--mount", "--uts", "sleep", "infinity")
        wait_until(lambda: psutil.Process(holder.pid).name() == "sleep")
        self._exits.callback(_end_all_in, Path(f"/proc/{holder.pid}/ns/net").stat().st_ino)
        # nsenter ends up in /, and env goes back.
        enter = f'exec nsenter --target={holder.pid} --net --mount --uts env -C "$PWD" "$@"'
        self.prefix = ["sh", "-c", enter, "sh"]
        self("hostname", "localhost")
        self("mount", "--bind", settings, "/etc/slurm")
        self("ip", "link", "set", "lo", "up")
        # The resolver gives SLURM no IPv4 address unless there is one besides 127.0.0.1.
        self("ip", "address", "add", "127.0.0.2/8", "dev", "lo")

        _write_private(home / "key", secrets.token_hex(64))
        files = {"socket": "munge", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
        self._daemon("munged", "-F", "--force", *(f"--{k}={home / v}" for k, v in files.items()))
        wait_until(lambda: self("munge", "--no-input", f"--socket={home}/munge", check=False))
        text = CONFIGURATION + ACCOUNTING * self.accounting
        (settings / "slurm.conf").write_text(text.format(home=home))
        if self.accounting:
            self._start_accounting()
        self._daemon("slurmctld", "-D")
        self._daemon("slurmd", "-D")
        wait_until(lambda: self("sinfo", "-h", "-p", "main", "-o", "%t", check=False) == "idle")

    def _start_accounting(self):
        data = ["--no-defaults", "--user=root", f"--datadir={self.home}/data"]
        self("mariadb-install-db", *data, "--force", "--skip-test-db")
        socket = f"--socket={self.home}/database"
        self._daemon("mariadbd", *data, socket, "--bind-address=127.0.0.1", "--skip-grant-tables")
        wait_until(lambda: self("mariadb", "--no-defaults", socket, "-e", "select 1", check=False))
        _write_private(self.home / "etc" / "slurmdbd.conf", DATABASE.format(home=self.home))
        self._daemon("slurmdbd", "-D")
        wait_until(lambda: "root" in self("sacctmgr", "list", "user", check=False))
        self("sacctmgr", "--immediate", "add", "cluster", "trial")
        self("sacctmgr", "--immediate", "add", "account", ACCOUNT)
        self("sacctmgr", "--immediate", "add", "user", "root", f"account={ACCOUNT}")

    def _daemon(self, *command):
        with (self.home / f"{command[0]}.log").open("w") as log:
            process = subprocess.Popen(
                [*self.prefix, *TIED, *command],
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._exits.callback(process.wait)
        self._exits.callback(process.kill)
        return process


def _write_private(path, text):
    path.touch(mode=0o600)
    path.write_text(text)


def _end_all_in(namespace):
    """Whatever is in the network that was made for the tests was started by them."""
    assert namespace != Path("/proc/self/ns/net").stat().st_ino
    for process in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if Path(f"/proc/{process.pid}/ns/net").stat().st_ino == namespace:
                process.kill()


def _minutes(clock):
    parts = clock.split(":")
    return int(parts[-2]) + 60 * int(parts[0]) * (len(parts) == 3) if len(parts) > 1 else None


def _megabytes(size):
    return round(float(size.rstrip("MG")) * (1024 if size.endswith("G") else 1))
