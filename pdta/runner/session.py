"""One run in one folder, from taking the lock to giving it back. `pdta run` and bare Snakemake both go through this."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock, Timeout

from pdta.errors import InputError
from pdta.records.inputs import Inputs, load_inputs
from pdta.runner import history, recovery
from pdta.runner.graph import study_jobs
from pdta.runner.handoff import Handoff
from pdta.runner.jobs import REPORT, RESULTS, Job, JobName
from pdta.runner.receipts import remove_results, stale_jobs
from pdta.runner.sources import IS_CHECKOUT, PACKAGE

LOCK = ".pdta/lock"


@dataclass(frozen=True)
class Session:
    workdir: Path
    inputs: Inputs
    jobs: dict[JobName, Job]
    stale: dict[JobName, str]  # the jobs that must run, and why
    handoff: Handoff | None = None  # None when only looking

    def clear_outdated(self) -> None:
        """Called as the first job is about to start, so that a failure leaves no old number among the new."""
        recovery.set_report_aside(self.workdir)
        recovery.remove_abandoned(self.jobs, self.workdir)
        for name in self.stale:
            remove_results(name, self.workdir)

    def input_problems(self) -> list[str]:
        """What jobs found wrong with the input, which only a calculation could show."""
        statuses = self.handoff.statuses() if self.handoff else {}
        return [text for _, status in sorted(statuses.items()) if status.state == "refused" for text in status.messages]


def find_config(given: Path | None) -> Path:
    """A folder stands for the study in it, laid out as in the checkout or as `pdta init` writes it."""
    path = given or Path()
    if not path.is_dir():
        return path
    usual, flat = path / "config" / "config.yaml", path / "config.yaml"
    return flat if flat.exists() and not usual.exists() else usual


def preview(config: Path, workdir: Path) -> Session:
    """What a run would do. Writes nothing."""
    inputs = load_inputs(config)
    if endangered := [file.path for file in inputs.files if recovery.is_overwritten(file.path, workdir)]:
        raise InputError(
            f"{path}: this input lies where the run writes; move it out of {RESULTS}/, or choose another --workdir"
            for path in endangered
        )
    jobs = study_jobs(inputs, workdir)
    stale = stale_jobs(jobs, workdir)
    if not history.compare(inputs, workdir).is_recorded:
        stale.setdefault(REPORT, "the history has no snapshot of these inputs")
    return Session(workdir, inputs, jobs, stale)


@contextmanager
def open_session(config: Path, workdir: Path) -> Iterator[Session]:
    with _locked(workdir):
        recovery.clear_leftovers(workdir)
        try:
            seen = preview(config, workdir)
        except BaseException:
            recovery.set_report_aside(workdir)
            raise
        if seen.stale:
            recovery.set_report_aside(workdir)
        # Snakemake misses damaged files, and trusts results of which it has no record. A missing output it sees.
        for name in seen.stale:
            (workdir / name.receipt).unlink(missing_ok=True)
        handoff = Handoff.create(workdir, seen.inputs, seen.jobs)
        _share_checkout()
        try:
            with _preloader(workdir, sorted({name.stage for name in seen.stale})):
                yield replace(seen, handoff=handoff)
        finally:
            handoff.close()
            shutil.rmtree(handoff.folder, ignore_errors=True)


def _share_checkout() -> None:
    """Snakemake imports the checkout beside its Snakefile, installed or not. Jobs must run that same code."""
    if IS_CHECKOUT:
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))


@contextmanager
def _preloader(workdir: Path, stages: list[str]) -> Iterator[None]:
    """Started now, so that it imports the stages while Snakemake is still starting."""
    if not stages or sys.platform != "linux":
        yield
        return
    command = [sys.executable, "-P", "-m", "pdta.stages.preloader", str(os.getpid()), *stages]
    with subprocess.Popen(command, cwd=workdir, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def _locked(workdir: Path) -> Iterator[None]:
    """The operating system frees this lock when its holder dies, however it dies."""
    (workdir / LOCK).parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(workdir / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print(f"Another run is using {workdir}; waiting for it to end.", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
