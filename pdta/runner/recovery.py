"""Tidying the working folder: what an interrupted run left behind, and results that no longer hold.

Only the holder of the folder's lock may call these.
"""

from __future__ import annotations

import shutil
from collections.abc import Collection
from pathlib import Path

from pdta.files import PARTIAL, read_json
from pdta.runner.handoff import RUNS
from pdta.runner.history import HISTORY
from pdta.runner.jobs import LOGS, REPORT_FILES, RESULTS, JobName

SET_ASIDE = {"report.html": "report.outdated.html", "tables.xlsx": "tables.outdated.xlsx"}
STAGE_TREES = (f"{RESULTS}/locations", f"{RESULTS}/fleet")


def clear_leftovers(workdir: Path) -> None:
    """Receipts say what is finished, so Snakemake's own locks and marks can go. Orphaned jobs stop without RUNS."""
    for folder in (RUNS, ".snakemake/locks", ".snakemake/incomplete"):
        shutil.rmtree(workdir / folder, ignore_errors=True)
    for folder in (RESULTS, HISTORY):
        for path in (workdir / folder).rglob(f".*{PARTIAL}"):
            path.unlink(missing_ok=True)
    for record in (workdir / ".snakemake/metadata").rglob("*"):
        if record.is_file() and not _is_readable(record):
            record.unlink()


def set_report_aside(workdir: Path) -> None:
    """From here until a run succeeds, nothing is called report.html."""
    results = workdir / RESULTS
    for name, outdated in SET_ASIDE.items():
        if (results / name).exists():
            (results / name).replace(results / outdated)


def remove_outdated_report(workdir: Path) -> None:
    for outdated in SET_ASIDE.values():
        (workdir / RESULTS / outdated).unlink(missing_ok=True)


def remove_abandoned(names: Collection[JobName], workdir: Path) -> None:
    """Removes the results of locations, plans and stages that the study no longer has."""
    wanted = {folder for name in names for folder in (workdir / name.receipt).parents}
    waiting = [workdir / tree for tree in STAGE_TREES]
    while waiting:
        folder = waiting.pop()
        if folder in wanted:
            waiting += [path for path in folder.glob("*") if path.is_dir()]
        elif folder.is_symlink():
            folder.unlink()
        elif folder.exists():
            shutil.rmtree(folder)


def is_overwritten(path: Path, workdir: Path) -> bool:
    """Whether a run may replace or remove this file."""
    ours = [*STAGE_TREES, LOGS, RUNS, *(f"{RESULTS}/{name}" for name in (*REPORT_FILES, *SET_ASIDE.values()))]
    return any(path.resolve().is_relative_to((workdir / place).resolve()) for place in ours)


def _is_readable(record: Path) -> bool:
    try:
        return isinstance(read_json(record), dict)
    except ValueError:
        return False
