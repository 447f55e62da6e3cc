"""Tidying the working folder: what an interrupted run left behind, and results that no longer hold.

Only the holder of the folder's lock may tidy it.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from pathlib import Path

from pdta.files import PARTIAL, read_json
from pdta.runner.delegation import RUNS
from pdta.runner.jobs import HISTORY, LOGS, RESULTS, Job

PAGES = (".html", ".xlsx")  # what people open, and would take for current


def outdated(page: Path) -> Path:
    return page.with_suffix(f".outdated{page.suffix}")


class Layout:
    """Where the rules write, whatever the study: files in results/ itself, and whole trees below it."""

    def __init__(self, outputs: Iterable[str]) -> None:
        parts = [Path(output).parts for output in outputs]
        self.trees = {Path(*path[:2]) for path in parts if len(path) > 2}
        self.files = {Path(*path) for path in parts if len(path) == 2}
        self.pages = {path for path in self.files if path.suffix in PAGES}

    def overwrites(self, path: Path, workdir: Path) -> bool:
        ours = [*self.trees, *self.files, *map(outdated, self.pages), Path(LOGS), Path(RUNS)]
        return any(path.resolve().is_relative_to((workdir / place).resolve()) for place in ours)

    def set_pages_aside(self, workdir: Path) -> None:
        """From here until a run succeeds, nothing is called report.html."""
        for page in self.pages:
            if (workdir / page).exists():
                (workdir / page).replace(workdir / outdated(page))

    def remove_abandoned(self, jobs: Iterable[Job], workdir: Path) -> None:
        """Removes the results of locations, plans and stages that the study no longer has."""
        wanted = {folder for job in jobs for folder in (workdir / job.receipt).parents}
        waiting = [workdir / tree for tree in self.trees]
        while waiting:
            folder = waiting.pop()
            if folder in wanted:
                waiting += [path for path in folder.glob("*") if path.is_dir()]
            elif folder.is_symlink():
                folder.unlink()
            elif folder.exists():
                shutil.rmtree(folder)


def clear_leftovers(workdir: Path) -> None:
    """Orphaned jobs stop without RUNS."""
    shutil.rmtree(workdir / RUNS, ignore_errors=True)
    for folder in (RESULTS, HISTORY):
        for path in (workdir / folder).rglob(f".*{PARTIAL}"):
            path.unlink(missing_ok=True)


def clear_snakemake_marks(workdir: Path) -> None:
    """Receipts say what is finished, so Snakemake's own locks and marks can go, and any record that was cut short."""
    for folder in ("locks", "incomplete"):
        shutil.rmtree(workdir / ".snakemake" / folder, ignore_errors=True)
    for record in (workdir / ".snakemake/metadata").rglob("*"):
        if record.is_file() and not _is_readable(record):
            record.unlink()


def _is_readable(record: Path) -> bool:
    try:
        return isinstance(read_json(record), dict)
    except ValueError:
        return False
