"""One run in one folder, from taking the lock to giving it back. `pdta run` and bare Snakemake both go through this."""

from __future__ import annotations

import atexit
import os
import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from filelock import FileLock, Timeout

from pdta.errors import InputError
from pdta.runner.handoff import Handoff
from pdta.runner.jobs import RESULTS, Job
from pdta.runner.preloader import Preloader
from pdta.runner.receipts import FOLLOWS, remove_results, stale_jobs
from pdta.runner.recovery import Layout, clear_leftovers, clear_snakemake_marks
from pdta.runner.sources import IS_CHECKOUT, PACKAGE

if TYPE_CHECKING:
    from pdta.records.inputs import Inputs

LOCK = ".pdta/lock"


@dataclass
class Session:
    workdir: Path
    inputs: Inputs
    jobs: list[Job]  # each after those that it needs, so the report is last
    layout: Layout
    stale: dict[Job, str]  # the jobs that must run, and why
    held: set[Job]  # those that are reused if the model check, which is to rerun, keeps its verdict
    chosen: Collection[Job] = ()  # by Snakemake, the held ones included
    running: list[Job] = field(default_factory=list)  # those of them that do run
    handoff: Handoff | None = None  # once jobs run

    @classmethod
    def of(cls, workdir: Path, inputs: Inputs, jobs: list[Job], layout: Layout) -> Session:
        from pdta.runner import history  # and so pandas, which the preloader should not have to wait for

        if endangered := [file.path for file in inputs.files if layout.overwrites(file.path, workdir)]:
            raise InputError(
                f"{path}: this input lies where the run writes; move it out of {RESULTS}/, or choose another --workdir"
                for path in endangered
            )
        stale = stale_jobs(jobs, workdir)
        if not history.compare(inputs, workdir).is_recorded:
            stale.setdefault(jobs[-1], "the history has no snapshot of these inputs")
        held = {job for job in jobs if job.check in stale and job not in stale}
        return cls(workdir, inputs, jobs, layout, stale, held)

    def choose(self, chosen: Collection[Job], forced: Collection[Job]) -> None:
        """Takes the jobs that Snakemake means to run, and those of them that it was told to run."""
        for job in self.jobs:
            awaited = job.check if job in self.held else None
            if any(other in self.stale for other in job.upstream if other != awaited):
                self.stale.setdefault(job, FOLLOWS)
            elif job in (forced if awaited else chosen):
                self.stale.setdefault(job, "Snakemake was told to")
        self.chosen = chosen
        self.held -= self.stale.keys()
        self.running = [job for job in self.jobs if job in chosen and job not in self.held]

    def release(self, check: Job) -> None:
        """The check has rerun. What was held for it, and made under another verdict, must run after all."""
        outdated = stale_jobs([job for job in self.jobs if job in self.held and job.check == check], self.workdir)
        for job in outdated:
            remove_results(job, self.workdir)
        self.stale |= outdated
        self.held -= outdated.keys()
        self.running += [job for job in outdated if job in self.chosen]

    def clear_outdated(self) -> None:
        """Before the first job starts, so that a failure leaves no old number among the new."""
        self.layout.set_pages_aside(self.workdir)
        self.layout.remove_abandoned(self.jobs, self.workdir)
        for job in self.stale:
            remove_results(job, self.workdir)

    def input_problems(self) -> list[str]:
        """What jobs found wrong with the input, which only a calculation could show."""
        statuses = self.handoff.statuses() if self.handoff else {}
        return [text for _, status in sorted(statuses.items()) if status.state == "refused" for text in status.messages]


class Driver:
    """Whoever started Snakemake. `pdta run` installs its own, which names the study and speaks to the terminal."""

    installed: ClassVar[Driver | None] = None

    def __init__(self, config: Path | None = None) -> None:
        self.config = config
        self.stack = ExitStack()  # holds the lock and the helpers of the run
        self.preloader: Preloader | None = None
        if IS_CHECKOUT:  # Snakemake imports the checkout beside its Snakefile, installed or not. So must the jobs.
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")]))

    @classmethod
    def current(cls) -> Driver:
        if Driver.installed is None:
            Driver.installed = Driver()
            atexit.register(Driver.installed.stack.close)
        return Driver.installed

    def begin(self, session: Session, is_local: bool) -> None:
        """The folder is locked, and Snakemake is about to run the session's jobs."""
        if not session.running:
            return
        session.clear_outdated()
        session.handoff = self.stack.enter_context(Handoff.create(session.workdir, session.inputs, session.jobs))
        if is_local:
            preloader, self.preloader = self.preloader or self.stack.enter_context(Preloader()), None
            preloader.serve(session.handoff)


def find_config(given: Path | None) -> Path:
    """A folder stands for the study in it, laid out as in the checkout or as `pdta init` writes it."""
    path = given or Path()
    if not path.is_dir():
        return path
    usual, flat = path / "config" / "config.yaml", path / "config.yaml"
    return flat if flat.exists() and not usual.exists() else usual


@contextmanager
def locked(workdir: Path, alone: bool = True) -> Iterator[None]:
    """The operating system frees this lock when its holder dies. `alone`: no other workflow uses .snakemake/."""
    (workdir / LOCK).parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(workdir / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print(f"Another run is using {workdir}; waiting for it to end.", file=sys.__stderr__, flush=True)
        lock.acquire()
    try:
        clear_leftovers(workdir)
        if alone:
            clear_snakemake_marks(workdir)
        yield
    finally:
        lock.release()
