"""When an aircraft passes a limit under a schedule. Flights count from today."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pdta.arrays import Array
from pdta.fleet.aircraft_model import AircraftModel
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.risk.fineness import Fineness
from pdta.risk.limits import Limit, Probe
from pdta.risk.rpi import Renewal

FIRST_LOOKS = 6  # flights of a span, between which the search for a break starts


def limit_usage(limits: Sequence[Limit], drawn: Renewal, draws: Draws) -> Array:
    """By flight, the greatest ratio of risk to limit."""
    usages = [limit.usage(drawn.mean(draws).measures()[..., 0], drawn.measures(), draws) for limit in limits]
    return np.max([np.zeros(len(drawn.cpof)), *usages], axis=0)


@dataclass(frozen=True, eq=False)
class Breaks:
    model: AircraftModel
    fineness: Fineness
    draws: Draws
    limits: Sequence[Limit]

    def risk(self, schedule: Schedule, flights: Array) -> Renewal:
        """At any rising `flights`."""
        met = tuple(one for one in schedule if one.flight < flights[-1])
        every = np.union1d(flights, [one.flight for one in met if one.flight]).astype(int)
        drawn, rows = self.model.risk(met, every, self.fineness), np.searchsorted(every, flights)
        return Renewal(drawn.sfpof[rows], drawn.cpof[rows], drawn.failing[rows], drawn.repairs)

    def usage(self, schedule: Schedule, flights: Array) -> Array:
        return limit_usage(self.limits, self.risk(schedule, flights), self.draws)

    def first(self, schedule: Schedule, after: int, until: int) -> int | None:
        """The first flight over a limit in a span that has no inspection inside it."""
        if after >= until or not self.limits:
            return None
        probe = Probe(lambda flights: self.risk(schedule, flights), self.limits, self.draws)
        probe.look_at(np.unique(np.linspace(after + 1, until, FIRST_LOOKS).round().astype(int)))
        return probe.first_break()

    def spells(self, schedule: Schedule, seen: Array, until: int) -> list[tuple[int, int]]:
        """From flights `seen` to be over a limit: the first of each spell, and the last before the next inspection."""
        cuts = [0, *(one.flight for one in schedule if 0 < one.flight < until), until]
        spells = []
        for after, last in pairwise(cuts):
            if len(inside := seen[(seen > after) & (seen <= last)]):
                spells.append((self.first(schedule, after, int(inside.min())) or int(inside.min()), last))
        return spells
