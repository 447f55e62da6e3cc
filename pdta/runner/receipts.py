"""A receipt, written last, says what a job's results were made from and what they held. Only it earns reuse."""

from __future__ import annotations

import hashlib
import zipfile
from pathlib import Path

from pdta.files import read_json, write_json
from pdta.runner.jobs import ARRAYS, Job

FOLLOWS = "an earlier stage reruns"
VERDICT = "verdict of the model check"
COUNTS = "check."  # how the arrays of a model check start that only the fleet's jobs read


def write_receipt(job: Job, workdir: Path) -> None:
    made_from = job.parts | ({VERDICT: _verdict(job.check, workdir)} if job.check else {})
    write_json(workdir / job.receipt, {"made_from": made_from, "files": _checksums(job, workdir)}, sync=False)


def stale_jobs(jobs: list[Job], workdir: Path) -> dict[Job, str]:
    """The jobs that must run, each with the reason. A model check that is to rerun is no reason yet."""
    stale: dict[Job, str] = {}
    for job in jobs:
        follows = any(other in stale for other in job.upstream if other != job.check)
        if reason := _reason(job, workdir, follows, job.check in stale):
            stale[job] = reason
    return stale


def remove_results(job: Job, workdir: Path) -> None:
    for path in (workdir / job.receipt, *job.files(workdir)):
        path.unlink(missing_ok=True)


def _reason(job: Job, workdir: Path, follows: bool, awaits_check: bool) -> str | None:
    try:
        receipt = read_json(workdir / job.receipt)
        made_from, files = dict(receipt["made_from"]), dict(receipt["files"])
    except FileNotFoundError:
        return "there is no finished result"
    except (ValueError, KeyError, TypeError):
        return f"{job.receipt} is damaged"
    verdict = made_from.pop(VERDICT, None)
    changed = [key for key in made_from | job.parts if made_from.get(key) != job.parts.get(key)]
    own = [key for key in changed if key != "earlier results"]
    if "source code" in own:  # another version may cut its other digests otherwise
        return "of a change in the source code"
    if own:
        return f"of a change in the {', '.join(own)}"
    if follows:
        return FOLLOWS
    if changed:
        return "an earlier stage has rerun"
    if job.check and not awaits_check and verdict != _verdict(job.check, workdir):
        return f"of a change in the {VERDICT}"
    found = _checksums(job, workdir)
    damaged = [name for name, checksum in files.items() if found.get(name) != checksum]
    return f"{job.folder}/{damaged[0]} is missing or altered" if damaged else None


def _verdict(check: Job, workdir: Path) -> str:
    """A digest of all that the check hands on besides its counts, so draws would show in it too."""
    with zipfile.ZipFile(workdir / check.folder / ARRAYS) as arrays:
        stored = [(name, arrays.read(name)) for name in sorted(arrays.namelist()) if not name.startswith(COUNTS)]
    return hashlib.sha256(b"".join(name.encode() + content for name, content in stored)).hexdigest()


def _checksums(job: Job, workdir: Path) -> dict[str, str]:
    checksums = {}
    for path in job.files(workdir):
        with path.open("rb") as file:
            checksums[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    return checksums
