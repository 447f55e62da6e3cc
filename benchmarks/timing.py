"""Clocks for the benchmarks, and the first release as a baseline."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

Answer = TypeVar("Answer")

CHECKOUT = Path(__file__).parents[1]
RELEASE = "37913e4"
BASELINE = "release 0.1.0"

# A process of its own, so that its largest descendant belongs to this run alone.
MEASURED_RUN = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""


class Run(NamedTuple):
    seconds: float
    memory: int  # the peak bytes of the largest process; the release does not wait for its jobs, so they do not count
    output: str


def best_of(repeats: int, work: Callable[[], Answer]) -> tuple[float, Answer]:
    """The least wall time of several calls, and the last answer."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - began)
    return min(times), answer


def run_python(arguments: Sequence[str], release: bool = False) -> Run:
    """Runs the interpreter on this checkout's package, or on the release's."""
    home = _release().name if release else str(CHECKOUT)
    command = [sys.executable, "-c", MEASURED_RUN, sys.executable, *arguments]
    settings = os.environ | {"PYTHONPATH": home}
    seconds, printed = best_of(1, lambda: subprocess.check_output(command, cwd=home, env=settings, text=True))
    output, _, memory = printed.rstrip().rpartition("\n")
    return Run(seconds, int(memory), output)


def run_workflow(config: Path, release: bool = False) -> Run:
    """`pdta run` on two cores, in the config's folder."""
    return run_python(["-m", "pdta", "run", str(config), "--workdir", str(config.parent), "--cores", "2"], release)


@cache
def _release() -> tempfile.TemporaryDirectory[str]:
    """The release's files from git, compiled so that its first run pays no more than ours."""
    folder = tempfile.TemporaryDirectory()
    files = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True)
    if files.returncode:
        sys.exit(
            f"The baseline is commit {RELEASE}, which this checkout lacks. Run the benchmarks in a full git clone."
        )
    subprocess.run(["tar", "-x", "-C", folder.name], input=files.stdout, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", f"{folder.name}/pdta"], check=True)
    return folder
