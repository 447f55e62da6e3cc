"""Time and memory of `pdta run` on 5,000 aircraft with 50,000 findings, and on ten times as many."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.row import MOST_MEMORY, Row
from benchmarks.synthetic import Truth, simulate
from benchmarks.timing import BASELINE, Run, run_workflow

LOCATION = {
    "initial_crack": {"dist": "lognormal"},
    "repair_crack": {"dist": "weibull", "shape": 1, "scale": Truth.repair_scale},
    "geometry": {"model": "hole", "radius": 0.125, "width": 1.046},
    "toughness": {"dist": "normal", "mean": 35, "sd": 3.1},
    "max_stress": {"dist": "gumbel", "loc": 14.6, "scale": 1.31},
}


def write(folder: Path, aircraft: int) -> Path:
    """A synthetic fleet with one location, and about ten findings for each aircraft."""
    fleet = simulate(Truth(), np.random.default_rng(0), aircraft, looks=range(7, 14), interval=2000)
    return fleet.write(folder, LOCATION, horizon_years=2)


def _run(aircraft: int, release: bool = False) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        return run_workflow(write(Path(folder), aircraft), release)


def measure() -> list[Row]:
    ours, theirs, larger = _run(5000), _run(5000, release=True), _run(50_000)
    work = "5,000 aircraft with 50,000 findings"
    more = f"50,000 aircraft; largest job {larger.memory / 1e9:.2f} GB"
    scales = larger.seconds <= 12 * ours.seconds and larger.memory <= MOST_MEMORY
    return [
        Row(work, BASELINE, ours.seconds, theirs.seconds, "25 s", ours.seconds <= 25),
        Row(more, "5,000 aircraft", larger.seconds, ours.seconds, "at most 12 times the time, and 2 GB", scales),
    ]
