"""The answer of stage 2 for one schedule, with its errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.detection import Schedule
from pdta.risk.fineness import Fineness
from pdta.risk.rpi import MEASURES
from pdta.sampling.auto import RISK_FLOOR

FEW_LEFT = 1e-6


@dataclass(frozen=True, eq=False)
class Assessment:
    """A schedule's risk. Measures are on the first axis, in the order of MEASURES, and flights on the second.

    `numerical_error` is that of the integration. `error` adds the scatter of a mean over finitely many posterior draws.
    `drawn` has a last axis of draws, of length 1 where nothing is uncertain.
    """

    schedule: Schedule
    flights: Array
    value: Array
    numerical_error: Array
    drawn: Array
    repairs: Array
    fineness: Fineness

    @property
    def error(self) -> Array:
        return np.hypot(self.numerical_error, self.drawn.std(axis=-1) / np.sqrt(self.drawn.shape[-1]))

    def __getitem__(self, measure: str) -> Array:
        return self.value[MEASURES.index(measure)]

    @property
    def relative_error(self) -> Array:
        return relative(self.numerical_error, self.value)


def relative(error: Array, value: Array) -> Array:
    """Errors over values, where they matter: above the floor and, for the hazard, while any parts are left."""
    matters = value > RISK_FLOOR
    matters[MEASURES.index("hazard")] &= value[MEASURES.index("cpof")] < 1 - FEW_LEFT
    return np.where(matters, error / np.maximum(value, TINY), 0.0)


def jackknife(rows: Array) -> Array:
    """The standard error of the first row on the last axis, from the others, each of which leaves a replicate out."""
    left_out = rows[..., 1:]
    return left_out.std(axis=-1) * np.sqrt(left_out.shape[-1] - 1) if left_out.size else np.zeros(rows.shape[:-1])
