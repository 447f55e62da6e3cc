"""A job is one stage applied to one location or plan. This says what it is called and where its files go."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

RESULTS = "results"
LOGS = f"{RESULTS}/logs"
RECEIPT = ".receipt.json"
REPORT_FILES = ("report.html", "tables.xlsx", "study.json", "manifest.json", "changes.json")


class Stage(NamedTuple):
    title: str
    folder: str


# Each key names a module of pdta.stages and a rule of the workflow.
STAGES = {
    "regress_teardown": Stage("regression", "results/locations/{location}/eifs"),
    "update_posterior": Stage("posterior", "results/locations/{location}/posterior"),
    "sample_histories": Stage("stage 1", "results/locations/{location}/stage1"),
    "describe_model": Stage("model curves", "results/locations/{location}/model"),
    "assess_plan": Stage("plan", "results/locations/{location}/plans/{plan}"),
    "assess_aircraft": Stage("aircraft", "results/fleet/locations/{location}"),
    "total_fleet": Stage("fleet totals", "results/fleet"),
    "write_report": Stage("report", RESULTS),
}


class JobName(NamedTuple):
    """Its paths are relative to the working folder."""

    stage: str
    location: str = ""
    plan: str = ""

    @property
    def folder(self) -> str:
        return STAGES[self.stage].folder.format(location=self.location, plan=self.plan)

    @property
    def receipt(self) -> str:
        return f"{self.folder}/{RECEIPT}"

    @property
    def log(self) -> str:
        return "/".join(filter(None, (LOGS, *self))) + ".log"

    @property
    def label(self) -> str:
        what = f"{STAGES[self.stage].title} {self.plan}".strip()
        return f"{self.location}: {what}" if self.location else what

    def files(self, workdir: Path) -> list[Path]:
        """The result files that are there now. The report shares its folder with whatever else users keep there."""
        folder = workdir / self.folder
        paths = [folder / name for name in REPORT_FILES] if self == REPORT else folder.glob("*")
        return sorted(path for path in paths if path.is_file() and not path.name.startswith("."))


REPORT = JobName("write_report")


@dataclass(frozen=True)
class Job:
    name: JobName
    parts: dict[str, str]  # a digest of each thing that the results depend on, under the words that users see
    upstream: tuple[JobName, ...]

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.parts, sort_keys=True).encode()).hexdigest()
