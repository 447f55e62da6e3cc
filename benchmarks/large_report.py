"""The report's size and speed with 5,000 aircraft.

Usage: python benchmarks/large_report.py [RESULTS]

Runs the demo, unless its results are given, and copies its aircraft under new tails. Only the report is measured, so
the copies need not be assessed again. Needs Chromium on PATH. Exits with 1 if a target is missed.
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from playwright.sync_api import sync_playwright

from pdta.files import read_csv, write_csv
from pdta.report.page import write_report

AIRCRAFT = 5000
FINDINGS_PER_AIRCRAFT = 10
DEMO = Path(__file__).parents[1] / "config" / "config.yaml"


def enlarge(fleet: Path) -> None:
    tails = read_csv(fleet / "overall.csv")["tail"]
    copies = pd.DataFrame({"tail": [tails[n % len(tails)] for n in range(AIRCRAFT)]})
    copies["copy"] = [*tails, *(f"L-{n:04d}" for n in range(len(tails), AIRCRAFT))]  # the programme names the first
    for name in ("overall", "aircraft", "curves", "findings"):
        table = copies.merge(read_csv(fleet / f"{name}.csv")).drop(columns="tail").rename(columns={"copy": "tail"})
        if name == "findings":
            table = table.sample(AIRCRAFT * FINDINGS_PER_AIRCRAFT, replace=True, random_state=0)
        write_csv(fleet / f"{name}.csv", table)


def seconds_until_usable(report: Path, tail: str) -> float:
    """From opening the file until an aircraft has been searched for, chosen, and its risk curve drawn."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        began = time.perf_counter()
        page.goto(report.as_uri())
        page.fill("#roster input", tail)
        page.click(f"#roster td button >> text={tail}")
        page.wait_for_selector("#aircraft-curves .js-line", state="attached")
        return time.perf_counter() - began


def measure(label: str, results: Path, most_megabytes: float) -> bool:
    began = time.perf_counter()
    write_report(results)
    writing = time.perf_counter() - began
    megabytes = (results / "report.html").stat().st_size / 1e6
    usable = seconds_until_usable(results / "report.html", read_csv(results / "fleet/overall.csv")["tail"].iloc[-1])
    print(
        f"{label}: {megabytes:.1f} MB (target {most_megabytes:g}), usable in {usable:.1f} s (target 3), "
        f"written with its workbook in {writing:.1f} s"
    )
    return megabytes < most_megabytes and usable < 3


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder) / "results"
        if len(sys.argv) > 1:
            shutil.copytree(sys.argv[1], results)
        else:
            command = [sys.executable, "-m", "pdta", "run", str(DEMO), "--workdir", folder]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        small = measure("The demo", results, 8)
        enlarge(results / "fleet")
        large = measure(f"{AIRCRAFT:,} aircraft", results, 25)
    return 0 if small and large else 1


if __name__ == "__main__":
    sys.exit(main())
