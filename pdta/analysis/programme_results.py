"""A programme as tables, and what must be said of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdta.analysis.programme_location import ProgrammeLocation
from pdta.arrays import Array, log_none
from pdta.config.programme import Programme
from pdta.notes import Note, listing
from pdta.programme.flat_tables import Work
from pdta.records.booking_table import NONE
from pdta.records.inputs import Inputs

MOST_NAMED = 10  # in one warning; the tables have them all
ERRORS = 3  # standard errors by which a poorly resolved hazard must be below its limit
BOOKINGS = [
    "tail",
    "location",
    "flights",
    "method",
    "date",
    "month",
    "base",
    "cost",
    "latest_flights",
    "reached_flights",
]
STOPS = ["tail", "location", "last_flight", "date", "months_over_limit", "until", "until_flights"]
AIRCRAFT = ["tail", "location", "cost", "max_hazard", "limit", "pof", "holds"]
IN_HOURS = {"flights": "hours", "latest_flights": "latest_hours", "last_flight": "last_hours"}
IN_HOURS |= {"reached_flights": "reached_hours"}
Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class ProgrammeResults:
    """`works` are by tail and location; one that is left out has none. `starts` are the months of the slots."""

    inputs: Inputs
    settings: Programme
    locations: Sequence[ProgrammeLocation]
    starts: Array
    works: Mapping[tuple[str, str], Work]

    @property
    def entries(self) -> dict[str, Mapping[Any, Any]]:
        return {tail: one.entry for tail, one in sorted(self.locations[0].fleet.items())}

    @cached_property
    def _each(self) -> list[tuple[str, ProgrammeLocation, Work]]:
        return [(tail, one, self.works.get((tail, one.name), ())) for tail in self.entries for one in self.locations]

    def date(self, month: int) -> str:
        return (pd.Timestamp(self.inputs.as_of) + pd.DateOffset(months=int(month))).date().isoformat()

    @cached_property
    def _spells(self) -> dict[str, list[tuple[int, int]]]:
        """By tail, over all its locations: it does not fly these flights."""
        spells: dict[str, list[tuple[int, int]]] = {tail: [] for tail in self.entries}
        for tail, location, work in self._each:
            spells[tail] += location.score(tail, work).spells
        return spells

    def _reached(self, tail: str, flights: int) -> int:
        """From today, what it has really flown by the time that it would have flown so many without a stop."""
        lost = {flight for first, last in self._spells[tail] for flight in range(first, min(last, flights) + 1)}
        return flights - len(lost)

    def _latest(self, tail: str, location: ProgrammeLocation, work: Work, reached: Sequence[int]) -> list[int]:
        """Work that ends a stop comes at a lower count than was booked, so what it buys runs out at a lower one too."""
        latest = [self._reached(tail, flight) for flight in location.latest(tail, work)]
        for number in range(1, len(work)):
            if reached[number - 1] < location.slots(tail)[work[number - 1][0]]:
                first = location.first_over(tail, work, reached[:number], latest[number])
                latest[number] = first - 1 if first else latest[number]
        return latest

    @cached_property
    def bookings(self) -> pd.DataFrame:
        """In order of date. Each task bears an even share of its visit, so that the costs add up."""
        tasks = Counter((tail, slot) for tail, _, work in self._each for slot, _ in work)
        rows: list[Row] = []
        for tail, location, work in self._each:
            entry, slots = location.fleet[tail].entry, location.slots(tail)
            row = {"tail": tail, "location": location.name, "base": entry["base"]}
            reached = [self._reached(tail, int(slots[slot])) for slot, _ in work]
            costs, latest = location.score(tail, work).costs, self._latest(tail, location, work, reached)
            for (slot, task), cost, last, flown in zip(work, costs, latest, reached, strict=True):
                month = self.starts[slot]
                when = {"flights": entry["flights"] + slots[slot], "date": self.date(month), "month": month}
                cost += self.settings.visit_cost / tasks[tail, slot]
                what = {"method": location.task_names[task], "cost": cost, "latest_flights": entry["flights"] + last}
                rows.append(row | when | what | {"reached_flights": entry["flights"] + min(flown, last)})
            if not work:  # without a row it would fly its plan there
                rows.append(row | {"method": NONE, "date": "", "cost": 0.0})
        table = pd.DataFrame(rows, columns=BOOKINGS).astype(
            dict.fromkeys(("flights", "month", "latest_flights", "reached_flights"), "Int64")
        )
        return self._with_hours(table.sort_values(["month", "tail", "location"], ignore_index=True))

    @property
    def booked(self) -> pd.DataFrame:
        return self.bookings.dropna(subset="flights")

    @cached_property
    def stops(self) -> pd.DataFrame:
        """A row for each spell over a limit. `until` is the date of the work that ends it, if any does."""
        rows = []
        for tail, location, work in self._each:
            aircraft, slots, months = location.fleet[tail], location.slots(tail), location.months(tail)
            for first, last in location.score(tail, work).spells:
                end = next((int(self.starts[slot]) for slot, _ in work if slots[slot] >= first), None)
                flights = aircraft.flying.flights
                over = (len(months) if end is None else end) - np.searchsorted(months, first)
                until = ("", None) if end is None else (self.date(end), flights + last)
                last_flight = flights + self._reached(tail, first - 1)
                rows.append((tail, location.name, last_flight, aircraft.date(flights + first - 1), over, *until))
        table = pd.DataFrame(rows, columns=STOPS).astype({"last_flight": "Int64", "until_flights": "Int64"})
        return self._with_hours(table.sort_values(["date", "tail", "location"], ignore_index=True))

    @cached_property
    def aircraft(self) -> pd.DataFrame:
        costs, rows = self.bookings.groupby(["tail", "location"])["cost"].sum(), []
        for tail, location, work in self._each:
            scored = location.score(tail, work)
            limit = min((limit.value for limit in location.fleet[tail].flying.limits), default=np.nan)
            risks = scored.figures["max_hazard"], limit, scored.figures["pof"]
            rows.append((tail, location.name, costs[tail, location.name], *risks, not scored.spells))
        return pd.DataFrame(rows, columns=AIRCRAFT)

    @cached_property
    def hangar(self) -> pd.DataFrame:
        capacity = self.settings.capacity
        by_base = capacity if isinstance(capacity, dict) else {"": np.nan if capacity is None else capacity}
        visits = self.booked[["tail", "month"]].drop_duplicates()
        load = self._load(visits.to_numpy().tolist())
        rows = [
            (month, self.date(month), base, load[base, month], most)
            for month in self.starts
            for base, most in sorted(by_base.items())
        ]
        return pd.DataFrame(rows, columns=["month", "date", "base", "visits", "capacity"])

    def _load(self, visits: Sequence[Sequence[Any]]) -> Counter[tuple[str, int]]:
        """By hangar and month, from the tail and month of each visit."""
        entries, by_base = self.entries, isinstance(self.settings.capacity, dict)
        return Counter((entries[tail]["base"] if by_base else "", month) for tail, month in visits)

    @cached_property
    def totals(self) -> Row:
        failures, log_sound = 0.0, 0.0
        for location in self.locations:
            pofs = [location.score(tail, work).pof for tail, own, work in self._each if own is location]
            failures += float(location.site.draws.mean(sum(pofs, np.zeros(1))))
            log_sound += float(log_none(location.site.draws.mean(-np.expm1(sum(map(log_none, pofs), np.zeros(1))))))
        return {
            "cost": float(self.bookings["cost"].sum()),
            "visits": int(self.hangar["visits"].sum()),
            "inspections": int(self.booked["method"].isin(list(self.inputs.config.methods)).sum()),
            "busiest_slot": int(self.hangar["visits"].max()),
            "aircraft_over_limit": self.stops["tail"].nunique(),
            "p_any_failure": float(-np.expm1(log_sound)) + 0.0,
            "expected_failures": failures,
        }

    @property
    def months_over(self) -> int:
        by_tail: dict[str, Array] = {}
        for tail, location, work in self._each:
            by_tail[tail] = location.over(tail, work) | by_tail.get(tail, False)
        return int(sum(over.sum() for over in by_tail.values()))

    def comparison(self, present: Mapping[str, float]) -> pd.DataFrame:
        """`present` is the fleet's summary. Its plans' work within one slot is counted as one visit."""
        visits = set()
        for tail, location, _ in self._each:
            slots = np.append(0, location.fleet[tail].flying.flown)[self.starts]
            flights = [one.flight for one in location.fleet[tail].flying.schedule]
            visits |= {(tail, self.starts[slot - 1]) for slot in np.searchsorted(slots, flights, "right")}
        row = {name: present[name] for name in ("aircraft_over_limit", "p_any_failure", "expected_failures")} | {
            "cost": present["expected_cost"] + self.settings.visit_cost * len(visits),
            "visits": len(visits),
            "inspections": round(present["expected_inspections"]),
            "busiest_slot": max(self._load(list(visits)).values(), default=0),
        }
        table = pd.DataFrame([{"option": "present"} | row, {"option": "programme"} | self.totals])
        return table[["option", *self.totals]].astype({"aircraft_over_limit": int})

    def _with_hours(self, table: pd.DataFrame) -> pd.DataFrame:
        entries = self.entries
        if all(np.isnan(entry["hours_per_flight"]) for entry in entries.values()):
            return table
        fleet = self.locations[0].fleet
        for flights, hours in IN_HOURS.items():
            if flights in table:
                counts = zip(table["tail"], table[flights].astype(float), strict=True)
                table[hours] = np.array([fleet[tail].hours(count) for tail, count in counts], float)
        return table

    @property
    def unresolved(self) -> list[str]:
        """The aircraft whose highest hazard is poorly resolved, and within its errors of the limit."""
        tails = []
        for tail, location, work in self._each:
            scored, limits = location.score(tail, work), location.fleet[tail].flying.limits
            reach = scored.figures["max_hazard"] + ERRORS * scored.figures["max_hazard_se"]
            if np.isnan(scored.figures["max_hazard"]) or (
                "max_hazard" in scored.doubts and any(reach > limit.value for limit in limits)
            ):
                tails.append(tail)
        return list(dict.fromkeys(tails))

    @property
    def unjudged(self) -> list[str]:
        """The locations at which some aircraft has no limit per flight."""
        return sorted({location.name for tail, location, _ in self._each if not location.fleet[tail].flying.limits})

    @property
    def parked_over_limit(self) -> list[str]:
        """The aircraft that have no flight within the horizon, and whose next would be over a limit."""
        rows = self.aircraft[self.aircraft["max_hazard"] > self.aircraft["limit"]]
        return [tail for tail in rows["tail"].unique() if not len(self.locations[0].months(tail))]

    def notes(self) -> list[Note]:
        notes = []
        if len(first := self.stops.drop_duplicates("tail")):
            named = listing((f"{tail} from {date}" for tail, date in first[["tail", "date"]].to_numpy()), MOST_NAMED)
            text = f"The programme does not keep every aircraft within its limits. These must not fly: {named}"
            advice = "More capacity, closer slots, a better method or a replacement may hold them."
            notes.append(Note("limit", f"{text} (see fleet/programme/stops.csv). {advice}"))
        if (self.booked["reached_flights"] < self.booked["flights"]).any():
            text = "An aircraft that stops comes to its later work with fewer flights than are booked. Go by the date"
            notes.append(Note("limit", f"{text} or `reached_flights`, and run again once the stop is over."))
        if parked := self.parked_over_limit:
            text = "These are over a limit, but have no flights planned, so nothing is booked. They must not fly"
            notes.append(Note("limit", f"{text}: {listing(parked, MOST_NAMED)}."))
        for location in self.locations:
            if not location.tasks and (self.stops["location"] == location.name).any():
                text = f"The programme has nothing to book at {location.name}, since its plans name no method"
                notes.append(Note("input", f"{text}; list some under fleet.programme.methods."))
            if any(limit.measure == "cpof" for limit in self.inputs.config.limits(location.name)):
                text = f"The limit on cpof at {location.name} is for a whole life, so the programme is not held to it."
                notes.append(Note("limit", text))
        if doubtful := self.unresolved:
            text = "Under the programme, the highest hazard is poorly resolved, and may be over the limit"
            notes.append(Note("accuracy", f"{text}: {listing(doubtful, MOST_NAMED)}."))
        return notes
