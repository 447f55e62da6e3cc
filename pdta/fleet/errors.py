"""The numerical errors of an aircraft's figures, and the fineness that they need."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdta.arrays import TINY, Array, Real
from pdta.fleet.aircraft_model import AircraftModel
from pdta.physics.detection import Schedule
from pdta.risk.fineness import Fineness
from pdta.risk.rpi import Renewal

SLIGHT_SHARE = 0.002  # of a figure, about the least error that it has in any case


@dataclass(frozen=True, eq=False)
class Figures:
    """The hazard today, the pof, the hazard at the `peak`, and that at flight `limit` if nothing is done.

    The `mean` risk under the `schedule` is known at `flights`.
    """

    model: AircraftModel
    schedule: Schedule
    flights: Array
    mean: Renewal
    peak: int
    limit: int | None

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

    def _of(self, risk: Renewal, flights: Array) -> Array:
        return np.array([risk.failing[0], risk.cpof[-1], risk.hazard[flights.searchsorted(self.peak)]])


def with_inspections(schedule: Schedule, *flights: int) -> Array:
    """Those flights and the schedule's, in order."""
    return np.array(sorted({*flights, *(inspection.flight for inspection in schedule if inspection.flight)}))


def stacked(*figures: Real) -> Array:
    """Each has all the rows, or one."""
    stack = np.empty((len(figures), max(map(np.size, figures))))
    for row, figure in zip(stack, figures, strict=True):
        row[:] = figure
    return stack
