"""Imports the stages once for a whole run, and forks a process for each job.

Importing takes longer than most jobs do. This only saves time: on a cluster, on a system other than Linux, or if
anything here fails, each job imports for itself.
"""

from __future__ import annotations

import gc
import importlib
import os
import pkgutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from pdta.runner.delegation import ACCEPTED, SOCKET
from pdta.runner.handoff import Handoff
from pdta.runner.worker import use_one_blas_thread, work

IDLE_SECONDS = 0.5
# What most runs need, and is imported only where it is used.
LATE_IMPORTS = ("encodings.cp437", "h5netcdf.legacyapi", "scipy.optimize")
# glibc would give each large array back to the system, and fault its pages in again for the next.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}


class Preloader:
    """Starts to import at once, and takes jobs after `serve`."""

    def __enter__(self) -> Preloader:
        self._process = None
        if sys.platform == "linux":
            self._listener = socket.socket(socket.AF_UNIX)
            command = [sys.executable, "-P", "-m", __name__, str(os.getpid()), str(number := self._listener.fileno())]
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[number],
                env=KEEP_MEMORY | os.environ,
            )
        return self

    def serve(self, handoff: Handoff) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError), self._listener, self._process.stdin as orders:
                self._listener.bind(os.path.relpath(handoff.folder / SOCKET))  # it may have only about 100 bytes
                self._listener.listen(socket.SOMAXCONN)  # jobs queue while the imports run
                orders.write(os.fsencode(handoff.folder))

    def __exit__(self, *error: object) -> None:
        if self._process:
            with self._listener, self._process:
                self._process.kill()


def _import_all() -> None:
    stages = pkgutil.iter_modules(importlib.import_module("pdta.stages").__path__, "pdta.stages.")
    for name in (*(stage.name for stage in stages), *LATE_IMPORTS):
        with suppress(ImportError):  # the job that needs it will say so
            if warm_up := getattr(importlib.import_module(name), "warm_up", None):
                warm_up()
    # emcee takes half a second to import scipy.stats, for a move that no job makes, and does without if it cannot.
    if "scipy.stats" not in sys.modules:
        sys.modules["scipy.stats"] = None  # type: ignore[assignment]
        with suppress(ImportError):
            importlib.import_module("emcee")
        del sys.modules["scipy.stats"]


def _serve(parent: int, listener: socket.socket) -> None:
    use_one_blas_thread()
    gc.disable()  # imports leave little to collect
    _import_all()
    if not (folder := os.fsdecode(sys.stdin.buffer.read())):
        return
    handoff = Handoff(Path(folder))
    handoff.study  # noqa: B018 (read once, for all jobs)
    listener.settimeout(IDLE_SECONDS)
    gc.freeze()  # or each job's collector would touch, and so copy, every imported object
    gc.enable()
    signal.signal(signal.SIGCHLD, _reap)
    while os.getppid() == parent:
        with suppress(TimeoutError), listener.accept()[0] as line:
            if os.fork() == 0:
                try:
                    listener.close()
                    _do_job(handoff, line)
                finally:
                    os._exit(0)


def _reap(*_: object) -> None:
    """Jobs that are waited for leave no zombies, and count in the time and memory that the system reports of a run."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _do_job(handoff: Handoff, line: socket.socket) -> None:
    def stop_with_caller() -> None:
        line.recv(1)
        os._exit(1)

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    receipt, (log,), *_ = socket.recv_fds(line, 4096, 1)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(log, stream.fileno())
    line.sendall(ACCEPTED)
    threading.Thread(target=stop_with_caller, daemon=True).start()
    line.sendall(bytes([work(handoff, os.fsdecode(receipt))]))


if __name__ == "__main__":
    _serve(int(sys.argv[1]), socket.socket(fileno=int(sys.argv[2])))
