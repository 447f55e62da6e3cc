"""Which aircraft need action, why, and by when."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

import pandas as pd

from pdta.clock import Clock
from pdta.report import words
from pdta.report.results import Results
from pdta.report.verdicts import Tone


class Status(IntEnum):
    """The most urgent first. Up to DUE, an aircraft needs something that its plan does not provide."""

    UNACCEPTABLE = auto()
    BOOKED_NOW = auto()
    ABOVE = auto()
    UNRESOLVED = auto()
    OVERDUE = auto()
    DUE = auto()
    LATER = auto()
    NO_LIMIT = auto()
    WITHIN = auto()


LABELS: dict[Status, tuple[Tone, str]] = {
    Status.UNACCEPTABLE: ("bad", "Unacceptable risk"),
    Status.BOOKED_NOW: ("bad", "Must not fly"),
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
    clock: Clock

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
        row, clock, parts = self.row, self.clock, []
        booked_now, unacceptable = row.get("due_before_flight") is True, row.get("unacceptable_hazard", math.nan)
        if booked_now:
            parts.append(f"It must not fly until the booked {row['next_method']} is done.")
        if row["over_limit"] is True or (booked_now and row["hazard"] > row["limit"]):
            hazard = f"{words.risk(clock.rate(row['hazard']))} {clock.per}"
            still = ", still above the limit" * (row["hazard"] > row["limit"])
            parts.append(f"Its hazard is then {hazard}{still}." if booked_now else f"Hazard {hazard}.")
        if self.status == Status.UNACCEPTABLE:
            parts.append(f"Above {words.threshold(clock.rate(unacceptable))} is unacceptable.")
        elif row.get("max_hazard", 0) > unacceptable:
            parts.append(f"The risk is unacceptable by {clock.at(row['max_hazard_flight'])}.")
        if self.status == Status.DUE:
            ahead = f"no inspection {'booked' if row.get('booked') is True else 'planned'}"
            if pd.notna(row["next_inspection"]):
                ahead = f"next inspection {clock.count(row['next_inspection'], row.get('next_inspection_hours'))}"
            parts.append(f"Limit at {clock.at(row['limit_flight'])}; {ahead}.")
        if self.status == Status.LATER:
            parts.append("Passes the limit after its next inspection.")
        if row["overdue"] is True:
            owed = "booking" if row.get("booked") is True else "inspection"
            parts.append(
                f"No record of the {owed} at {clock.count(row['overdue_since'], row.get('overdue_since_hours'))}."
            )
        if row["watched_crack"] is True:
            parts.append("A crack is left in.")
        if row["beyond_life"] is True:
            parts.append("Past the life analysed.")
        return " ".join(parts)


class Standings:
    """Every flying aircraft, the most urgent first, each with its locations in the same order."""

    def __init__(self, results: Results) -> None:
        curves = results.fleet.table("curves")
        horizon_end = curves.groupby("tail")["flight"].max().to_dict()
        rows = results.fleet.table("aircraft").to_dict("records")
        standings = [
            Standing(row, _status(row, horizon_end.get(row["tail"], 0)), results.clock.of(row)) for row in rows
        ]
        self.by_tail: dict[str, list[Standing]] = {}
        for standing in sorted(standings, key=lambda standing: standing.urgency):
            self.by_tail.setdefault(standing.row["tail"], []).append(standing)
        self.worst = [locations[0] for locations in self.by_tail.values()]
        self.counts = Counter(standing.status for standing in self.worst)
        self.needing_action = [standing for standing in self.worst if standing.status <= Status.DUE]

    def tails(self, flag: str) -> list[str]:
        """The aircraft for which a column of aircraft.csv is true at any location."""
        return [tail for tail, places in self.by_tail.items() if any(place.row.get(flag) is True for place in places)]


def _status(row: dict[str, Any], horizon_end: float) -> Status:
    if row.get("unacceptable") is True:
        return Status.UNACCEPTABLE
    if row.get("due_before_flight") is True:
        return Status.BOOKED_NOW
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
    return Status.LATER if row["max_hazard"] > row["limit"] else Status.WITHIN
