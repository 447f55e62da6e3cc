"""A receipt, written last, says what a job's results were made from and what they held. Only it earns reuse."""

from __future__ import annotations

import hashlib
from pathlib import Path

from pdta.files import read_json, write_json
from pdta.runner.jobs import Job, JobName


def write_receipt(job: Job, workdir: Path) -> None:
    write_json(workdir / job.name.receipt, {"made_from": job.parts, "files": _checksums(job.name, workdir)})


def stale_jobs(jobs: dict[JobName, Job], workdir: Path) -> dict[JobName, str]:
    """The jobs that must run, each with the reason."""
    stale: dict[JobName, str] = {}
    for name, job in jobs.items():
        if reason := _reason(job, workdir, follows=any(other in stale for other in job.upstream)):
            stale[name] = reason
    return stale


def remove_results(name: JobName, workdir: Path) -> None:
    for path in (workdir / name.receipt, *name.files(workdir)):
        path.unlink(missing_ok=True)


def _reason(job: Job, workdir: Path, follows: bool) -> str | None:
    try:
        receipt = read_json(workdir / job.name.receipt)
        made_from, files = dict(receipt["made_from"]), dict(receipt["files"])
    except FileNotFoundError:
        return "there is no finished result"
    except (ValueError, KeyError, TypeError):
        return f"{job.name.receipt} is damaged"
    changed = [key for key in made_from | job.parts if made_from.get(key) != job.parts.get(key)]
    own = [key for key in changed if key != "earlier results"]
    if own:
        return f"of a change in the {', '.join(own)}"
    if follows:
        return "an earlier stage reruns"
    if changed:
        return "an earlier stage has rerun"
    found = _checksums(job.name, workdir)
    damaged = [name for name, checksum in files.items() if found.get(name) != checksum]
    return f"{job.name.folder}/{damaged[0]} is missing or altered" if damaged else None


def _checksums(name: JobName, workdir: Path) -> dict[str, str]:
    checksums = {}
    for path in name.files(workdir):
        with path.open("rb") as file:
            checksums[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    return checksums
