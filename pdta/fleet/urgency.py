"""The one order of urgency, for every list, table and plot of aircraft."""

from __future__ import annotations

from enum import IntEnum, auto
from typing import Any, NamedTuple

import pandas as pd

from pdta.frames import rows_of

Row = dict[Any, Any]  # of aircraft.csv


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


class Judged(NamedTuple):
    row: Row
    status: Status


def by_urgency(aircraft: pd.DataFrame, curves: pd.DataFrame) -> dict[str, list[Judged]]:
    """By tail, the most urgent first, each with its locations in the same order."""
    ends = horizon_ends(curves)
    judged = [Judged(row, _status(row, ends.get(row["tail"], 0))) for row in rows_of(aircraft)]
    by_tail: dict[str, list[Judged]] = {}
    for one in sorted(judged, key=_urgency):
        by_tail.setdefault(one.row["tail"], []).append(one)
    return by_tail


def horizon_ends(curves: pd.DataFrame) -> dict[Any, int]:
    """By tail, its last flight within the horizon."""
    return curves.groupby("tail")["flight"].max().to_dict()


def _urgency(judged: Judged) -> tuple[Status, bool, str, float, str, str]:
    """Within a status: the hazard now where the need is now, else any date to act by, then the highest hazard ahead."""
    row, status = judged
    day = row["limit_date"] if status == Status.DUE and pd.notna(row["limit_date"]) else ""
    hazard = row["hazard" if status < Status.DUE else "max_hazard"]
    # Work booked for today lowers the hazard, which must not hide who is above the limit until it is done.
    return status, row["over_limit"] is not True, day, 0.0 if pd.isna(hazard) else -hazard, row["tail"], row["location"]


def _status(row: Row, horizon_end: float) -> Status:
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
