"""The answer of stage 2 for one schedule, with its errors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import CERTAIN, Draws
from pdta.risk.fineness import Fineness
from pdta.risk.refinement import relative
from pdta.risk.rpi import MEASURES

FEW_LEFT = 1e-6  # of the parts; the hazard of so few decides nothing


@dataclass(frozen=True, eq=False)
class Assessment:
    """A schedule's risk. Measures are on the first axis, in the order of MEASURES, and flights on the second.

    `numerical_error` is that of the integration. `error` adds the scatter of a mean over finitely many posterior draws.
    `drawn` has a last axis of `draws`, of length 1 where nothing is uncertain.
    `by_repair` is the chance of each of the site's repairs at each inspection, shaped (inspections, repairs).
    """

    schedule: Schedule
    flights: Array
    value: Array
    numerical_error: Array
    drawn: Array
    by_repair: Array
    fineness: Fineness
    draws: Draws = CERTAIN

    @property
    def error(self) -> Array:
        return np.hypot(self.numerical_error, self.scatter)

    @cached_property
    def scatter(self) -> Array:
        """Of the mean over the draws. In the hazard, a draw counts only by the share of its parts that are left."""
        hazard, cpof = MEASURES.index("hazard"), MEASURES.index("cpof")
        left = (1 - self.drawn[cpof]) / np.maximum(1 - self.value[cpof], FEW_LEFT)[:, None]
        counted = self.drawn.copy()
        counted[hazard] = (self.drawn[hazard] - self.value[hazard, :, None]) * left
        return self.draws.error(counted)

    @property
    def repairs(self) -> Array:
        """The chance of any repair at each inspection."""
        return self.by_repair.sum(axis=1)

    def __getitem__(self, measure: str) -> Array:
        return self.value[MEASURES.index(measure)]

    @property
    def relative_error(self) -> Array:
        return relative_risks(self.numerical_error, self.value)


def relative_risks(error: Array, value: Array) -> Array:
    """Errors over values, where they matter: above the floor and, for the hazard, while any parts are left."""
    shares = relative(error, value)
    shares[MEASURES.index("hazard"), value[MEASURES.index("cpof")] >= 1 - FEW_LEFT] = 0.0
    return shares
