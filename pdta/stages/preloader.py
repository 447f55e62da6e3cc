"""Imports the stages once for a whole run, and forks a process for each job.

Importing takes longer than most jobs do. This only saves time: on a cluster, on a system other than Linux, or if
anything here fails, each job imports for itself.
"""

from __future__ import annotations

import gc
import importlib
import os
import signal
import socket
import sys
import threading
from contextlib import suppress

from pdta.runner.handoff import RUNS, Handoff
from pdta.stages.worker import use_one_blas_thread, work

ACCEPTED = b"+"
IDLE_SECONDS = 0.5


def _address(handoff: Handoff) -> str:
    """Relative to the working folder, since a socket's path may have only about 100 bytes."""
    return f"{RUNS}/{handoff.folder.name}/preloader"


def delegate(handoff: Handoff, receipt: str) -> int | None:
    """Has the preloader do a job, writing to our own log. Returns its exit status, or None if it was not taken on."""
    if sys.platform != "linux" or not handoff.is_local:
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


def _serve(parent: int, stages: list[str]) -> None:
    use_one_blas_thread()
    handoff, listener = Handoff.inherited(), socket.socket(socket.AF_UNIX)
    listener.bind(_address(handoff))
    listener.listen(socket.SOMAXCONN)  # jobs queue while the imports run
    listener.settimeout(IDLE_SECONDS)
    for module in ("execute", *stages):
        importlib.import_module(f"pdta.stages.{module}")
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
    _serve(int(sys.argv[1]), sys.argv[2:])
