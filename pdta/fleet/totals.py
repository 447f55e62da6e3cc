"""Sums over aircraft and locations. They share the uncertain parameters, so sums are formed draw by draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array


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
