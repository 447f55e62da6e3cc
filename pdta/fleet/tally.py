"""What each aircraft brings to the fleet's totals, and the running sum of that. Flights count from today."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdta.arrays import TINY, Array, log_none
from pdta.fleet.totals import Totals
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.risk.rpi import Renewal

STEEPEST = 8.0  # rise of ln(failure rate) over a span; a rate that starts from nothing says no more than this


def cumulative_at(risk: Renewal, flights: Array, wanted: Array, draws: Draws) -> Array:
    """`cpof` between the flights at which it is known, taking the failure rate as exponential there."""
    if len(wanted) == 1 and wanted[0] == flights[-1]:
        return risk.cpof[-1:]
    starts, log_rate = np.concatenate([[0], flights[:-1]]), np.log(np.maximum(draws.mean(risk.failing), TINY))
    rise = (log_rate - np.concatenate([log_rate[:1], log_rate[:-1]])).clip(-STEEPEST, STEEPEST) + 1e-9
    shares = np.expm1(rise * ((wanted[:, None] - starts) / (flights - starts)).clip(0, 1)) / np.expm1(rise)
    shares[:, :-1] -= shares[:, 1:]  # from shares of each span's rise to shares of the cpof at its end
    return shares @ risk.cpof


@dataclass(frozen=True, eq=False)
class Outlook:
    """One aircraft under one schedule. `failures` is its cpof at each of the flights `flown`.

    `repairs` and `costs` are by inspection, at all sites. The arrays have the draws, or 1, on their last axis.
    """

    flown: Array
    failures: Array
    schedule: Schedule
    repairs: Array
    costs: Array


class Tally:
    """Work is entered at the first of the `times` by which it is done, and only summed up over time at the end."""

    def __init__(self, times: int, repairs: int) -> None:
        self._sums = {name: np.zeros((times, 1)) for name in ("failures", "log_sound", "inspections", "cost")}
        self._sums["by_repair"] = np.zeros((times, repairs, 1))

    def add(self, outlook: Outlook, count: int = 1) -> None:
        self._add("failures", slice(None), outlook.failures, count)
        self._add("log_sound", slice(None), log_none(outlook.failures), count)
        for inspection, repairs, cost in zip(outlook.schedule, outlook.repairs, outlook.costs, strict=True):
            if (time := int(outlook.flown.searchsorted(inspection.flight))) < len(outlook.flown):
                self._sums["inspections"][time] += count * bool(inspection.methods)
                self._add("by_repair", time, repairs, count)
                self._add("cost", time, cost, count)

    def totals(self) -> Totals:
        sums = self._sums
        inspections, cost, by_repair = (sums[name].cumsum(axis=0) for name in ("inspections", "cost", "by_repair"))
        return Totals(sums["failures"], sums["log_sound"], inspections, by_repair.sum(axis=1), cost, by_repair)

    def _add(self, name: str, times: int | slice, more: Array, count: int) -> None:
        if more.shape[-1] > self._sums[name].shape[-1]:
            self._sums[name] = self._sums[name].repeat(more.shape[-1], axis=-1)
        self._sums[name][times] += more if count == 1 else count * more
