"""A study with the results that its last run stored, for questions that need no new run."""

from __future__ import annotations

import os
import shlex
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pdta.errors import InputError
from pdta.runner.jobs import ARRAYS, RESULTS

if TYPE_CHECKING:
    from pdta.arrays import Array

FOLDERS = {
    "regress_teardown": "locations/{location}/eifs",
    "update_posterior": "locations/{location}/posterior",
    "sample_histories": "locations/{location}/stage1",
    "assess_plan": "locations/{location}/plans/{plan}",
    "assess_aircraft": "fleet/locations/{location}",
}


class StoredStudy:
    """Reads, and never writes. Nothing worked out in its `with` block may be shown until the block has ended.

    Only the workflow's rules can say whether the results are current, and Snakemake takes as long to read them as the
    answer takes. So another process does that meanwhile, and the block ends by refusing results that are not.
    """

    def __init__(self, config: Path, workdir: Path) -> None:
        self._problem = cache(partial(_problem, config, workdir))
        if "snakemake" not in sys.modules:
            pool = ProcessPoolExecutor(1)
            self._problem = cache(pool.submit(_problem, config, workdir).result)
            pool.shutdown(wait=False)
        from pdta.records.inputs import load_inputs

        self.inputs, self.results = load_inputs(config), workdir / RESULTS
        self._read: dict[Path, dict[str, Array]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None or issubclass(kind, Exception):  # stale results explain whatever else went wrong
            self.require_current()

    def require_current(self) -> None:
        if problem := self._problem():
            raise InputError(problem) from None

    def arrays(self, stage: str, **wildcards: str) -> dict[str, Array]:
        import numpy as np

        if (path := self.results / FOLDERS[stage].format(**wildcards) / ARRAYS) not in self._read:
            with np.load(path, allow_pickle=False) as stored:
                self._read[path] = dict(stored)
        return self._read[path]

    def plans(self, location: str) -> dict[str, dict[str, Array]]:
        names = self.inputs.config.locations[location].plans
        return {plan: self.arrays("assess_plan", location=location, plan=plan) for plan in names}


def _problem(config: Path, workdir: Path) -> str:
    """Why the results are not what a run would give now, with the fix; "" if they are."""
    from pdta.runner.launch import preview

    session = preview(config, workdir.resolve())
    if (stale := next((job for job in session.jobs if job in session.stale), None)) is None:
        return ""
    where = [] if workdir.resolve() == Path.cwd() else ["--workdir", os.fspath(workdir)]
    fix = f"run `{shlex.join(['pdta', 'run', os.fspath(config), *where])}` first"
    if not (workdir / RESULTS).is_dir():
        return f"{(workdir / RESULTS).absolute()}: there are no results; {fix}, or give the run's --workdir"
    return f"The results are out of date, because {session.stale[stale]} ({stale.label}); {fix}"
