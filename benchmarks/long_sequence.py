"""The time from a file of a million synthetic turning points to their master curve, under each rate law."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

import pdta
from benchmarks.row import ABOUT, Row
from pdta.analysis import build

TURNING_POINTS, TARGET = 1_000_000, 5.0
RATES = {
    "Walker": {"model": "walker", "c": 2e-7, "n": 3.2},
    "NASGRO": {
        "model": "nasgro",
        "c": 6e-7,
        "n": 2.6,
        "p": 0.5,
        "q": 1,
        "kc": 35,
        "threshold": 1.5,
        "alpha": 2,
        "flow_ratio": 0.3,
    },
    "tabular": {"model": "table", "file": "rates.txt"},
}


def write(folder: Path) -> None:
    """Gusts about a mean that wanders, to six digits, so that hardly two cycles are alike."""
    rng = np.random.default_rng(0)
    means = np.repeat(rng.normal(0.3, 0.08, TURNING_POINTS // 1000), 1000)
    swings = (0.02 + rng.exponential(0.05, TURNING_POINTS)) * (-1) ** np.arange(TURNING_POINTS)
    np.savetxt(folder / "loads.txt", means + swings, "%.6f")
    rates, ratios = np.geomspace(1e-9, 1e-2, 15), np.linspace(-1, 0.8, 10)
    table = np.column_stack([rates, np.outer((rates / 2e-7) ** 0.3, np.sqrt(1 - ratios))])
    np.savetxt(folder / "rates.txt", table, header=" ".join(f"{ratio:.1f}" for ratio in ratios), comments="")


def measure() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        write(folder := Path(name))
        for law, rate in RATES.items():
            growth = {"model": "spectrum", "file": "loads.txt", "stress": 150, "flights_per_block": 1000, "rate": rate}
            hole = {"model": "hole", "radius": 3, "width": 60}
            panel = {"life": 20000, "initial_crack": 1, "critical_crack": 15, "geometry": hole, "growth": growth}
            (folder / "config.yaml").write_text(yaml.safe_dump({"units": "si", "locations": {"panel": panel}}))
            began = time.process_time()
            build.flawless(pdta.load(folder / "config.yaml").inputs, "panel")
            took = time.process_time() - began
            work = f"A million turning points to a master curve, {law} rate"
            rows.append(Row(work, "", took, np.nan, f"about {TARGET:g} s", took <= ABOUT * TARGET))
    return rows
