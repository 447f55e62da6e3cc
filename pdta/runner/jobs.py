"""A job is one rule applied to one location or plan, as read from the Snakefile."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

RESULTS = "results"
LOGS = f"{RESULTS}/logs"
HISTORY = "history"
RECEIPT = ".receipt.json"
ARRAYS = "arrays.npz"


@dataclass(frozen=True)
class Job:
    """Its paths are relative to the working folder."""

    stage: str  # names a rule, and a module of pdta.stages
    folder: str
    parts: dict[str, str] = field(hash=False)  # a digest of each thing that it reads, under the words that users see
    wildcards: dict[str, str] = field(compare=False)
    title: str = field(compare=False)
    log: str = field(compare=False)
    outputs: tuple[str, ...] = field(compare=False)  # names in the folder, the optional ones included
    upstream: tuple[Job, ...] = field(compare=False, repr=False)
    # The one of those, if any, whose evidence reaches this job only through the verdict of a model check.
    check: Job | None = field(default=None, compare=False, repr=False)

    @property
    def location(self) -> str:
        return self.wildcards.get("location", "")

    @property
    def plan(self) -> str:
        return self.wildcards.get("plan", "")

    @property
    def label(self) -> str:
        return f"{self.location}: {self.title}" if self.location else self.title

    @property
    def receipt(self) -> str:
        return f"{self.folder}/{RECEIPT}"

    @cached_property
    def digest(self) -> str:
        return self.digest_without(())

    def digest_without(self, unread: Collection[str]) -> str:
        parts = {name: part for name, part in self.parts.items() if name not in unread}
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

    def files(self, workdir: Path) -> list[Path]:
        """The result files that are there now. The report shares its folder with whatever else users keep there."""
        folder = workdir / self.folder
        paths = [folder / name for name in self.outputs] if self.folder == RESULTS else folder.glob("*")
        return sorted(path for path in paths if path.is_file() and not path.name.startswith("."))
