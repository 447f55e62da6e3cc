"""A job as a process: it posts its status for the terminal, logs, and ends when its run does."""

from __future__ import annotations

import gc
import importlib
import math
import os
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from pdta.errors import InputError
from pdta.runner.handoff import Handoff, Status
from pdta.runner.jobs import Job
from pdta.runner.receipts import remove_results, write_receipt

if TYPE_CHECKING:
    from pdta.records.inputs import Inputs

BLAS_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
WATCH_SECONDS = 0.05
POST_SECONDS = 0.25
# New objects. At the default of 700 the collector takes a quarter of a large job; at many more, dead arrays pile up.
COLLECT_AFTER = 10_000


def use_one_blas_thread() -> None:
    """Call before NumPy loads. Jobs fill the cores, and sums then do not depend on how many there are."""
    os.environ.update(dict.fromkeys(BLAS_VARIABLES, "1"))


def execute(job: Job, inputs: Inputs, workdir: Path, progress: Callable[[str], None]) -> None:
    """Runs the job's stage, which is found by name in the layer above, and vouches for its files."""
    context, stage = (importlib.import_module(f"pdta.stages.{name}") for name in ("context", job.stage))
    remove_results(job, workdir)
    stage.run(context.Context(inputs, job, workdir, progress))
    write_receipt(job, workdir)


def work(handoff: Handoff, receipt: str) -> int:
    """Does the job that writes this receipt, and returns the exit status."""
    began, posted = time.monotonic(), -math.inf
    gc.set_threshold(COLLECT_AFTER)
    threading.Thread(target=_stop_with_run, args=[handoff], daemon=True).start()
    inputs, jobs = handoff.study
    job = next(job for job in jobs if Path(job.receipt) == Path(receipt))

    def progress(text: str) -> None:
        nonlocal posted
        if time.monotonic() - posted > POST_SECONDS:
            posted = time.monotonic()
            print(text, flush=True)
            handoff.post(job, Status("running", posted - began, (text,)))

    try:
        handoff.post(job, Status("running", 0.0))
        print(f"{job.label}, digest {job.digest}", flush=True)
        execute(job, inputs, handoff.workdir, progress)
    except InputError as error:
        handoff.post(job, Status("refused", time.monotonic() - began, error.problems))
        print(error, flush=True)
        return 2
    except Exception as error:
        traceback.print_exc()
        handoff.post(job, Status("failed", time.monotonic() - began, (f"{type(error).__name__}: {error}",)))
        return 1
    handoff.post(job, Status("done", time.monotonic() - began))
    print(f"done in {time.monotonic() - began:.1f} s", flush=True)
    return 0


def _stop_with_run(handoff: Handoff) -> None:
    """A job that outlives its run, as after `kill -9`, must not write into the next one's results."""
    while handoff.is_open:
        time.sleep(WATCH_SECONDS)
    os._exit(1)
