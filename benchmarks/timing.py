"""Clocks for the benchmarks."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Answer = TypeVar("Answer")

# A process of its own, so that its largest descendant belongs to this run alone.
MEASURED_RUN = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""


def best_of(repeats: int, work: Callable[[], Answer]) -> tuple[float, Answer]:
    """The least wall time of several calls, and the last answer."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - began)
    return min(times), answer


def run_workflow(config: Path) -> tuple[float, int]:
    """Seconds for `pdta run` on two cores in the config's folder, and the peak bytes of its largest process."""
    command = [sys.executable, "-m", "pdta", "run", str(config), "--workdir", str(config.parent), "--cores", "2"]
    seconds, memory = best_of(1, lambda: subprocess.check_output([sys.executable, "-c", MEASURED_RUN, *command]))
    return seconds, int(memory)
