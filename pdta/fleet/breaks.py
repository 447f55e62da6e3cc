"""When an aircraft passes a limit under a schedule. Flights count from today."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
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


def risk_at(
    risk: Callable[[Schedule, Array, Fineness], Renewal], schedule: Schedule, flights: Array, fineness: Fineness
) -> Renewal:
    """One of an AircraftModel's risks at any rising `flights`, which need not include those of the inspections."""
    met = tuple(one for one in schedule if one.flight < flights[-1])
    if not met:
        return risk(met, flights, fineness)
    every = np.union1d(flights, [one.flight for one in met if one.flight]).astype(int)
    whole, rows = risk(met, every, fineness), np.searchsorted(every, flights)
    return Renewal(whole.sfpof[rows], whole.cpof[rows], whole.failing[rows], whole.repairs)


def needs_draws(limits: Sequence[Limit]) -> bool:
    """Whether the mean risk is not enough to judge them."""
    return any(limit.quantile is not None for limit in limits)


def limit_usage(limits: Sequence[Limit], risk: Renewal, draws: Draws) -> Array:
    """By flight, the greatest ratio of risk to limit. The `risk` is by draw, or its mean if that is enough."""
    mean = risk.mean(draws).measures()
    drawn = risk.measures() if needs_draws(limits) else mean
    return reduce(np.maximum, (limit.usage(mean[..., 0], drawn, draws) for limit in limits), np.zeros(len(risk.cpof)))


@dataclass(frozen=True, eq=False)
class Breaks:
    model: AircraftModel
    fineness: Fineness
    draws: Draws
    limits: Sequence[Limit]

    def risk(self, schedule: Schedule, flights: Array) -> Renewal:
        """At any rising `flights`. It is by draw only if the limits need that."""
        risk = self.model.risk if needs_draws(self.limits) else self.model.mean_risk
        return risk_at(risk, schedule, flights, self.fineness)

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
