"""How a rule's command hands its job to the preloader. Each job starts a Python for this, so it imports little."""

from __future__ import annotations

import os
import socket
import sys

RUNS = ".pdta/runs"
VARIABLE = "PDTA_RUN"  # names this run's folder in RUNS
SOCKET = "preloader"
ACCEPTED = b"+"


def delegate(receipt: str) -> int | None:
    """From the working folder, and to our own log. Returns the exit status, or None if the job was not taken on."""
    if sys.platform != "linux":
        return None
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(f"{RUNS}/{os.environ[VARIABLE]}/{SOCKET}")
            socket.send_fds(line, [os.fsencode(receipt)], [sys.stdout.fileno()])
            if line.recv(1) != ACCEPTED:
                return None
        except OSError:
            return None
        return (line.recv(1) or b"\1")[0]
