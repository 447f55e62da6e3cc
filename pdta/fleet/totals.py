"""Sums over aircraft and locations. They share the uncertain parameters, so sums are formed draw by draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array, log_none
from pdta.fleet.outlook import cumulative_at
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.risk.rpi import Renewal


@dataclass(frozen=True, eq=False)
class Totals:
    """Cumulative sums, shaped (times, draws or 1). `log_sound` is the log of the chance that nothing has failed."""

    failures: Array
    log_sound: Array
    inspections: Array
    repairs: Array
    cost: Array

    @classmethod
    def zero(cls, times: int) -> Totals:
        return cls(*np.zeros((5, times, 1)))

    @classmethod
    def of_aircraft(
        cls,
        risk: Renewal,
        flights: Array,
        schedule: Schedule,
        costs: Array,
        repair_cost: float,
        wanted: Array,
        draws: Draws,
    ) -> Totals:
        """At the `wanted` flights, from the `risk` at `flights`. `costs` are of each inspection at all sites."""
        done = (np.array([inspection.flight for inspection in schedule]) <= wanted[:, None]).astype(float)
        failures, repairs = cumulative_at(risk, flights, wanted, draws), done @ risk.repairs
        cost = (done @ costs)[:, None] + repair_cost * repairs
        return cls(failures, log_none(failures), done.sum(axis=1, keepdims=True), repairs, cost)

    def plus(self, other: Totals, count: int = 1) -> Totals:
        return Totals(
            *(own + count * more for own, more in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def last(self) -> Totals:
        return Totals(*(array[-1:] for array in vars(self).values()))

    def measures(self) -> dict[str, Array]:
        return {
            "expected_failures": self.failures,
            "p_any_failure": -np.expm1(self.log_sound),
            "expected_inspections": self.inspections,
            "expected_repairs": self.repairs,
            "expected_cost": self.cost,
        }
