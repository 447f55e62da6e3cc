"""Every flying aircraft at one location: under its own plan, and under each of the others."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from pdta.arrays import Array
from pdta.fleet.condition import Ladder
from pdta.fleet.outlook import Outlook, Standing, ahead, knots, of_draws
from pdta.fleet.totals import Totals
from pdta.physics.detection import Schedule
from pdta.risk.limits import Limit
from pdta.risk.rpi import Renewal


@dataclass(frozen=True)
class Flying:
    """`flown` are the flights ahead of today at the end of each month. The limit is looked for `search` flights ahead.

    `plan` is "" for no inspections, and `limits` are on the hazard.
    """

    standing: Standing
    flights: int
    flown: tuple[int, ...]
    search: int
    plan: str
    limits: tuple[Limit, ...]


@dataclass(frozen=True, eq=False)
class Track:
    """`hazard` (next flight) and `pof` (over the horizon) are by posterior draw; `errors` are theirs, relative.

    `flights` and `limit_flight` count from the aircraft's first flight. `planned` and `uninspected` are mean hazards.
    """

    hazard: Array
    pof: Array
    errors: Array
    limit_flight: int | None
    flights: Array
    planned: Array
    uninspected: Array
    restarted: bool
    impossible: bool


@dataclass(eq=False)
class Tracker:
    new: Ladder
    repaired: Ladder | None
    schedules: Mapping[str, Schedule]
    sites: int
    repair_cost: float

    def run(self, fleet: Sequence[Flying], months: int) -> tuple[list[Track], Totals, dict[str, Totals]]:
        """A track for each aircraft, the totals by month, and the totals at the horizon were all to fly one plan."""
        tracks, totals = {}, Totals.zero(months)
        alternatives = dict.fromkeys(self.schedules, Totals.zero(1))
        for aircraft, count in Counter(fleet).items():
            tracks[aircraft], own, others = self._one(aircraft)
            totals = totals.plus(own, count)
            alternatives = {plan: total.plus(others[plan], count) for plan, total in alternatives.items()}
        return [tracks[aircraft] for aircraft in fleet], totals, alternatives

    def _one(self, aircraft: Flying) -> tuple[Track, Totals, dict[str, Totals]]:
        flown, until = np.array(aircraft.flown), aircraft.flown[-1]
        coming = {plan: ahead(whole, aircraft.flights, until) for plan, whole in self.schedules.items()}
        own = coming.get(aircraft.plan, ())
        flights = knots(own, until)
        outlook, risk, errors = Outlook(self.new, self.repaired, aircraft.standing).settled(own, flights)
        risk = of_draws(risk)
        bare = of_draws(outlook.risk((), flights)) if own else risk

        @cache
        def under(schedule: Schedule) -> tuple[Renewal, Array]:
            if schedule in (own, ()):
                return (risk if schedule else bare), flights
            few = np.unique([until, *(inspection.flight for inspection in schedule)])
            return of_draws(outlook.risk(schedule, few)), few

        def totals(schedule: Schedule, wanted: Array) -> Totals:
            costs = [sum(method.cost(aircraft.flights + one.flight) for method in one.methods) for one in schedule]
            return Totals.of_aircraft(
                *under(schedule), schedule, self.sites * np.array(costs), self.repair_cost, wanted, self.new.draws
            )

        monthly, uninspected = totals(own, flown), bare.mean(self.new.draws).hazard[:, 0]
        first = outlook.first_above(aircraft.limits, bare, flights, aircraft.search) if aircraft.limits else None
        track = Track(
            hazard=risk.failing[0].copy(),
            pof=monthly.failures[-1].copy(),
            errors=errors,
            limit_flight=first and aircraft.flights + first,
            flights=aircraft.flights + flights,
            planned=risk.mean(self.new.draws).hazard[:, 0],
            uninspected=uninspected,
            restarted=any(state and state.restarted for state, _ in outlook.states),
            impossible=any(state is None for state, _ in outlook.states),
        )
        return track, monthly, {plan: totals(schedule, flown[-1:]) for plan, schedule in coming.items()}
