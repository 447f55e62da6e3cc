"""Times the demo through `pdta run`, beside Snakemake running the same graph with empty jobs."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.row import ABOUT, Row
from pdta.records.inputs import load_inputs
from pdta.runner.jobs import Job
from pdta.runner.launch import WORKFLOW_HOME, preview, snakemake_arguments

CORES = 2
LOCATION = "wing_spar"  # the demo's slowest
PDTA = [sys.executable, "-m", "pdta"]


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = Path(scratch, "pdta").resolve(), Path(scratch, "empty").resolve()
        config = shutil.copytree(WORKFLOW_HOME / "config", ours / "config") / "config.yaml"
        run = [*PDTA, "run", str(config), f"--workdir={ours}", f"--cores={CORES}"]
        empty = _empty_workflow(config, theirs)

        first = _seconds(run), _seconds(empty)
        unchanged = min(_seconds(run) for _ in range(3)), min(_seconds(empty) for _ in range(3))
        _record_a_finding(config)
        for job in preview(config, ours).stale:
            (theirs / job.receipt).unlink()
        again = _seconds(run), _seconds(empty)
    work, beside = "The demo on two cores", "Snakemake with empty jobs"
    return [
        Row(f"{work}, from nothing", beside, *first, "about 45 s", first[0] <= 45 * ABOUT),
        Row(f"{work}, after one finding", beside, *again, "about 12 s", again[0] <= 12 * ABOUT),
        Row(f"{work}, with no change", beside, *unchanged, "within 1 s of it", unchanged[0] <= unchanged[1] + 1),
    ]


def _empty_workflow(config: Path, folder: Path) -> list[str]:
    """Writes a Snakefile with one `touch` for each of the study's jobs, and returns the command that runs it."""

    def rule(job: Job) -> str:
        inputs = [other.receipt for other in job.upstream]
        return f"rule:\n    input: {inputs}\n    output: {job.receipt!r}\n    shell: 'touch {{output:q}}'\n"

    folder.mkdir()
    jobs = reversed(preview(config, folder).jobs)  # the report first, as the target
    (folder / "Snakefile").write_text("\n".join(map(rule, jobs)))
    arguments = [*snakemake_arguments(folder, "default", CORES), f"--snakefile={folder / 'Snakefile'}"]
    return [sys.executable, "-m", "snakemake", *arguments]


def _record_a_finding(config: Path) -> None:
    aircraft = load_inputs(config).aircraft
    assert aircraft is not None
    tail, flights = aircraft.loc[0, ["tail", "flights"]]
    finding = [f"--tail={tail}", f"--location={LOCATION}", f"--flights={flights}", "--method=bolt_hole_eddy"]
    subprocess.run([*PDTA, "record", str(config), *finding, "--result=clear"], check=True, capture_output=True)


def _seconds(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began
