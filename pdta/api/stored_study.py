"""A study with the results that its last run stored, for questions that need no new run."""

from __future__ import annotations

import os
import shlex
from pathlib import Path

import numpy as np

from pdta.arrays import Array
from pdta.errors import InputError
from pdta.runner.jobs import RESULTS
from pdta.runner.launch import preview
from pdta.stages.context import ARRAYS


class StoredStudy:
    """Reads, and never writes."""

    def __init__(self, config: Path, workdir: Path) -> None:
        self._session, self._config = preview(config, workdir.resolve()), config
        self._read: dict[str, dict[str, Array]] = {}
        self.inputs, self.workdir = self._session.inputs, workdir
        self.results = workdir / RESULTS

    def require_current(self) -> None:
        """Refuses unless the results are what a run would give now."""
        session = self._session
        stale = next((job for job in session.jobs if job in session.stale), None)
        if stale is None:
            return
        where = [] if self.workdir.resolve() == Path.cwd() else ["--workdir", os.fspath(self.workdir)]
        fix = f"run `{shlex.join(['pdta', 'run', os.fspath(self._config), *where])}` first"
        if not self.results.is_dir():
            raise InputError(f"{self.results.absolute()}: there are no results; {fix}, or give the run's --workdir")
        raise InputError(f"The results are out of date, because {session.stale[stale]} ({stale.label}); {fix}")

    def arrays(self, stage: str, **wildcards: str) -> dict[str, Array]:
        (job,) = (job for job in self._session.jobs if job.stage == stage and job.wildcards == wildcards)
        if job.folder not in self._read:
            with np.load(self.workdir / job.folder / ARRAYS, allow_pickle=False) as stored:
                self._read[job.folder] = dict(stored)
        return self._read[job.folder]

    def plans(self, location: str) -> dict[str, dict[str, Array]]:
        names = self.inputs.config.locations[location].plans
        return {plan: self.arrays("assess_plan", location=location, plan=plan) for plan in names}
