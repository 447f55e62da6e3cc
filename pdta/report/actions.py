"""Which aircraft need action, why, and by when."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pdta.clock import Clock
from pdta.fleet.urgency import Status, by_urgency
from pdta.report import words
from pdta.report.results import Results
from pdta.report.verdicts import Tone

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
        ordered = by_urgency(results.fleet.table("aircraft"), results.fleet.table("curves"))
        self.by_tail = {
            tail: [Standing(row, status, results.clock.of(row)) for row, status in places]
            for tail, places in ordered.items()
        }
        self.worst = [locations[0] for locations in self.by_tail.values()]
        self.counts = Counter(standing.status for standing in self.worst)
        self.needing_action = [standing for standing in self.worst if standing.status <= Status.DUE]

    def tails(self, flag: str) -> list[str]:
        """The aircraft for which a column of aircraft.csv is true at any location."""
        return [tail for tail, places in self.by_tail.items() if any(place.row.get(flag) is True for place in places)]
