"""`pdta run` with ten times the locations, the plans or the samples."""

from __future__ import annotations

import tempfile
from pathlib import Path

import yaml

from benchmarks.row import Row
from benchmarks.timing import run_workflow
from benchmarks.true_values import STUDIES

MOST_MEMORY = 2e9


def _run(locations: int = 1, plans: int = 3, samples: int | None = None) -> tuple[float, int]:
    config = yaml.safe_load((STUDIES / "fastener-hole" / "config.yaml").read_text())
    hole = config["locations"]["hole"]
    hole["plans"] = {f"p{i}": {"inspections": [{"method": "pod1", "every": 3000 + 100 * i}]} for i in range(plans)}
    if samples:
        hole["stage1"] = {"method": "monte-carlo", "samples": samples}
    config["locations"] = {f"hole{i}": hole for i in range(locations)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "config.yaml")
        path.write_text(yaml.safe_dump(config))
        return run_workflow(path)


def measure() -> list[Row]:
    rows = []
    for name, usual in (("locations", 3), ("plans", 3), ("samples", 40_000)):
        (small, _), (large, memory) = _run(**{name: usual}), _run(**{name: 10 * usual})
        work = f"{10 * usual:,} {name}; largest job {memory / 1e9:.2f} GB"
        met = large <= 12 * small and memory <= MOST_MEMORY
        rows.append(Row(work, f"{usual:,} {name}", large, small, "at most 12 times the time, and 2 GB", met))
    return rows
