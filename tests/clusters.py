"""Real Dask clusters on the loopback interface, and block functions that their workers can load."""

import importlib.util
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
from checkout import ROOT

from terrabayes.core import UserError
from terrabayes.core.numerics import blas

LOOPBACK = ("--host", "127.0.0.1")
NO_DASHBOARD = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def closed_address():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{unused.getsockname()[1]}"


class LoopbackCluster:
    """A scheduler and its workers, each a process that cannot import QGIS."""

    def __init__(self, folder, *options, patience="5s"):
        """`patience` is how long they try to reach a worker, such as one that was killed."""
        self._patience = patience
        self.folder, self._options, self._started = folder, options, []
        self.workers = []
        file = folder / "scheduler.json"
        place = (*LOOPBACK, "--port", "0", "--scheduler-file", file)
        self.scheduler = self._start("scheduler", ROOT, *place)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            process.kill()
            process.wait()

    def _start(self, role, package, *options):
        home = self.folder / f"{role}{len(self._started)}"
        (home / "path").mkdir(parents=True)
        (home / "path" / "qgis.py").write_text("raise ImportError('no QGIS here')")
        if package:
            (home / "path" / "terrabayes").symlink_to(package)
        path = os.pathsep.join(map(str, [home / "path", ROOT / "tests", ROOT / "scripts"]))
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *NO_DASHBOARD]
        settings = {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "2", "TMPDIR": str(home)}
        settings["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = self._patience
        with (home / "log").open("w") as log:
            process = subprocess.Popen(
                [*command, *options, *self._options],
                cwd=home,
                env=os.environ | settings,
                stdout=log,
                stderr=log,
            )
        process.log = home / "log"
        self._started.append(process)
        return process

    def add_workers(self, count=1, package=ROOT, place=LOOPBACK):
        options = (self.address, "--no-nanny", "--nthreads", "1", *place)
        added = [self._start("worker", package, *options) for _ in range(count)]
        wait_until(lambda: all("Registered to" in each.log.read_text() for each in added))
        self.workers += added

    def kill_worker(self, index=0):
        process = self.workers.pop(index)
        process.kill()
        process.wait()

    def listening_hosts(self):
        return {
            connection.laddr.ip
            for process in (self.scheduler, *self.workers)
            for connection in psutil.net_connections()
            if connection.pid == process.pid and connection.status == psutil.CONN_LISTEN
        }


class Witness:
    """Tells which process ran a block, and leaves a file for each time it is sent or loaded."""

    def __init__(self, folder, ballast=0):
        self.folder, self.ballast = Path(folder), bytes(ballast)

    def __getstate__(self):
        self._note("sent")
        return vars(self)

    def __setstate__(self, state):
        vars(self).update(state)
        self._note("loaded")

    def __call__(self, window):
        self._note("ran")
        time.sleep(0.03)
        return window, os.getpid()

    def _note(self, event):
        (self.folder / f"{event}-{os.getpid()}-{time.monotonic_ns()}").touch()

    def count(self, event):
        return len(list(self.folder.glob(f"{event}-*")))


def surroundings(window):
    """The threads that BLAS may use, and the file that stands for QGIS."""
    return blas._library().get_threads(), Path(importlib.util.find_spec("qgis").origin).name


def large(window):
    return bytes(12 * 2**20)


def held(folder, window):
    """Runs until the test lets it go."""
    (folder / "running").touch()
    wait_until((folder / "go").exists)


def refuse(window):
    raise UserError(f"Row {window.row} will not do.")


def divide_by_zero(window):
    return window.size / 0


def die(window):
    os.kill(os.getpid(), signal.SIGKILL)
