"""What `pdta whatif` supposes of one aircraft, as the bookings or the finding that a study with it would have."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from pdta.analysis.fleet_records import flying
from pdta.analysis.in_service import InService
from pdta.clock import Clock
from pdta.errors import InputError
from pdta.notes import listing
from pdta.physics.detection import tasks_of
from pdta.records.inputs import Inputs
from pdta.spelling import fold, quote, suggest
from pdta.tables.numerals import read_numeral
from pdta.tables.units import CLOCKS, Units, unit_word

MONTHS = ("month", "months", "mo")
Work = list[tuple[int, str]]  # the aircraft's flights, and a method or a repair


@dataclass(frozen=True, eq=False)
class Supposition:
    """`inputs` differ from the study's at the `locations` alone. `text` says how, in a sentence."""

    inputs: Inputs
    locations: tuple[str, ...]
    text: str
    deferred_to: int | None = None  # the flight after which the deferred work is done
    has_finding: bool = False


def named(option: str, given: str, known: Iterable[str], what: str) -> str:
    """The name as the study spells it."""
    names = list(known)
    alike = [name for name in names if name == given] or [name for name in names if fold(name) == fold(given)]
    if len(alike) != 1:
        raise InputError(f"{option}: {quote(given)} is not {what}; {suggest(given, names)}")
    return alike[0]


def flying_tail(inputs: Inputs, given: str) -> str:
    if inputs.aircraft is None:
        raise InputError(f"{inputs.path.name}: the study has no aircraft to ask about; add `fleet` to the config")
    tail = named("--tail", given, inputs.aircraft["tail"], "in the aircraft table")
    if tail not in set(flying(inputs)["tail"]):
        raise InputError(f"--tail: {tail} is retired, so it has no risk ahead; name one that still flies")
    return tail


