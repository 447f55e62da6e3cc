"""Fracture under a stress that is the same on every flight, with the toughness integrated exactly.

A part has fractured by some age if its toughness is below the highest stress intensity so far, so the chance of that
is the toughness's own CDF. This spares stage 1 a dimension.
"""

from __future__ import annotations

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.curves import Curves

SMALL_STEP = 0.002  # of ln K in one flight; beyond it the chance of fracture is too curved to extrapolate


class ToughnessTable:
    def __init__(self, curves: Curves) -> None:
        detail = curves.detail
        assert detail.geometry is not None
        self.curves, self.toughness = curves, detail.variables["toughness"]
        per_stress = detail.geometry.k_per_stress(np.exp(curves.log_size[curves.row]), curves.columns)
        intensity = np.maximum.accumulate(per_stress * detail.steady_stress(curves.columns), axis=1)
        self._log = np.log(np.maximum(intensity, TINY))
        self._rise = np.diff(self._log, append=self._log[:, -1:])
        self._shift = ((np.arange(curves.parts) - curves.row) * self._log.shape[1])[:, None]

    def fractured(self, age: Array, flown: Array | None = None) -> Array:
        """The chance of having fractured by each age.

        With `flown`, it is stacked with the chance of fracturing in that last span of age. The parts
        are on the last axis but one.
        """
        node, fraction = self.curves.locate(age)
        rise = self._rise.take(node + self._shift)
        log_intensity = self._log.take(node + self._shift) + fraction * rise
        chance = self.toughness.cdf(np.exp(log_intensity))
        if flown is None:
            return chance
        step = rise * np.minimum(flown / self.curves.age_step.take(node), 1e3)
        if step.max(initial=0.0) > SMALL_STEP:
            before = self.fractured(age - flown)
        else:  # the slope holds over so short a span, which spares a second look-up
            before = self.toughness.cdf(np.exp(log_intensity - step))
        return np.stack([chance, np.maximum(chance - before, 0)])
