"""Times the demos through `pdta run`, beside Snakemake running the same graph with empty jobs."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.row import ABOUT, Row
from benchmarks.timing import best_of
from pdta.records.inputs import load_inputs
from pdta.runner.jobs import Job
from pdta.runner.launch import WORKFLOW_HOME, preview, snakemake_arguments

CORES = 2
REPEATS = 3  # the best counts
RELEASED_DEMO = WORKFLOW_HOME / "tests/compatibility/released/demo"  # so that new features do not hide a gain
LOCATION = "wing_spar"  # the demo's slowest
MORE_FLIGHTS = 50  # about a month's
BESIDE = "Snakemake with empty jobs"
PDTA = [sys.executable, "-m", "pdta"]


def measure() -> list[Row]:
    rounds = [_seconds_after(RELEASED_DEMO, None, _record_a_finding, _fly_on, None) for _ in range(REPEATS)]
    first, finding, flown, unchanged = np.min(rounds, axis=0).tolist()
    (newest,) = _seconds_after(WORKFLOW_HOME / "config", None)
    work = "The demo of release 0.1.0 on two cores"
    return [
        _within(2, f"{work}, after one finding", *finding),
        _within(3, f"{work}, after new hours for every aircraft", *flown),
        _within(3.5, f"{work}, from nothing", *first),
        Row(f"{work}, with no change", BESIDE, *unchanged, "within 1 s of it", unchanged[0] <= unchanged[1] + 1),
        Row("The demo, with its programme, from nothing", BESIDE, *newest, "about 45 s", newest[0] <= 45 * ABOUT),
    ]


def _within(times: float, work: str, ours: float, theirs: float) -> Row:
    return Row(work, BESIDE, ours, theirs, f"at most {times:g} times its time", ours <= times * theirs)


def _seconds_after(study: Path, *changes: Callable[[Path], None] | None) -> list[tuple[float, float]]:
    """For each change in turn to a copy of the study: our time, and Snakemake's for as many empty jobs."""
    seconds = []
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = Path(scratch, "pdta").resolve(), Path(scratch, "empty").resolve()
        config = shutil.copytree(study, ours / "config") / "config.yaml"
        run = [*PDTA, "run", str(config), f"--workdir={ours}", f"--cores={CORES}"]
        empty = _empty_workflow(config, theirs)
        for change in changes:
            if change:
                change(config)
            for job in preview(config, ours).stale:
                (theirs / job.receipt).unlink(missing_ok=True)
            seconds.append((_seconds(run), _seconds(empty)))
    return seconds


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


def _fly_on(config: Path) -> None:
    table = pd.read_csv(path := config.with_name("aircraft.csv"))
    table.assign(flights=table["flights"] + MORE_FLIGHTS).to_csv(path, index=False)


def _seconds(command: list[str]) -> float:
    return best_of(1, lambda: subprocess.run(command, check=True, capture_output=True))[0]
