"""Taking a snapshot of the results, and saying what differs between two snapshots."""

from __future__ import annotations

import datetime
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

import pdta
from pdta.files import read_csv
from pdta.records.inputs import Inputs
from pdta.runner.history import Snapshot, identity
from pdta.runner.jobs import RESULTS

FLEET_MEASURES = ("expected_failures", "p_any_failure", "expected_repairs", "expected_cost")

Row = dict[str, Any]


def take_snapshot(inputs: Inputs, workdir: Path) -> Snapshot:
    snapshot: Snapshot = identity(inputs, workdir) | {
        "time": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "version": pdta.__version__,
        "as_of": inputs.as_of.isoformat(),
        "parameters": [],
        "findings": [],
        "fleet": {},
        "limit_flights": [],
    }
    for location in inputs.config.locations:
        summary = read_csv(workdir / RESULTS / "locations" / location / "posterior" / "summary.csv")
        snapshot["parameters"] += _rows(summary.assign(location=location)[["location", "parameter", "mean", "sd"]])
    if inputs.findings is not None:
        fleet = workdir / RESULTS / "fleet"
        aircraft = read_csv(fleet / "aircraft.csv").astype({"limit_flight": "Int64"})
        snapshot["findings"] = _rows(inputs.findings)
        snapshot["fleet"] = _rows(read_csv(fleet / "summary.csv")[list(FLEET_MEASURES)])[0]
        snapshot["limit_flights"] = _rows(aircraft[["tail", "location", "limit_flight"]])
    return snapshot


def difference(before: Snapshot, after: Snapshot) -> dict[str, Any]:
    """The contents of changes.json."""
    files = _missing(after["inputs"], before["inputs"]) + _missing(before["inputs"], after["inputs"])
    means = {(row["location"], row["parameter"]): row["mean"] for row in before["parameters"]}
    return {
        "since": before["time"],
        "new_findings": _missing(after["findings"], before["findings"]),
        "removed_findings": _missing(before["findings"], after["findings"]),
        "changed_inputs": sorted({file["path"] for file in files}),
        "parameters": [
            {"location": key[0], "parameter": key[1], "before": means[key], "after": row["mean"], "sd": row["sd"]}
            for row in after["parameters"]
            if (key := (row["location"], row["parameter"])) in means
        ],
        "fleet": {
            measure: {"before": before["fleet"][measure], "after": value}
            for measure, value in after["fleet"].items()
            if measure in before["fleet"]
        },
        "due_sooner": _due_sooner(before["limit_flights"], after["limit_flights"]),
    }


def _due_sooner(before: list[Row], after: list[Row]) -> list[Row]:
    """The greatest advance first. No limit flight means that the limit is never reached."""
    earlier = {(row["tail"], row["location"]): row["limit_flight"] for row in before}
    sooner = [
        {"tail": key[0], "location": key[1], "before": earlier[key], "after": row["limit_flight"]}
        for row in after
        if (key := (row["tail"], row["location"])) in earlier
        and row["limit_flight"] is not None
        and (earlier[key] is None or row["limit_flight"] < earlier[key])
    ]
    return sorted(sooner, key=lambda row: (row["before"] is not None, row["after"] - (row["before"] or 0)))


def _missing(rows: list[Row], others: list[Row]) -> list[Row]:
    """The rows that `others` lacks, going by the columns that both have: another version may have written one."""
    shared = sorted(rows[0].keys() & others[0].keys()) if rows and others else []
    unmatched = Counter(tuple(row[key] for key in shared) for row in others)
    missing = []
    for row in rows:
        unmatched[values := tuple(row[key] for key in shared)] -= 1
        if unmatched[values] < 0:
            missing.append(row)
    return missing


def _rows(table: pd.DataFrame) -> list[Row]:
    return table.astype(object).where(table.notna(), None).to_dict("records")
