"""The numerical errors of an aircraft's figures: from refining it, or from like aircraft that were refined before it.

Judging an error takes two more integrations, and in a large fleet it gives much the same answer again and again. So
once many aircraft of one sort have all needed no refining, by a wide margin, one that lies among them in every trait
takes the worst error that any of them had. Its figures are what they would have been; only their `_se` is larger.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from pdta.arrays import TINY, Array, Real
from pdta.fleet.aircraft_model import ORDINARY_TARGET, AircraftModel
from pdta.physics.detection import Schedule
from pdta.risk.fineness import Fineness
from pdta.risk.rpi import Renewal
from pdta.sampling.auto import RISK_FLOOR

SLIGHT_SHARE = 0.002  # of a figure, about the least error that it has in any case
FEWEST_PRECEDENTS = 40  # one aircraft in so many then has an estimate above their worst, and seldom by much
WORST_PRECEDENT = ORDINARY_TARGET / 2  # an aircraft would have to be twice as bad as any before to need refining
LEAST_RISE = 1.0  # of ln(hazard) on the way to the limit; with less, a small error moves `limit_flight` far


@dataclass(frozen=True, eq=False)
class Figures:
    """The hazard today, the pof, the hazard at the `peak`, and that at flight `limit` if nothing is done.

    The `mean` risk under the `schedule` is known at `flights`. `slope` is that of ln(hazard) at the limit.
    """

    model: AircraftModel
    schedule: Schedule
    flights: Array
    mean: Renewal
    peak: int
    limit: int | None
    slope: float

    def refined(self, start: Fineness) -> tuple[Fineness, Array]:
        """The fineness that they need, and their relative errors.

        Parts yet to be fitted seldom add much. They are then left out of the comparison, and all they add is an error.
        """
        model, schedule, limit, unjudged = self.model, self.schedule, self.limit, np.zeros(4)
        at = with_inspections(schedule, 1, self.peak, self.flights[-1])
        if model.repairs.fittings(schedule) and self.peak in self.flights:
            ideal = model.with_ideal_repairs()
            whole, in_place = self._of(self.mean, self.flights), self._of(ideal.mean_risk(schedule, at, start), at)
            if (shares := np.abs(whole - in_place) / np.maximum(whole, TINY)).max() < SLIGHT_SHARE:
                model, unjudged = ideal, np.append(shares, 0.0)

        def figures(fineness: Fineness) -> Array:
            at_limit: Real = 0.0
            if limit:  # asked for with the other flights, whose risks are then at hand
                every = np.array(sorted({*at.tolist(), limit}))
                at_limit = model.pooled_risk((), every, fineness).hazard[every.searchsorted(limit)]
            return stacked(*self._of(model.pooled_risk(schedule, at, fineness), at), at_limit)

        fineness, errors = self.model.refined(figures, start, schedule)
        return fineness, np.hypot(errors, unjudged)

    def likeness(self) -> tuple[Hashable, Array] | None:
        """Its sort, and its traits within that sort. None if it is like no other."""
        model, schedule = self.model, self.schedule
        histories = sorted(model.accounts, key=lambda history: (history.kind, history.flights[-1]))
        looks = [look for history in histories for look in history.looks]
        delicate = self.peak not in self.flights or (self.limit and self.limit * self.slope < LEAST_RISE)
        if delicate or model.doubts or any(look.found for look in looks):
            return None
        values = self._of(self.mean, self.flights)[:, 0]
        sort = (
            tuple((history.kind, bool(history.earlier_peaks)) for history in histories),
            frozenset(look.method for look in looks),
            frozenset((one.methods, one.replacement, one.flight == 0) for one in schedule),
            (*(values > RISK_FLOOR).tolist(), self.limit is None),
        )
        traits = [*values, self.limit or 0, self.flights[-1], len(schedule), model.severity, histories[0].peak_factor]
        for history in histories:
            used = history.equivalent_flights[-1]
            traits += [used, len(history.looks), used - (history.looks[-1].equivalent_flights if history.looks else 0)]
        return sort, np.array(traits)

    def _of(self, risk: Renewal, flights: Array) -> Array:
        return np.array([risk.failing[0], risk.cpof[-1], risk.hazard[flights.searchsorted(self.peak)]])


@dataclass(eq=False)
class _Sort:
    """The aircraft of one sort that were judged: how many, the range of each trait, and each figure's worst error."""

    count: int
    low: Array
    high: Array
    worst: Array

    def vouches_for(self, traits: Array) -> bool:
        among = bool((self.low <= traits).all() and (traits <= self.high).all())
        return among and self.count >= FEWEST_PRECEDENTS and self.worst.max() < WORST_PRECEDENT


class Precedents:
    """Of one location. Aircraft should come in no order of age or usage, lest each lie beyond all before it."""

    def __init__(self) -> None:
        self._sorts: dict[Hashable, _Sort] = {}

    def refined(self, figures: Figures, start: Fineness) -> tuple[Fineness, Array]:
        """As `Figures.refined`."""
        if start != figures.model.first_fineness or (likeness := figures.likeness()) is None:
            return figures.refined(start)
        name, traits = likeness
        sort = self._sorts.setdefault(name, _Sort(0, traits, traits, np.zeros(4)))
        if sort.vouches_for(traits):
            return start, sort.worst
        fineness, errors = figures.refined(start)
        sort.count, sort.low, sort.high = sort.count + 1, np.minimum(sort.low, traits), np.maximum(sort.high, traits)
        sort.worst = np.maximum(sort.worst, errors if fineness == start else np.inf)
        return fineness, errors


def with_inspections(schedule: Schedule, *flights: int) -> Array:
    """Those flights and the schedule's, in order."""
    return np.array(sorted({*flights, *(inspection.flight for inspection in schedule if inspection.flight)}))


def stacked(*figures: Real) -> Array:
    """Each has all the rows, or one."""
    stack = np.empty((len(figures), max(map(np.size, figures))))
    for row, figure in zip(stack, figures, strict=True):
        row[:] = figure
    return stack
