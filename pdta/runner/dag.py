"""Snakemake's graph of jobs, taught the four things that it has no setting for. Other workflows' jobs are left alone.

- Receipts say what is stale. Snakemake would go by modification times, and trust files of which it has no record.
- A job that follows a model check is passed over if the check keeps its verdict. Snakemake reruns all that follows.
- An output may be optional, and may be dated before its inputs.
- The folder is locked and tidied when jobs are to run, and only then. Snakemake's hooks come too late for the lock,
  and never reach a module.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import snakemake.api  # first, or the next import is circular
import snakemake.workflow
from snakemake.dag import DAG
from snakemake.io import is_flagged
from snakemake.jobs import Reason

from pdta.errors import InputError
from pdta.runner import cluster
from pdta.runner.jobs import Job
from pdta.runner.session import Driver, Session, locked

if TYPE_CHECKING:
    from pdta.runner.pipeline import Pipeline

OPTIONAL = "optional"
DEFAULT_RATE_LIMIT = (100, 1)  # jobs in so many seconds


def pipelines(workflow: Any) -> dict[Path, Pipeline]:
    snakemake.workflow.DAG = StudyDAG
    return vars(workflow).setdefault("pdta_pipelines", {})


@contextmanager
def exit_on_wrong_input() -> Iterator[None]:
    """Snakemake would wrap any other exception in a traceback and exit with 1."""
    try:
        yield
    except InputError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2) from error


class _ByReceipt(Reason):
    def __init__(self, stale: str | None) -> None:
        super().__init__()
        self.stale = stale

    def __bool__(self) -> bool:
        return bool(self.stale or self.forced or self.updated_input_run) and not self.finished

    def __str__(self) -> str:
        return f"Because {self.stale}" if self.stale else super().__str__()

    def get_names(self) -> Iterator[str]:
        return iter([self.stale]) if self.stale else super().get_names()


def _lift_rate_limit(settings: Any) -> None:
    """The default spares a cluster's queue. Its timers keep waking the scheduler, and delay its exit by a second."""
    limit = settings.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == DEFAULT_RATE_LIMIT:
        settings.max_jobs_per_timespan = None


class StudyDAG(DAG):
    def __init__(self, workflow: Any, *arguments: Any, **options: Any) -> None:
        super().__init__(workflow, *arguments, **options)
        self._pipelines = list(pipelines(workflow).values())
        self._ours: dict[str, tuple[Job, str | None]] = {}  # by receipt, each with why it is stale
        self._begun: list[Session] = []
        self._executes = workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)
        self._driver = Driver.current()
        for pipeline in self._pipelines if workflow.is_main_process else ():
            self.ignore_incomplete |= not pipeline.is_module
            with exit_on_wrong_input():
                self._open(pipeline)
            if self._executes and not (pipeline.is_module or workflow.non_local_exec):
                _lift_rate_limit(workflow.scheduling_settings)

    def _open(self, pipeline: Pipeline) -> None:
        config = pipeline.study_file(self._driver.config)
        if self._executes:
            self._driver.stack.enter_context(locked(pipeline.workdir, alone=not pipeline.is_module))
        try:
            session = pipeline.plan(config, pipeline.workdir)
        except BaseException:
            if self._executes:
                pipeline.layout.set_pages_aside(pipeline.workdir)
            raise
        for job in session.jobs:
            self._ours[(pipeline.prefix / job.receipt).as_posix()] = job, session.stale.get(job)

    def _find(self, job: Any) -> tuple[Job, str | None] | None:
        return None if job.is_group() else self._ours.get(str(job.output.get("receipt")))

    def _is_forced(self, job: Any) -> bool:
        """Its reason does not say so if an earlier job reruns too."""
        return job.rule in self.forcerules or not self.forcefiles.isdisjoint(job.output)

    def reason(self, job: Any) -> Reason:
        if job not in self._reason and (found := self._find(job)):
            self._reason[job] = _ByReceipt(found[1])
        return super().reason(job)

    async def init(self, *arguments: Any, **options: Any) -> None:
        await super().init(*arguments, **options)
        for pipeline in self._pipelines:
            if self._executes and (session := pipeline.session):
                ours = [job for job in self.needrun_jobs() if job.rule.shellcmd in pipeline.stages]
                forced = {found[0]: self._is_forced(job) for job in ours if (found := self._find(job))}
                with exit_on_wrong_input():
                    if len(forced) < len(ours):
                        raise InputError(f"{session.inputs.path}: the study has no such result; check the target")
                    if ours and self.workflow.non_local_exec:
                        cluster.check(session)
                session.choose(forced.keys(), {job for job in forced if forced[job]})
                self._driver.begin(session, is_local=not self.workflow.non_local_exec)
                self._begun.append(session)
                self.workflow.iocache.clear()  # it remembers the files that were just removed

    async def finish(self, job: Any, *arguments: Any, **options: Any) -> bool:
        more_are_ready = await super().finish(job, *arguments, **options)
        for session in self._begun:
            for finished, _ in filter(None, map(self._find, job if job.is_group() else [job])):
                session.release(finished)
            while held := next((one for one in self.ready_jobs if self._is_held(one, session)), None):
                self.register_running({held})
                await super().finish(held, *arguments, **options)
                self._len -= 1  # so that Snakemake's count still ends at 100%
        return more_are_ready

    def _is_held(self, job: Any, session: Session) -> bool:
        return bool((found := self._find(job)) and found[0] in session.held)

    async def check_and_touch_output(self, job: Any, **options: Any) -> None:
        if any(job.rule.shellcmd in pipeline.stages for pipeline in self._pipelines):
            absent = [path for path in job.output if is_flagged(path, OPTIONAL) and not Path(path).exists()]
            options["ignore_missing_output"] = options.get("ignore_missing_output") or absent or False
            options["check_output_mtime"] = False
        await super().check_and_touch_output(job, **options)
