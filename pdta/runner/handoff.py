"""What a run hands to its jobs, and what they say back, through a folder that lasts as long as the run.

Jobs read the study as it was parsed when the run began, so editing an input meanwhile cannot mix two versions.
The pickle is written and read by the same run and is never reused. Removing the folder tells the jobs to stop.
"""

from __future__ import annotations

import hashlib
import json
import os
import pickle
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from pdta.files import atomic_path
from pdta.runner.delegation import RUNS, VARIABLE
from pdta.runner.jobs import Job

if TYPE_CHECKING:
    from pdta.records.inputs import Inputs

_THIS_RUN = uuid.uuid4().hex


class Status(NamedTuple):
    state: Literal["running", "done", "refused", "failed"]  # refused: the input is wrong
    seconds: float
    messages: Sequence[str] = ()


@dataclass(frozen=True)
class Handoff:
    folder: Path

    @classmethod
    @contextmanager
    def create(cls, workdir: Path, inputs: Inputs, jobs: list[Job]) -> Iterator[Handoff]:
        os.environ[VARIABLE] = _THIS_RUN
        handoff = cls.inherited(workdir)
        try:
            with atomic_path(handoff._study) as path:
                path.write_bytes(pickle.dumps((inputs, jobs)))
            yield handoff
        finally:
            handoff.close()
            shutil.rmtree(handoff.folder, ignore_errors=True)

    @classmethod
    def inherited(cls, workdir: Path) -> Handoff:
        """Of the run that started this process."""
        return cls(workdir / RUNS / os.environ[VARIABLE])

    @property
    def workdir(self) -> Path:
        return self.folder.parents[len(Path(RUNS).parts)]

    @property
    def _study(self) -> Path:
        return self.folder / "study.pickle"

    @property
    def is_open(self) -> bool:
        return self._study.exists()

    def close(self) -> None:
        self._study.unlink(missing_ok=True)

    @cached_property
    def study(self) -> tuple[Inputs, list[Job]]:
        return pickle.loads(self._study.read_bytes())

    def post(self, job: Job, status: Status) -> None:
        """Appends, since Windows cannot replace a file that is being read. One file a job, for network drives."""
        key = hashlib.sha256(job.folder.encode()).hexdigest()[:16]
        with (self.folder / f"{key}.status").open("a", encoding="ascii") as file:
            file.write(json.dumps([job.folder, status]) + "\n")

    def statuses(self) -> dict[str, Status]:
        """The last whole line of each job that has begun, by its folder."""
        lines = [line for path in self.folder.glob("*.status") for line in path.read_bytes().split(b"\n")[-2:-1]]
        return {folder: Status(*status) for folder, status in map(json.loads, lines)}
