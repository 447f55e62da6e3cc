"""A job as a process: it posts its status for the terminal, logs, and ends when its run does."""

from __future__ import annotations

import math
import os
import threading
import time
import traceback
from pathlib import Path

from pdta.errors import InputError
from pdta.runner.handoff import Handoff, Status

BLAS_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
WATCH_SECONDS = 0.05
POST_SECONDS = 0.25


def use_one_blas_thread() -> None:
    """Call before NumPy loads. Jobs fill the cores, and sums then do not depend on how many there are."""
    os.environ.update(dict.fromkeys(BLAS_VARIABLES, "1"))


def work(handoff: Handoff, receipt: str) -> int:
    """Does the job that writes this receipt, and returns the exit status."""
    began, posted = time.monotonic(), -math.inf
    threading.Thread(target=_stop_with_run, args=[handoff], daemon=True).start()
    inputs, jobs = handoff.study()
    job = next(job for name, job in jobs.items() if Path(name.receipt) == Path(receipt))

    def progress(text: str) -> None:
        nonlocal posted
        if time.monotonic() - posted > POST_SECONDS:
            posted = time.monotonic()
            print(text, flush=True)
            handoff.post(job.name, Status("running", posted - began, (text,)))

    try:
        handoff.post(job.name, Status("running", 0.0))
        print(f"{job.name.label}, digest {job.digest}", flush=True)
        from pdta.stages.execute import execute

        execute(job, inputs, Path.cwd().resolve(), progress)
    except InputError as error:
        handoff.post(job.name, Status("refused", time.monotonic() - began, error.problems))
        print(error, flush=True)
        return 2
    except Exception as error:
        traceback.print_exc()
        handoff.post(job.name, Status("failed", time.monotonic() - began, (f"{type(error).__name__}: {error}",)))
        return 1
    handoff.post(job.name, Status("done", time.monotonic() - began))
    print(f"done in {time.monotonic() - began:.1f} s", flush=True)
    return 0


def _stop_with_run(handoff: Handoff) -> None:
    """A job that outlives its run, as after `kill -9`, must not write into the next one's results."""
    while handoff.is_open:
        time.sleep(WATCH_SECONDS)
    os._exit(1)
