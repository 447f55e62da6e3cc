"""One location as the programme sees it: each aircraft's slots and tables, and the figures of any work there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdta.analysis import build
from pdta.analysis.in_service import Service
from pdta.arrays import Array
from pdta.fleet.aircraft_model import AircraftModel
from pdta.fleet.aircraft_risk import Flying, assess
from pdta.fleet.breaks import Breaks
from pdta.fleet.due import still_to_do
from pdta.physics.detail import Detail, Site
from pdta.physics.detection import Method, Schedule, schedule_of
from pdta.programme.flat_tables import NEVER, FlatTables, Work
from pdta.programme.schedule_tree import ScheduleTree
from pdta.programme.tabulation import Tabulation
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel

PROBED = 3  # months, nearest to the limit, at which the tables are held against the model
NEAR_LIMIT = 3.0  # the factor within which an error of the tables could change a deadline


@dataclass(frozen=True, eq=False)
class Scored:
    """An aircraft's figures under some work, from the code that scores bookings. Flights count from today.

    `costs` are of each task at all sites, with its expected repairs. `spells` are the first and last flights of each
    time over a limit, and `pof` is by draw.
    """

    figures: Mapping[str, float]
    costs: Array
    spells: list[tuple[int, int]]
    pof: Array
    fineness: Fineness
    doubts: set[str]


class ProgrammeLocation:
    """`starts` are the months of the slots."""

    def __init__(self, service: Service, site: Site, parts: Mapping[Detail, PartModel], starts: Array) -> None:
        inputs, self.name, self.sites = service.inputs, service.location, service.config.sites
        self.site, self.parts, self.starts, self.fleet = site, parts, starts, service.aircraft()
        names = inputs.config.programme_tasks(self.name)
        self.methods = list(build.methods(inputs, [name for name in names if name in inputs.config.methods]).values())
        self.replacements = [name for name in names if name not in inputs.config.methods]
        self.tasks: list[Method | str] = [*self.methods, *self.replacements]
        self.task_names = [*(method.name for method in self.methods), *self.replacements]
        self.repair_costs = build.repair_costs(inputs, self.name, site)
        self._scored: dict[Flying, Scored] = {}
        self._latest: tuple[str, AircraftModel] | None = None

    def months(self, tail: str) -> Array:
        """Its flights from today at the end of each month, up to the last in which it flies."""
        flown = np.array(self.fleet[tail].flying.flown)
        return flown[: int(np.searchsorted(flown, flown[-1])) + 1] if flown[-1] else flown[:0]

    def slots(self, tail: str) -> Array:
        """Its flights from today at each slot that has a flight after it."""
        months = self.months(tail)
        return np.append(0, months)[self.starts[self.starts < len(months)]]

    def schedule(self, tail: str, work: Work) -> Schedule:
        slots = self.slots(tail)
        return schedule_of((slots[slot], self.tasks[task]) for slot, task in work)

    def score(self, tail: str, work: Work) -> Scored:
        aircraft = replace(self.fleet[tail].flying, schedule=self.schedule(tail, work), plans=())
        if aircraft not in self._scored:
            draws, until = self.site.draws, aircraft.flown[-1]
            risk, monthly, _ = assess(aircraft, self._model(tail), draws, self.sites, self.repair_costs)
            spells = self._breaks(tail, risk.fineness).spells(aircraft.schedule, risk.over, until) if until else []
            pof = monthly.failures[-1].copy()
            self._scored[aircraft] = Scored(risk.figures, risk.costs, spells, pof, risk.fineness, risk.doubts)
        return self._scored[aircraft]

    def over(self, tail: str, work: Work) -> Array:
        """By month, whether it has a flight over a limit, or waits for the work that ends such a spell."""
        months, slots = self.months(tail), self.slots(tail)
        over = np.zeros(len(months), bool)
        for first, _ in self.score(tail, work).spells:
            end = next((self.starts[slot] for slot, _ in work if slots[slot] >= first), len(months))
            over[np.searchsorted(months, first) : end] = True
        return over

    def latest(self, tail: str, work: Work) -> list[int]:
        """The flight from today to which each task may slip while the others stay, and never past the next."""
        scored, aircraft, slots = self.score(tail, work), self.fleet[tail].flying, self.slots(tail)
        flights, latest = [int(slots[slot]) for slot, _ in work], []
        for number, flight in enumerate(flights):
            last = flights[number + 1] - 1 if number + 1 < len(flights) else aircraft.flown[-1]
            if any(first <= flight == end for first, end in scored.spells):
                first: float | None = flight + 1
            elif number:
                first = self._breaks(tail, scored.fineness).first(self.schedule(tail, work[:number]), flight, last)
            else:
                first = np.nan_to_num(scored.figures["limit_flight"] - aircraft.flights)
            latest.append(max(min(int(first) - 1, last) if first else last, flight))
        return latest

    def first_over(self, tail: str, work: Work, done: Sequence[int], until: int) -> int | None:
        """The first flight over a limit, up to `until`, if the first tasks of `work` are `done` at those flights."""
        by_flight = {flight: self.tasks[task] for flight, (_, task) in zip(done, work, strict=False)}
        breaks = self._breaks(tail, self.score(tail, work).fineness)
        return breaks.first(schedule_of(by_flight.items()), max(done, default=0), until)

    def tree(self, tail: str, unit_prices: bool) -> ScheduleTree:
        """For an aircraft that passes a limit if nothing is done. With `unit_prices`, every task costs 1."""
        aircraft, bare, slots = self.fleet[tail].flying, self.score(tail, ()), self.slots(tail)
        months, repairs = np.maximum(self.months(tail), 1), self.site.repairs
        tabulation = Tabulation(
            self._model(tail), bare.fineness, self.site.draws, aircraft.limits, self.methods, slots, months
        )
        in_place, numbers = tabulation.in_place(), tuple(map(repairs.number, self.replacements))
        fitted = tabulation.fitted([*range(len(repairs))[repairs.by_size], *numbers], in_place.risk.shape[1])
        repair_prices = self.repair_costs.at(aircraft.flights + slots)
        looks = [[method.cost(flight) for flight in aircraft.flights + slots] for method in self.methods]
        prices = self.sites * np.reshape([*looks, *repair_prices[:, numbers].T], (-1, len(slots)))
        prices = np.where(self.bookable(tail), 1.0 if unit_prices else prices, NEVER)
        tables = FlatTables(
            self.starts[: len(slots)], self.sites, in_place, fitted, numbers, prices, repair_prices, flights=slots
        )
        deadline = int(self.over(tail, ()).argmax())
        return ScheduleTree(tables.scaled(self._least_ratio(tail, ScheduleTree(tables, deadline))), deadline)

    def bookable(self, tail: str) -> Array:
        """By task and slot. A task that is on record at today's count cannot be done again before the next flight."""
        carrier, slots = self.fleet[tail].carrier, self.slots(tail)
        today = [schedule_of([(carrier.flights, task)])[0] for task in self.tasks]
        done = np.array([still_to_do(one, carrier, self.sites) is None for one in today], bool)
        return ~(done[:, None] & (slots == 0))

    def _least_ratio(self, tail: str, tree: ScheduleTree) -> float:
        """Of the model's risk to the tables', under trial schedules. Tables that overstate it would spoil the bound."""
        tables, breaks, ratios = tree.tables, self._breaks(tail, self.score(tail, ()).fineness), [1.0]
        for method in range(tables.methods):
            node = tree.root
            for _ in range(2):
                slot = int(np.searchsorted(tables.starts, node.deadline, "right")) - 1
                if node.deadline < tables.months and all(slot > earlier for earlier, _ in node.work):
                    node = tree.child(node, slot, method)
            usage, months = tree.usage(node.work), np.maximum(self.months(tail), 1)
            away = np.abs(np.log(np.maximum(usage, 1e-30)))
            away[: tables.starts[node.work[0][0]]] = np.inf
            if len(near := np.flatnonzero(away <= min(np.sort(away)[:PROBED][-1], np.log(NEAR_LIMIT)))):
                flights, first = np.unique(months[near], return_index=True)
                ratios += list(breaks.usage(self.schedule(tail, node.work), flights) / usage[near[first]])
        return float(min(ratios))

    def _breaks(self, tail: str, fineness: Fineness) -> Breaks:
        return Breaks(self._model(tail), fineness, self.site.draws, self.fleet[tail].flying.limits)

    def _model(self, tail: str) -> AircraftModel:
        """Only the latest is kept, since each holds megabytes."""
        if self._latest is None or self._latest[0] != tail:
            one = self.fleet[tail].flying
            self._latest = tail, AircraftModel(self.site, self.parts, one.readings, one.severity, one.peak_factor)
        return self._latest[1]


def is_free(locations: Sequence[ProgrammeLocation]) -> bool:
    """Whether no task and no repair has a cost."""
    methods = [method for location in locations for method in location.methods]
    return not any(location.repair_costs for location in locations) and not any(
        cost for method in methods for _, cost in method.costs
    )
