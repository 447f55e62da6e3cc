"""Runs one job's stage and vouches for its files."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from pathlib import Path

from pdta.records.inputs import Inputs
from pdta.runner.jobs import Job
from pdta.runner.receipts import remove_results, write_receipt
from pdta.stages.context import Context


def execute(job: Job, inputs: Inputs, workdir: Path, progress: Callable[[str], None]) -> None:
    stage = importlib.import_module(f"pdta.stages.{job.name.stage}")
    remove_results(job.name, workdir)
    stage.run(Context(inputs, job.name, workdir, progress))
    write_receipt(job, workdir)
