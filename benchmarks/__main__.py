"""`make bench`: the table of docs/performance.md. Name some of peers, demo_workflow and scaling to run only those."""

from __future__ import annotations

import math
import sys
import warnings
from importlib import import_module

from threadpoolctl import threadpool_limits

import pdta

HEADER = ("Work", "pdta", "Error", "Beside", "Its time", "Its error", "Its time / ours", "Target", "Met")


def cells(row: dict) -> tuple[str, ...]:
    def shown(value: float, form: str) -> str:
        return "" if math.isnan(value) else form.format(float(f"{value:.3g}"))

    ours, theirs = row["ours_s"], row["theirs_s"]
    return (
        row["work"],
        shown(ours, "{:g} s"),
        shown(row.get("our_error", math.nan), "{:.2%}"),
        row["beside"],
        shown(theirs, "{:g} s"),
        shown(row.get("their_error", math.nan), "{:.1%}"),
        shown(theirs / ours, "{:,g}"),
        row["target"],
        "yes" if row["met"] else "no",
    )


def main(parts: list[str]) -> None:
    warnings.simplefilter("ignore", pdta.DoubtWarning)
    print("|", " | ".join(HEADER), "|\n" + "|---" * len(HEADER) + "|")
    for part in parts or ["peers", "demo_workflow", "scaling"]:
        with threadpool_limits(1):
            rows = import_module(f"benchmarks.{part}").measure()
        for row in rows:
            print("|", " | ".join(cells(row)), "|", flush=True)


main(sys.argv[1:])
