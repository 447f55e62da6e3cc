"""The history: a snapshot of each run whose inputs differed from those before, kept outside results/."""

from __future__ import annotations

import gzip
import json
import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdta.files import write_bytes
from pdta.records.inputs import Inputs
from pdta.runner.digests import digest
from pdta.runner.jobs import HISTORY

FORMAT = 1
_KEYS = {"format", "time", "config", "title", "digest", "inputs", "findings", "parameters", "fleet", "limit_flights"}

Snapshot = dict[str, Any]


@dataclass(frozen=True)
class Comparison:
    """Where the present inputs stand in the history."""

    is_recorded: bool  # the newest snapshot is of these inputs
    earlier: Snapshot | None  # the newest snapshot of other inputs
    unreadable: list[Path]

    @property
    def earlier_time(self) -> str | None:
        return self.earlier["time"] if self.earlier else None


def identity(inputs: Inputs, workdir: Path) -> Snapshot:
    """The part of a snapshot that says which study it is of, and which version of it."""
    return {
        "format": FORMAT,
        "config": config_path(inputs, workdir),
        "title": inputs.config.title,
        "digest": digest(inputs.config, inputs),
        "inputs": input_files(inputs),
    }


def compare(inputs: Inputs, workdir: Path) -> Comparison:
    present = identity(inputs, workdir)
    is_recorded, unreadable = False, []
    for path in reversed(_snapshots(workdir).values()):
        snapshot = _read(path)
        if snapshot is None:
            unreadable.append(path)
        elif snapshot["config"] != present["config"] and snapshot["title"] != present["title"]:
            continue  # another study that was run in this folder
        # A version with more keys or columns gives the same files another digest.
        elif snapshot["digest"] != present["digest"] and snapshot["inputs"] != present["inputs"]:
            return Comparison(is_recorded, snapshot, unreadable)
        else:
            is_recorded = True
    return Comparison(is_recorded, None, unreadable)


def last_programme(inputs: Inputs, workdir: Path) -> list[dict[str, Any]]:
    """The bookings of the newest snapshot of other inputs. A run never follows itself, so a rerun changes nothing."""
    return (compare(inputs, workdir).earlier or {}).get("programme", [])


def append(snapshot: Snapshot, workdir: Path) -> None:
    number = max(_snapshots(workdir), default=0) + 1
    text = json.dumps(snapshot, ensure_ascii=False, allow_nan=False)
    write_bytes(workdir / HISTORY / f"{number:04d}.json.gz", gzip.compress(text.encode(), compresslevel=3))


def input_files(inputs: Inputs) -> list[dict[str, str]]:
    """With paths as the config gives them, so that moving a study changes nothing."""
    return [{"path": _relative(file.path, inputs.path.parent), "sha256": file.sha256} for file in inputs.files]


def config_path(inputs: Inputs, workdir: Path) -> str:
    inside = inputs.path.is_relative_to(workdir)
    return (inputs.path.relative_to(workdir) if inside else inputs.path).as_posix()


def _relative(path: Path, start: Path) -> str:
    return Path(os.path.relpath(path, start) if path.drive == start.drive else path).as_posix()


def _snapshots(workdir: Path) -> dict[int, Path]:
    named = ((path.name.removesuffix(".json.gz"), path) for path in (workdir / HISTORY).glob("*.json.gz"))
    return dict(sorted((int(stem), path) for stem, path in named if stem.isdecimal()))


def _read(path: Path) -> Snapshot | None:
    try:
        snapshot = json.loads(gzip.decompress(path.read_bytes()))
    except (OSError, EOFError, ValueError, zlib.error):
        return None
    return (
        snapshot if isinstance(snapshot, dict) and snapshot.get("format") == FORMAT and set(snapshot) >= _KEYS else None
    )
