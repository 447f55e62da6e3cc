"""The aircraft that fly, at one location: each one's clocks, limits, and the work that is planned or booked for it."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pdta.analysis import build
from pdta.analysis.fleet_records import carriers_at, flying, month_ends
from pdta.arrays import Array, Values
from pdta.fleet.aircraft_risk import Flying, ahead
from pdta.fleet.due import overdue_since, retimed, still_to_do
from pdta.frames import rows_of
from pdta.inference.attribution import readings_of
from pdta.inference.parts import Aircraft
from pdta.physics.detection import Inspection, Method, Schedule, schedule_of, tasks_of
from pdta.records.inputs import Inputs
from pdta.risk.limits import Limit

DAYS_PER_YEAR = 365.25
FARTHEST_DAY = 1000 * DAYS_PER_YEAR  # a date must stay within the calendar
BOOKED_EARLY = 1 / 12  # years of flying by which a booking may be done early and still count
KEPT_SCHEDULES = 64  # aircraft that are alike on a plan's clock share its schedule


@dataclass(frozen=True, eq=False)
class InService:
    """`entry` is its row of the aircraft table, and `carrier` the aircraft or component that has the location today.

    Flights here are the aircraft's. `due` is when the `coming` work falls due, before it is rounded to a flight.
    """

    entry: Mapping[Any, Any]
    carrier: Aircraft
    flying: Flying
    as_of: datetime.date
    plan: str
    booked: bool
    coming: Inspection | None
    due: float
    overdue_since: int | None
    beyond_life: bool

    def date(self, flight: float) -> str:
        """The day on which it reaches that flight; "" if it never does."""
        if np.isnan(flight) or not (self.entry["flights_per_year"] or flight == self.flying.flights):
            return ""
        days = (flight - self.flying.flights) / (self.entry["flights_per_year"] or 1) * DAYS_PER_YEAR
        return (self.as_of + datetime.timedelta(days=int(min(days, FARTHEST_DAY)))).isoformat()

    def hours(self, flight: float) -> float:
        """Its own hours at that flight; NaN if the study has none."""
        return self.entry["hours"] if flight == self.flying.flights else flight * self.entry["hours_per_flight"]


class Service:
    """`plans` holds the arrays of each plan's own step, from which come the schedules that were searched for."""

    def __init__(self, inputs: Inputs, location: str, plans: Mapping[str, Values]) -> None:
        self.inputs, self.location, self._searched = inputs, location, plans
        self.config, self.years = inputs.config.locations[location], month_ends(inputs)
        self.entries = {entry["tail"]: entry for entry in rows_of(flying(inputs))}
        self.carriers = {tail: one for tail, one in carriers_at(inputs, location).items() if tail in self.entries}
        self._retimed = lru_cache(KEPT_SCHEDULES)(lambda plan, flights: retimed(self._baseline[plan][0], flights))

    def aircraft(self) -> dict[str, InService]:
        return {tail: self._in_service(entry, self.carriers[tail]) for tail, entry in self.entries.items()}

    def used_at_horizon(self) -> list[float]:
        """The equivalent flights of each carrier by then."""
        carriers = self.carriers.items()
        return [one.usage.equivalent(one.flights + int(self._flown(self.entries[tail])[-1])) for tail, one in carriers]

    def limits(self, tail: str, plan: str, key: str = "value") -> tuple[Limit, ...]:
        """On its hazard per flight. `key` is `value`, or `unacceptable`."""
        hours_per_flight = self.entries[tail]["hours_per_flight"]
        return tuple(
            Limit("hazard", getattr(limit, key) * limit.scale(hours_per_flight), limit.quantile)
            for limit in self.inputs.config.limits(self.location, plan or None)
            if limit.measure != "cpof" and getattr(limit, key)
        )

    def _flown(self, entry: Mapping[Any, Any]) -> Array:
        left = entry["retire_at"] - entry["flights"]
        return np.minimum(np.round(entry["flights_per_year"] * self.years), left).astype(int)

    def _life(self, carrier: Aircraft) -> int:
        """In its own flights. A study in hours analyses so many hours, however they are cut into flights."""
        if not self.inputs.in_hours:
            return self.config.life
        hours = np.array(self.config.life * self.inputs.config.hours_per_flight)  # type: ignore[operator]
        return round(float(carrier.usage.flights_at(hours, "hours")))

    def _search(self, entry: Mapping[Any, Any], carrier: Aircraft) -> int:
        left = entry["retire_at"] - entry["flights"]
        life = max(self.config.life, self._life(carrier))  # long flights use up a life in hours early
        return int(left if np.isfinite(left) else max(life - carrier.flights, self._flown(entry)[-1]))

    @cached_property
    def _baseline(self) -> dict[str, tuple[Schedule, Array]]:
        """Each plan for a life beyond the furthest aircraft, and what its clock shows at each inspection."""
        baseline, made = self.inputs.config.hours_per_flight or 1.0, {}
        for name, plan in self.config.plans.items():
            ends = [
                one.usage.count_at(one.flights + self._search(self.entries[tail], one), plan.runs_on)
                for tail, one in self.carriers.items()
            ]
            scale = baseline if plan.runs_on == "hours" else 1.0
            last = int(max(ends, default=0) / scale) + self.config.life
            schedule = self._schedule(name, last)
            hours = {flight: at for one in plan.series for flight, at in one.in_hours(last, baseline).items()}
            flights = np.array([hours.get(one.flight, one.flight * baseline) / baseline for one in schedule])
            made[name] = schedule, flights * scale
        return made

    def _schedule(self, name: str, last: int) -> Schedule:
        plan = self.config.plans[name]
        if plan.kind in ("none", "inspections"):
            return build.schedule(self.inputs, plan, last)
        methods, found = build.methods(self.inputs, plan.methods), self._searched[name]
        looks = zip(found["flights"], (methods[method] for method in found["methods"]), strict=True)
        return schedule_of([*looks, *tasks_of(build.schedule(self.inputs, plan, last))])

    def _planned(self, plan: str, carrier: Aircraft) -> tuple[Schedule, Array]:
        """In the carrier's own flights, and those flights before they are rounded."""
        if not plan:
            return (), np.zeros(0)
        exact = carrier.usage.flights_at(self._baseline[plan][1], self.config.plans[plan].runs_on)
        return self._retimed(plan, tuple(np.maximum(np.rint(exact.round(6)), 1).astype(int).tolist())), exact

    @cached_property
    def _bookings(self) -> dict[str, list[tuple[int, Method | str]]]:
        """By tail, in the aircraft's flights. An aircraft that is booked for nothing has an empty list."""
        if (table := self.inputs.bookings) is None:
            return {}
        rows = table[(table["location"] == self.location) & table["tail"].isin(list(self.entries))]
        methods = build.methods(self.inputs, set(rows["method"]) - {"", *self.config.repairs})
        booked: dict[str, list[tuple[int, Method | str]]] = {tail: [] for tail in rows["tail"]}
        for row in rows_of(rows[rows["method"] != ""]):
            flight = self._flight_on(row["tail"], row["date"]) if np.isnan(row["flights"]) else int(row["flights"])
            booked[row["tail"]].append((flight, methods.get(row["method"], row["method"])))
        return booked

    def _flight_on(self, tail: str, date: str) -> int:
        """At its yearly rate. A day that has passed lies before its present flights, however little it flies."""
        entry, days = self.entries[tail], (datetime.date.fromisoformat(date) - self.inputs.as_of).days
        flights = round(entry["flights_per_year"] * days / DAYS_PER_YEAR)
        return max(entry["flights"] + (min(flights, -1) if days < 0 else flights), 0)

    def _in_service(self, entry: Mapping[Any, Any], carrier: Aircraft) -> InService:
        config, tail, stint, now = self.config, entry["tail"], carrier.usage.stints[-1], carrier.flights
        plan = entry["plan"] if entry["plan"] in config.plans else config.current_plan or ""
        flown, booked = tuple(self._flown(entry).tolist()), tail in self._bookings
        if booked:
            whole = schedule_of((flight - stint.offset, method) for flight, method in self._bookings[tail])
            past, exact = tuple(one for one in whole if stint.start <= one.flight < now), np.zeros(0)
            overdue = overdue_since(past, carrier, config.sites, BOOKED_EARLY * entry["flights_per_year"])
            today = (still_to_do(one, carrier, config.sites) for one in whole if one.flight == now)
            coming = (*filter(None, today), *(one for one in whole if one.flight > now))
        else:
            whole, exact = self._planned(plan, carrier)
            overdue = overdue_since(whole, carrier, config.sites)
            coming = tuple(one for one in whole if one.flight > now)
        first = next((one for one in coming if one.flight + stint.offset <= entry["retire_at"]), None)
        due = np.nan if first is None else min(exact[np.abs(exact - first.flight) <= 0.5], default=first.flight)
        return InService(
            entry,
            carrier,
            Flying(
                readings_of(carrier, config.sites),
                carrier.usage.severity,
                stint.peak_factor,
                entry["flights"],
                flown,
                self._search(entry, carrier),
                ahead(coming, now, flown[-1], since=0),
                tuple((name, ahead(self._planned(name, carrier)[0], now, flown[-1])) for name in config.plans),
                self.limits(tail, plan),
                self.limits(tail, plan, "unacceptable"),
            ),
            self.inputs.as_of,
            plan,
            booked,
            first and replace(first, flight=first.flight + stint.offset),
            due + stint.offset,
            None if overdue is None else max(overdue, stint.start) + stint.offset,
            now > self._life(carrier),
        )
