"""`pdta run` with many samples, and with ten times the locations or the plans."""

from __future__ import annotations

import tempfile
from pathlib import Path

import yaml

from benchmarks.row import MOST_MEMORY, Row
from benchmarks.timing import BASELINE, Run, run_workflow
from benchmarks.true_values import STUDIES


def _run(locations: int = 1, plans: int = 3, samples: int | None = None, release: bool = False) -> Run:
    config = yaml.safe_load((STUDIES / "fastener-hole" / "config.yaml").read_text())
    hole = config["locations"]["hole"]
    hole["plans"] = {f"p{i}": {"inspections": [{"method": "pod1", "every": 3000 + 100 * i}]} for i in range(plans)}
    if samples:
        hole["stage1"] = {"method": "monte-carlo", "samples": samples}
    config["locations"] = {f"hole{i}": hole for i in range(locations)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "config.yaml")
        path.write_text(yaml.safe_dump(config))
        return run_workflow(path, release)


def measure() -> list[Row]:
    ours, theirs = _run(samples=400_000), _run(samples=400_000, release=True)
    work = f"400,000 `monte-carlo` samples, three plans; largest job {ours.memory / 1e9:.2f} GB"
    rows = [Row(work, BASELINE, ours.seconds, theirs.seconds, "20 s", ours.seconds <= 20)]
    for name in ("locations", "plans"):
        few, many = _run(**{name: 3}), _run(**{name: 30})
        work = f"30 {name}; largest job {many.memory / 1e9:.2f} GB"
        met = many.seconds <= 12 * few.seconds and many.memory <= MOST_MEMORY
        rows.append(Row(work, f"3 {name}", many.seconds, few.seconds, "at most 12 times the time, and 2 GB", met))
    return rows
