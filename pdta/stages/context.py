"""What a stage is given, and how it reads and writes stored results."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pdta.analysis.result import Result
from pdta.files import atomic_path, read_csv, write_csv, write_json
from pdta.records.inputs import Inputs
from pdta.runner.jobs import ARRAYS, Job


@dataclass(frozen=True)
class Context:
    inputs: Inputs
    job: Job
    workdir: Path
    progress: Callable[[str], None]

    @property
    def folder(self) -> Path:
        return self.workdir / self.job.folder

    def arrays(self, stage: str, **wildcards: str) -> dict[str, np.ndarray]:
        """What a job among the rule's inputs stored. Give wildcards, such as `plan=`, to choose among several."""
        with np.load(self._folder_of(stage, wildcards) / ARRAYS, allow_pickle=False) as stored:
            return dict(stored)

    def table(self, stage: str, name: str, **wildcards: str) -> pd.DataFrame:
        """A table that such a job wrote."""
        return read_csv(self._folder_of(stage, wildcards) / f"{name}.csv")

    def _folder_of(self, stage: str, wildcards: dict[str, str]) -> Path:
        found = [job for job in self.job.upstream if job.stage == stage and wildcards.items() <= job.wildcards.items()]
        if len(found) != 1:
            raise LookupError(f"rule {self.job.stage} has {len(found)} inputs from {stage} with {wildcards}, not one")
        return self.workdir / found[0].folder

    def save(self, result: Result) -> None:
        for name, table in result.tables.items():
            write_csv(self.folder / f"{name}.csv", table, sync=False)
        write_json(self.folder / "notes.json", [asdict(note) for note in result.notes], sync=False)
        with atomic_path(self.folder / ARRAYS) as path, path.open("wb") as file:
            np.savez(file, allow_pickle=False, **result.arrays)
