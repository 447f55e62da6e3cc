"""What a run hands to its jobs, and what they say back, through a folder that lasts as long as the run.

Jobs read the study as it was parsed when the run began, so editing an input meanwhile cannot mix two versions.
The pickle is written and read by the same run and is never reused. Removing the folder tells the jobs to stop.
"""

from __future__ import annotations

import hashlib
import json
import os
import pickle
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from pdta.files import atomic_path
from pdta.runner.jobs import Job, JobName

if TYPE_CHECKING:
    from pdta.records.inputs import Inputs

RUNS = ".pdta/runs"
VARIABLE = "PDTA_RUN"


class Status(NamedTuple):
    state: Literal["running", "done", "refused", "failed"]  # refused: the input is wrong
    seconds: float
    messages: Sequence[str] = ()


@dataclass(frozen=True)
class Handoff:
    folder: Path

    @classmethod
    def create(cls, workdir: Path, inputs: Inputs, jobs: dict[JobName, Job]) -> Handoff:
        name = os.environ[VARIABLE] = uuid.uuid4().hex
        handoff = cls(workdir / RUNS / name)
        with atomic_path(handoff._study) as path:
            path.write_bytes(pickle.dumps((inputs, jobs)))
        return handoff

    @classmethod
    def inherited(cls) -> Handoff:
        """The run that started this process, in whose working folder it stands."""
        return cls(Path(RUNS, os.environ[VARIABLE]).absolute())

    @property
    def _study(self) -> Path:
        return self.folder / "study.pickle"

    @property
    def is_open(self) -> bool:
        return self._study.exists()

    @property
    def is_local(self) -> bool:
        """Whether jobs run beside the run itself, and not in a cluster's allocations."""
        return (self.folder / "local").exists()

    def mark_local(self) -> None:
        (self.folder / "local").touch()

    def close(self) -> None:
        self._study.unlink(missing_ok=True)

    def study(self) -> tuple[Inputs, dict[JobName, Job]]:
        return pickle.loads(self._study.read_bytes())

    def post(self, name: JobName, status: Status) -> None:
        """Appends, since Windows cannot replace a file that is being read. One file a job, for network drives."""
        key = hashlib.sha256(name.folder.encode()).hexdigest()[:16]
        with (self.folder / f"{key}.status").open("a", encoding="ascii") as file:
            file.write(json.dumps([name, status]) + "\n")

    def statuses(self) -> dict[JobName, Status]:
        """The last whole line of each job that has begun."""
        lines = [line for path in self.folder.glob("*.status") for line in path.read_bytes().split(b"\n")[-2:-1]]
        return {JobName(*name): Status(*status) for name, status in map(json.loads, lines)}
