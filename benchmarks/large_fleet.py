"""Time and memory of `pdta run` on 500 aircraft with 5,000 findings, and on ten times as many.

python -m benchmarks.large_fleet
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.synthetic import Truth, simulate
from benchmarks.timing import run_workflow

LOCATION = {
    "initial_crack": {"dist": "lognormal"},
    "repair_crack": {"dist": "weibull", "shape": 1, "scale": Truth.repair_scale},
    "geometry": {"model": "hole", "radius": 0.125, "width": 1.046},
    "toughness": {"dist": "normal", "mean": 35, "sd": 3.1},
    "max_stress": {"dist": "gumbel", "loc": 14.6, "scale": 1.31},
}


def write(folder: Path, aircraft: int) -> Path:
    fleet = simulate(Truth(), np.random.default_rng(0), aircraft, looks=range(7, 14), interval=2000)
    print(f"{aircraft:,} aircraft, {len(fleet.tables['findings']):,} findings", end=": ", flush=True)
    return fleet.write(folder, LOCATION, horizon_years=2)


def main() -> None:
    seconds = []
    for aircraft in (500, 5000):
        with tempfile.TemporaryDirectory() as folder:
            took, memory = run_workflow(write(Path(folder), aircraft))
        print(f"{took:.0f} s, largest job {memory / 1e9:.2f} GB")
        seconds.append(took)
    print(f"Ten times the fleet takes {seconds[1] / seconds[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
