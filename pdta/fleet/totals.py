"""Sums over aircraft and locations. They share the uncertain parameters, so sums are formed draw by draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdta.arrays import TINY, Array, log_none
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.risk.rpi import Renewal

STEEPEST = 8.0  # rise of ln(failure rate) over a span; a rate that starts from nothing says no more than this


def cumulative_at(risk: Renewal, flights: Array, wanted: Array, draws: Draws) -> Array:
    """`cpof` between the flights at which it is known, taking the failure rate as exponential there."""
    ends = np.append(0, flights)
    log_rate = np.log(np.maximum(draws.mean(risk.failing), TINY))
    rise = np.clip(np.diff(log_rate, prepend=log_rate[0]), -STEEPEST, STEEPEST) + 1e-9
    along = np.clip((wanted[:, None] - ends[:-1]) / np.diff(ends), 0, 1)
    return np.expm1(rise * along) / np.expm1(rise) @ np.diff(risk.cpof, axis=0, prepend=0.0)


@dataclass(frozen=True, eq=False)
class Totals:
    """Cumulative sums, shaped (times, draws or 1). `log_sound` is the log of the chance that nothing has failed.

    `by_repair` has the site's repairs on a middle axis.
    """

    failures: Array
    log_sound: Array
    inspections: Array
    repairs: Array
    cost: Array
    by_repair: Array

    @classmethod
    def zero(cls, times: int) -> Totals:
        nothing = np.zeros((times, 1))
        return cls(nothing, nothing, nothing, nothing, nothing, nothing[:, None])

    @classmethod
    def of_aircraft(
        cls,
        risk: Renewal,
        flights: Array,
        schedule: Schedule,
        costs: Array,
        prices: Array,
        wanted: Array,
        draws: Draws,
    ) -> Totals:
        """At the `wanted` flights, from the `risk` at `flights`.

        `costs` are of each inspection at all sites, and `prices` of one repair of each kind at each inspection.
        """
        done = (np.array([inspection.flight for inspection in schedule]) <= wanted[:, None]).astype(float)
        failures, by_repair = cumulative_at(risk, flights, wanted, draws), np.tensordot(done, risk.repairs, 1)
        cost = done @ (costs[:, None] + np.einsum("in,ind->id", prices, risk.repairs))
        looks = done @ np.array([bool(inspection.methods) for inspection in schedule], float)
        return cls(failures, log_none(failures), looks[:, None], by_repair.sum(axis=1), cost, by_repair)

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
