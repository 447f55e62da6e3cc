"""Taking a snapshot of the results, and saying what differs between two snapshots."""

from __future__ import annotations

import datetime
import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import pandas as pd

import pdta
from pdta.files import read_csv
from pdta.fleet.urgency import horizon_ends
from pdta.frames import for_each
from pdta.records.hours import with_hours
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
        "hours_per_flight": inputs.config.hours_per_flight,
        "in_hours": inputs.in_hours,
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
        snapshot["findings"] = _rows(with_hours(inputs, inputs.findings, "flights"))
        snapshot["fleet"] = _rows(read_csv(fleet / "summary.csv")[list(FLEET_MEASURES)])[0]
        ends = horizon_ends(read_csv(fleet / "curves.csv"))
        snapshot["limit_flights"] = [
            row | {"within_horizon": (row["limit_flight"] or math.inf) <= ends[row["tail"]]}
            for row in _rows(aircraft.filter(["tail", "location", "limit_flight", "limit_hours", "rank"]))
        ]
    if inputs.config.fleet and inputs.config.fleet.programme:
        booked = read_csv(workdir / RESULTS / "fleet" / "programme" / "bookings.csv").dropna(subset="flights")
        snapshot["programme"] = _rows(booked[["tail", "location", "flights", "method"]])
    return snapshot


def difference(before: Snapshot, after: Snapshot) -> dict[str, Any]:
    """The contents of changes.json."""
    files = _missing(after["inputs"], before["inputs"]) + _missing(before["inputs"], after["inputs"])
    means = {(row["location"], row["parameter"]): row["mean"] for row in before["parameters"]}
    new, removed = _changed_findings(before, after)
    return {
        "since": before["time"],
        "in_hours": after["in_hours"],
        "new_findings": new,
        "removed_findings": removed,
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
        "due_sooner": _due_sooner(before, after),
    }


def _changed_findings(before: Snapshot, after: Snapshot) -> tuple[list[Row], list[Row]]:
    """A finding is the same if either count is: as a tail's hours per flight drift, so does the count not typed."""
    new, removed = after["findings"], before["findings"]
    if (baseline := after["hours_per_flight"]) and removed and "hours" not in removed[0]:
        removed = [row | {"hours": row["flights"] * baseline} for row in removed]  # as a snapshot with none took them
    for unheeded in ("hours", "flights") if baseline else ("hours",):
        comparable = partial(_comparable, unheeded=unheeded, baseline=baseline)
        new, removed = _missing(new, removed, comparable), _missing(removed, new, comparable)
    return new, removed


def _comparable(row: Row, unheeded: str, baseline: float | None) -> Row:
    kept = row.copy()
    kept.pop(unheeded, None)
    if baseline and "hours" in kept:
        kept["hours"] = round(row["hours"] / baseline)
    return kept


def _due_sooner(before: Snapshot, after: Snapshot) -> list[Row]:
    """Those within the horizon lead, the most urgent first; then the greatest advance, on the study's own count.

    No limit flight means that the limit is never reached.
    """
    earlier, sooner = {(row["tail"], row["location"]): row for row in before["limit_flights"]}, []
    ranks = {row["tail"]: row["rank"] for row in after["limit_flights"]}
    for row in after["limit_flights"]:
        if (old := earlier.get((row["tail"], row["location"]))) is None or row["limit_flight"] is None:
            continue
        entry = {"tail": row["tail"], "location": row["location"]}
        entry |= {"before": old["limit_flight"], "after": row["limit_flight"], "within_horizon": row["within_horizon"]}
        per_flight = after["hours_per_flight"] or 0
        if "limit_hours" in row:
            hours = old.get("limit_hours") or (old["limit_flight"] and old["limit_flight"] * per_flight) or None
            entry |= {"before_hours": hours, "after_hours": row["limit_hours"]}
        if old["limit_flight"] is None:
            sooner.append(((False, entry["after"]), entry))
        elif not after["in_hours"] and entry["after"] < entry["before"]:
            sooner.append(((True, entry["after"] - entry["before"]), entry))
        # Less than a flight is only the rounding of hours to flights.
        elif after["in_hours"] and (advance := entry["before_hours"] - entry["after_hours"]) > per_flight * 0.999:
            sooner.append(((True, -advance), entry))
    entries = [entry for _, entry in sorted(sooner, key=lambda pair: pair[0])]
    return sorted(entries, key=lambda entry: ranks[entry["tail"]] if entry["within_horizon"] else math.inf)


def _missing(rows: list[Row], others: list[Row], comparable: Callable[[Row], Row] = dict) -> list[Row]:
    """The rows that `others` lacks, by the columns that both have: another version may have written one."""
    shared = sorted(comparable(rows[0]).keys() & comparable(others[0]).keys()) if rows and others else []
    values_in = itemgetter(*shared) if shared else lambda _: ()
    unmatched = Counter(map(values_in, map(comparable, others)))
    missing = []
    for row in rows:
        unmatched[values := values_in(comparable(row))] -= 1
        if unmatched[values] < 0:
            missing.append(row)
    return missing


def _rows(table: pd.DataFrame) -> list[Row]:
    columns = [for_each(lambda cell: cell, column, None) for _, column in table.items()]
    names = table.columns.tolist()
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