class Asker:
    """`places` holds the aircraft at each location that the question is about.

    `searched` is the flights from today for which every location, asked about or not, has looked for its limit.
    """

    def __init__(self, inputs: Inputs, places: Mapping[str, InService], clock: Clock, searched: int) -> None:
        self.inputs, self.places, self.clock, self.searched = inputs, places, clock, searched
        first = next(iter(places.values()))
        self.entry = first.entry
        self.tail, self.now = self.entry["tail"], first.flying.flights
        self.horizon = self.now + first.flying.flown[-1]

    def defer(self, amount: str) -> Supposition:
        """Its next visit is put off, and whatever else falls due meanwhile waits for it. What is overdue is due now."""
        value, unit = self._amount("--defer", amount)
        if not (flights := math.ceil(round(value * self._flights_per(unit, "--defer"), 6))) > 0:
            raise InputError(f"--defer: {quote(amount)} is no flights of {self.tail}; give more, in flights or hours")
        coming = {name: one.coming for name, one in self.places.items() if one.coming}
        owes = any(one.overdue_since is not None for one in self.places.values())
        due = self.now if owes else min((one.flight for one in coming.values()), default=self.now)
        until, last = due + flights, self.now + self.searched
        if until > last:
            raise InputError(
                f"--defer: that takes {self.tail} to {self.clock.at(until)}, past its retirement or the life that was "
                f"analysed, {self.clock.at(last)}; give less, or raise `retire_at` or `life` and run the study again"
            )
        moved = {name: one for name, one in coming.items() if one.flight < until}
        work = {name: [(max(flight, until), task) for flight, task in self._work(name)] for name in moved}
        waiting = listing(f"{one.label} at {name}, due at {self.clock.at(one.flight)}," for name, one in moved.items())
        span = self.clock.span(flights) if unit != "months" else f"{self.clock.span(flights)} ({amount.strip()})"
        text = f"{self.tail} flies {span} more from today, to {self.clock.at(until)}, with nothing done to it."
        if moved:
            start = "from today" if due == self.now else "before its next visit"
            text = f"{self.tail} flies {span} more {start}: {waiting} is put off to {self.clock.at(until)}."
        return Supposition(self._booked(work), tuple(work), text, deferred_to=until)

    def inspect(self, method: str, at: str) -> Supposition:
        """One more visit, whose outcome is not yet known. Without a location, wherever a plan has that method."""
        locations = self.inputs.config.locations
        repairs = sorted({repair for name in self.places for repair in locations[name].repairs})
        task = named("--inspect", method, [*self.inputs.config.methods, *repairs], "a method or a repair of the study")
        where = list(self.places)
        if len(where) > 1:
            planned = {name: {one for plan in locations[name].plans.values() for one in plan.methods} for name in where}
            where = [name for name in where if task in {*planned[name], *locations[name].repairs}]
        if not where:
            raise InputError(f"--inspect: no plan uses {task}; say where with --location: {', '.join(self.places)}")
        flight = self._flight(at) if at else self.now
        work = {name: [*self._work(name), (flight, task)] for name in where}
        for name in where:
            if (flight, task) in self._work(name):
                raise InputError(f"--inspect: {self.tail} is due for {task} at {name} then already; give another --at")
            if task in repairs and any(when == flight and other in repairs for when, other in self._work(name)):
                raise InputError(f"--inspect: {self.tail} gets another repair at {name} then; give another --at")
        when = "before its next flight" if flight == self.now else f"after {self.clock.at(flight)}"
        text = f"{self.tail} gets {task} at {listing(where)} {when}, besides all that is planned or booked."
        return Supposition(self._booked(work), tuple(where), text)

    def find(self, size: str, method: str, left_in: bool, site: str) -> Supposition:
        """One crack, found today. Nothing is supposed of the location's other sites."""
        if len(self.places) > 1:
            raise InputError(f"--find: say where the crack is with --location: {', '.join(self.places)}")
        ((location, place),), findings = self.places.items(), self.inputs.findings
        assert findings is not None
        units, known = Units(self.inputs.config.units), self.inputs.config.methods
        value, unit = _number("--find", size, "a crack size, as in 0.05 or '1.2 mm'")
        if (factor := units.factors("size").get(unit or units.size)) is None or not value > 0:
            raise InputError(f"--find: {quote(size)} is not a crack size; write one as in 0.05 or '1.2 mm'")
        here = findings[(findings["tail"] == self.tail) & (findings["location"] == location)]
        if method:
            method = named("--method", method, known, "a method of the study")
        elif place.coming and len(place.coming.methods) == 1:
            method = place.coming.methods[0].name
        elif len(known) == 1:
            method = next(iter(known))
        elif known:
            raise InputError(f"--find: say how the crack is found with --method: {', '.join(known)}")
        sites = sorted(set(here["site"]) - {""})
        if site:
            site = named("--site", site, sites, f"a site in the findings of {self.tail} at {location}")
        row = {"tail": self.tail, "location": location, "flights": self.now, "method": method, "result": "crack"}
        row |= {"crack_size": value * factor, "action": "none" if left_in else "repair", "site": site}
        blank = {"b": False, "f": math.nan, "i": 0}
        row = {name: blank.get(findings[name].dtype.kind, "") for name in findings} | row
        when, fate = self.clock.at(self.now, self.entry["hours"]), "left in" if left_in else "repaired"
        text = (
            f"{method or 'someone'} finds a crack of {value * factor:.3g} {units.size} on {self.tail} at {location} "
            f"today, at {when}, and it is {fate}."
        )
        changed = replace(self.inputs, findings=pd.concat([findings, pd.DataFrame([row])], ignore_index=True))
        return Supposition(changed, (location,), text, has_finding=True)

    def _work(self, location: str) -> Work:
        """All that lies ahead within the horizon."""
        tasks = tasks_of(self.places[location].flying.schedule)
        return [(self.now + flight, task if isinstance(task, str) else task.name) for flight, task in tasks]

    def _booked(self, work: Mapping[str, Work]) -> Inputs:
        """With this in place of the aircraft's plans and bookings at those locations."""
        rows = [
            {"tail": self.tail, "location": location, "flights": float(flight), "method": task, "date": ""}
            for location, tasks in work.items()
            for flight, task in dict.fromkeys(tasks) or [(self.now, "")]
        ]
        if (old := self.inputs.bookings) is not None:
            rows += old[(old["tail"] != self.tail) | ~old["location"].isin(list(work))].to_dict("records")
        return replace(self.inputs, bookings=pd.DataFrame(rows)) if rows else self.inputs

    def _flight(self, at: str) -> int:
        value, unit = self._amount("--at", at)
        flight = round(value * self._flights_per(unit, "--at")) + self.now * (unit == "months")
        if not self.now <= flight <= self.horizon:
            raise InputError(
                f"--at: {quote(at)} is not between today, {self.clock.at(self.now, self.entry['hours'])}, and the "
                f"horizon, {self.clock.at(self.horizon)}; give the aircraft's own count then, or months from today"
            )
        return flight

    def _amount(self, option: str, text: str) -> tuple[float, str]:
        value, word = _number(option, text, "an amount, as in '150 flights', '200 h' or '3 months'")
        if not word and self.inputs.in_hours:
            raise InputError(f"{option}: the study is kept in hours, so write '{text} h' or '{text} flights'")
        unit = "months" if word in MONTHS else CLOCKS.get(word or "flights", "")
        if unit not in ("flights", "hours", "months") or word == "efh":
            raise InputError(f"{option}: {quote(text)} is in no known unit; give flights, h or months")
        return value, unit

    def _flights_per(self, unit: str, option: str) -> float:
        if unit == "hours" and not self.entry["hours_per_flight"] > 0:
            raise InputError(f"{option}: the study has no hours; give flights, or set hours_per_flight in the config")
        if unit == "hours":
            return 1 / self.entry["hours_per_flight"]
        return self.entry["flights_per_year"] / 12 if unit == "months" else 1.0


def _number(option: str, text: str, what: str) -> tuple[float, str]:
    numeral = read_numeral(text.strip())
    if numeral is None or numeral.below or not 0 <= numeral.value("point") < 1e12:
        raise InputError(f"{option}: {quote(text)} is not {what}")
    if numeral.ambiguous and text.strip().startswith("0,"):
        raise InputError(f"{option}: write {quote(text)} with a decimal point")
    return numeral.value("point"), unit_word(numeral.unit)
