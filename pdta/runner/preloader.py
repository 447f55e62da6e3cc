"""Imports the stages once for a whole run, and forks a process for each job.

Importing takes longer than most jobs do. This only saves time: on a cluster, on a system other than Linux, or if
anything here fails, each job imports for itself.
"""

from __future__ import annotations

import gc
import importlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pdta.runner.handoff import Handoff
from pdta.runner.worker import use_one_blas_thread, work

ACCEPTED = b"+"
IDLE_SECONDS = 0.5


def _address(handoff: Handoff) -> str:
    """Relative, since a socket's path may have only about 100 bytes."""
    return os.path.relpath(handoff.folder / "preloader")


class Preloader:
    """Starts on what every stage needs at once, and is told the rest by `serve`."""

    def __enter__(self) -> Preloader:
        self._process = None
        if sys.platform == "linux":
            self._listener = socket.socket(socket.AF_UNIX)
            command = [sys.executable, "-P", "-m", __name__, str(os.getpid()), str(number := self._listener.fileno())]
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, pass_fds=[number]
            )
        return self

    def serve(self, handoff: Handoff, stages: Iterable[str]) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError), self._listener, self._process.stdin as orders:
                self._listener.bind(_address(handoff))
                self._listener.listen(socket.SOMAXCONN)  # jobs queue while the imports run
                orders.write(json.dumps([str(handoff.folder), sorted(stages)]).encode())

    def __exit__(self, *error: object) -> None:
        if self._process:
            with self._listener, self._process:
                self._process.kill()


def delegate(handoff: Handoff, receipt: str) -> int | None:
    """Has the preloader do a job, writing to our own log. Returns its exit status, or None if it was not taken on."""
    if sys.platform != "linux":
        return None
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(_address(handoff))
            socket.send_fds(line, [os.fsencode(receipt)], [sys.stdout.fileno()])
            if line.recv(1) != ACCEPTED:
                return None
        except OSError:
            return None
        return (line.recv(1) or b"\1")[0]


def _serve(parent: int, listener: socket.socket) -> None:
    use_one_blas_thread()
    importlib.import_module("pdta.stages.context")
    folder, stages = json.load(sys.stdin)
    handoff = Handoff(Path(folder))
    listener.settimeout(IDLE_SECONDS)
    for stage in stages:
        importlib.import_module(f"pdta.stages.{stage}")
    gc.freeze()  # or each job's collector would touch, and so copy, every imported object
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    while os.getppid() == parent:
        with suppress(TimeoutError), listener.accept()[0] as line:
            if os.fork() == 0:
                try:
                    listener.close()
                    _do_job(handoff, line)
                finally:
                    os._exit(0)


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
