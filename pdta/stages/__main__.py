"""The process behind every rule: `python -m pdta.stages RECEIPT THREADS`, in the working folder."""

from __future__ import annotations

import math
import os
import sys
import threading
import time
from pathlib import Path

from pdta.errors import InputError
from pdta.runner.handoff import Handoff, Status

BLAS_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
WATCH_SECONDS = 0.05
POST_SECONDS = 0.25


def _stop_with_run(handoff: Handoff) -> None:
    """A job that outlives its run, as after `kill -9`, must not write into the next one's results."""
    while handoff.is_open:
        time.sleep(WATCH_SECONDS)
    os._exit(1)


def main(receipt: str, threads: str) -> int:
    # Set before NumPy loads. Jobs fill the cores, and sums then do not depend on how many there are.
    os.environ.update(dict.fromkeys(BLAS_VARIABLES, "1"))
    began, posted = time.monotonic(), -math.inf
    handoff = Handoff.inherited()
    threading.Thread(target=_stop_with_run, args=[handoff], daemon=True).start()
    inputs, jobs = handoff.study()
    job = next(job for name, job in jobs.items() if Path(name.receipt) == Path(receipt))

    def progress(text: str) -> None:
        nonlocal posted
        if time.monotonic() - posted > POST_SECONDS:
            posted = time.monotonic()
            print(text, flush=True)
            handoff.post(job.name, Status("running", posted - began, (text,)))

    handoff.post(job.name, Status("running", 0.0))
    print(f"{job.name.label}, digest {job.digest}", flush=True)
    try:
        from pdta.stages.execute import execute

        execute(job, inputs, Path.cwd().resolve(), int(threads), progress)
    except InputError as error:
        handoff.post(job.name, Status("refused", time.monotonic() - began, tuple(error.problems)))
        print(error)
        return 2
    except Exception as error:
        handoff.post(job.name, Status("failed", time.monotonic() - began, (f"{type(error).__name__}: {error}",)))
        raise
    handoff.post(job.name, Status("done", time.monotonic() - began))
    print(f"done in {time.monotonic() - began:.1f} s")
    return 0


sys.exit(main(*sys.argv[1:]))
