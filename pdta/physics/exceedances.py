"""The peak stress of a flight, from how often each stress is exceeded."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdta.arrays import TINY, Array, Real
from pdta.physics.distributions import Distribution

REACH = 700.0  # of ln(count) beyond the rows: as far as a float goes


@dataclass(frozen=True, eq=False)
class PeakOfExceedances(Distribution):
    """P(peak > s) = 1 − exp(−E(s)), with E the `counts` in one flight. ln E is linear between and beyond the rows.

    The counts never rise with the stress. Beyond an end with equal counts, the slope is from the nearest other count.
    """

    stresses: Array
    counts: Array

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        x, logs = self.stresses, np.log(self.counts)
        after, before = np.flatnonzero(logs < logs[0])[0], np.flatnonzero(logs > logs[-1])[-1]
        low = x[0] - (REACH - logs[0]) * (x[after] - x[0]) / (logs[0] - logs[after])
        high = x[-1] + (REACH + logs[-1]) * (x[-1] - x[before]) / (logs[before] - logs[-1])
        return np.concatenate([[low], x, [high]]), np.concatenate([[REACH], logs, [-REACH]])

    def _count(self, x: Real) -> Array:
        return np.exp(np.interp(x, *self._knots))

    def cdf(self, x: Real) -> Array:
        return np.exp(-self._count(x))

    def sf(self, x: Real) -> Array:
        return -np.expm1(-self._count(x))

    def logpdf(self, x: Real) -> Array:
        knots, logs = self._knots
        slopes = np.concatenate([[0.0], -np.diff(logs) / np.diff(knots), [0.0]])
        count = self._count(x)
        with np.errstate(divide="ignore"):
            return np.log(count * slopes[np.searchsorted(knots, x, side="right")]) - count

    def quantile(self, below: Array, above: Array) -> Array:
        knots, logs = self._knots
        count = np.where(below < 0.5, -np.log(np.maximum(below, TINY)), -np.log1p(-np.minimum(above, 0.5)))
        return np.interp(-np.log(np.maximum(count, TINY)), -logs, knots)
