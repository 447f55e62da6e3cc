"""`make bench`: the times of docs/performance.md. Name some of the PARTS to run only those."""

from __future__ import annotations

import sys
import warnings
from importlib import import_module

from threadpoolctl import threadpool_limits

import pdta
from benchmarks.row import HEADER

PARTS = (
    "demo_workflow",
    "large_fleet",
    "peers",
    "step_pod",
    "scaling",
    "schedule_search",
    "long_sequence",
    "repair_kinds",
)


def main(parts: list[str]) -> None:
    warnings.simplefilter("ignore", pdta.DoubtWarning)
    print("|", " | ".join(HEADER), "|\n" + "|---" * len(HEADER) + "|")
    for part in parts or PARTS:
        with threadpool_limits(1):
            rows = import_module(f"benchmarks.{part}").measure()
        for row in rows:
            print("|", " | ".join(row.cells()), "|", flush=True)


main(sys.argv[1:])
