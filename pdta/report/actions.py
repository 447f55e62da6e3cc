"""Which aircraft need action, why, and by when."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import pandas as pd

from pdta.report import words
from pdta.report.results import Results
from pdta.report.verdicts import Tone


class Status(IntEnum):
    """The most urgent first. Up to DUE, an aircraft needs something that its plan does not provide."""

    ABOVE = 0
    UNRESOLVED = 1
    OVERDUE = 2
    DUE = 3
    LATER = 4
    NO_LIMIT = 5
    WITHIN = 6


LABELS: dict[Status, tuple[Tone, str]] = {
    Status.ABOVE: ("bad", "Above the limit"),
    Status.UNRESOLVED: ("bad", "Risk not resolved"),
    Status.OVERDUE: ("bad", "Overdue"),
    Status.DUE: ("caution", "Inspect early"),
    Status.LATER: ("caution", "Passes limit later"),
    Status.NO_LIMIT: ("plain", "No limit per flight"),
    Status.WITHIN: ("good", "Within the limit"),
}


@dataclass(frozen=True)
class Standing:
    """One aircraft at one location."""

    row: dict[str, Any]
    status: Status

    @property
    def label(self) -> tuple[Tone, str]:
        return LABELS[self.status]

    @property
    def urgency(self) -> tuple[Status, str, float]:
        due = words.text(self.row["limit_date"]) if self.status == Status.DUE else ""
        return self.status, due, 0.0 if self.status == Status.UNRESOLVED else -self.row["hazard"]

    @property
    def is_urgent(self) -> bool:
        return self.status < Status.DUE

    @property
    def deadline(self) -> str:
        if self.is_urgent:
            return "Now"
        return words.day(self.row["limit_date"]) if self.status == Status.DUE else ""

    @property
    def reason(self) -> str:
        row, parts = self.row, []
        if self.status == Status.ABOVE:
            parts.append(f"Hazard {words.risk(row['hazard'])} per flight.")
        if self.status == Status.DUE:
            planned = row["next_inspection"]
            ahead = "no inspection planned" if pd.isna(planned) else f"next inspection {words.whole(planned)}"
            parts.append(f"Limit at flight {words.whole(row['limit_flight'])}; {ahead}.")
        if self.status == Status.LATER:
            parts.append("Passes the limit after its next inspection.")
        if row["overdue"] is True:
            parts.append(f"No record of the inspection at {words.whole(row['overdue_since'])}.")
        if row["watched_crack"] is True:
            parts.append("A crack is left in.")
        if row["beyond_life"] is True:
            parts.append("Past the life analysed.")
        return " ".join(parts)


class Standings:
    """Every flying aircraft, the most urgent first, each with its locations in the same order."""

    def __init__(self, results: Results) -> None:
        curves = results.fleet.table("curves")
        peaks = curves.groupby(["tail", "location"])["hazard"].max().to_dict()
        horizon_end = curves.groupby("tail")["flight"].max().to_dict()
        rows = results.fleet.table("aircraft").to_dict("records")
        standings = [
            Standing(row, _status(row, peaks.get((row["tail"], row["location"]), 0), horizon_end.get(row["tail"], 0)))
            for row in rows
        ]
        self.by_tail: dict[str, list[Standing]] = {}
        for standing in sorted(standings, key=lambda standing: standing.urgency):
            self.by_tail.setdefault(standing.row["tail"], []).append(standing)
        self.worst = [locations[0] for locations in self.by_tail.values()]
        self.counts = Counter(standing.status for standing in self.worst)
        self.needing_action = [standing for standing in self.worst if standing.status <= Status.DUE]

    def tails(self, flag: str) -> list[str]:
        """The aircraft for which a column of aircraft.csv is true at any location."""
        return [tail for tail, places in self.by_tail.items() if any(place.row[flag] is True for place in places)]


def _status(row: dict[str, Any], peak: float, horizon_end: float) -> Status:
    if row["over_limit"] is True:
        return Status.ABOVE
    if pd.isna(row["hazard"]):
        return Status.UNRESOLVED
    if row["overdue"] is True:
        return Status.OVERDUE
    if pd.isna(row["limit"]):
        return Status.NO_LIMIT
    if row["passes_limit_before_inspection"] is True and row["limit_flight"] <= horizon_end:
        return Status.DUE
    return Status.LATER if peak > row["limit"] else Status.WITHIN
