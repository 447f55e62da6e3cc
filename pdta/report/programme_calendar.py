"""The programme as a calendar of aircraft against months, under the hangar's load. Places are in percent of it."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

from pdta.frames import rows_of
from pdta.report import words
from pdta.report.programme import Programme

MOST_AIRCRAFT = 300  # as many as the table of aircraft prints
MOST_LABELS = 8  # along the top; what fits a phone's sideways scroll
MOST_NUMBERED = 60  # slots; beyond it their bars are too narrow for their numbers
LABEL_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240)  # months


@dataclass(frozen=True)
class CalendarMark:
    """`kind` is its class in the style sheet. `height` is that of a bar, in percent of its row."""

    kind: str
    left: float
    width: float
    text: str = ""
    title: str = ""
    height: float = 100.0


@dataclass(frozen=True)
class Calendar:
    """`hangars` and `aircraft` are rows, by their names. `more` aircraft have a visit than are shown."""

    labels: list[CalendarMark]
    hangars: dict[str, list[CalendarMark]]
    aircraft: dict[str, list[CalendarMark]]
    more: int
    idle: int


def calendar(programme: Programme) -> Calendar:
    study, hangar = programme.results.study, programme.results.programme.table("hangar")
    months, today = math.ceil(12 * study["horizon_years"] - 1e-9), pd.Timestamp(study["as_of"])
    starts, last_day = sorted(set(hangar["month"])), today + pd.DateOffset(months=months)
    spans = {
        start: (100 * start / months, 100 * (end - start) / months)
        for start, end in zip(starts, [*starts[1:], months], strict=True)
    }

    def place(date: object) -> float:
        return 100 * min((pd.Timestamp(str(date)) - today) / (last_day - today), 1) if words.text(date) else 100.0

    marks = defaultdict(list)
    for stop in rows_of(programme.stops):
        left, title = place(stop["date"]), f"Must not fly {programme.stopping(stop)}: {stop['location']}"
        marks[stop["tail"]].append(CalendarMark("stop", left, max(place(stop["until"]) - left, 0), title=title))
    for visit in programme.visits:
        title = f"{words.day(visit[0]['date'])}: {programme.tasks(visit)}"
        marks[visit[0]["tail"]].append(CalendarMark("visit", *spans[visit[0]["month"]], str(len(visit)), title))
    tails = [tail for tail in programme.standings.by_tail if tail in marks]
    step = next((step for step in LABEL_STEPS if months <= step * MOST_LABELS), months)
    labels = [
        CalendarMark(
            "label",
            100 * at / months,
            100 * min(step, months - at) / months,
            f"{today + pd.DateOffset(months=at):%b %Y}",
        )
        for at in range(0, months, step)
    ]
    return Calendar(
        labels,
        {str(base) or "Hangar": _load(rows, spans) for base, rows in hangar.groupby(hangar["base"].map(words.text))},
        {tail: marks[tail] for tail in tails[:MOST_AIRCRAFT]},
        max(len(tails) - MOST_AIRCRAFT, 0),
        len(programme.standings.by_tail) - len(tails),
    )


def _load(slots: pd.DataFrame, spans: dict[int, tuple[float, float]]) -> list[CalendarMark]:
    """A capacity far above the load would flatten the bars, so it is then only named."""
    capacity, busiest = slots["capacity"].max(), max(slots["visits"].max(), 1)
    top = capacity if busiest <= capacity <= 4 * busiest else busiest
    bars = [
        CalendarMark(
            "load full" if slot["visits"] >= capacity else "load",
            *spans[slot["month"]],
            str(slot["visits"]) * (len(slots) <= MOST_NUMBERED),
            f"{words.day(slot['date'])}: {words.count(slot['visits'], 'visit')}",
            100 * slot["visits"] / top,
        )
        for slot in rows_of(slots)
        if slot["visits"]
    ]
    room = "no limit" if pd.isna(capacity) else f"room for {words.whole(capacity)}"
    return [CalendarMark("capacity" if top == capacity else "room", 0, 100, room), *bars]
