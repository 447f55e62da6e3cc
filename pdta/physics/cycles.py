"""The cycles of one block of a repeating load sequence."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import rainflow

from pdta.arrays import Array

MOST_EXACT = 2_000  # distinct cycles that are summed one by one
LARGEST = 100  # of the rest, those that stay apart, since they set the threshold and the size at fracture
CLASS_WIDTH = 0.025  # in ln(range) and ln(peak); a rate that goes as the 4th power is then right within 0.05%
SMALLEST = 1e-3  # of the highest peak: all ranges, or peaks, below this share a class


@dataclass(frozen=True, eq=False)
class Cycles:
    peak: Array
    valley: Array
    count: Array

    @classmethod
    def counted(cls, loads: Array) -> Cycles:
        """By rainflow (ASTM E1049), from the highest peak round to itself, so that every cycle closes."""
        start = int(np.argmax(loads))
        closed = np.concatenate([loads[start:], loads[: start + 1]])
        found = np.array([cycle[2:] for cycle in rainflow.extract_cycles(closed.tolist())]).reshape(-1, 3)
        ends = closed[found[:, 1:].astype(int)]
        distinct, which = np.unique(ends.max(axis=1) + 1j * ends.min(axis=1), return_inverse=True)
        cycles = cls(distinct.real, distinct.imag, np.bincount(which, found[:, 0]))
        return cycles.where(cycles.range > 0)

    @property
    def range(self) -> Array:
        return self.peak - self.valley

    @property
    def ratio(self) -> Array:
        return self.valley / self.peak

    def where(self, chosen: Array) -> Cycles:
        return Cycles(self.peak[chosen], self.valley[chosen], self.count[chosen])

    def times(self, stress: float) -> Cycles:
        return Cycles(self.peak * stress, self.valley * stress, self.count)

    def grouped(self) -> Cycles:
        """Where there are very many, those that are nearly alike are replaced by their mean."""
        if len(self.count) <= MOST_EXACT:
            return self
        least = SMALLEST * self.peak.max()
        by_range = np.floor(np.log(np.maximum(self.range, least)) / CLASS_WIDTH)
        by_peak = np.floor(np.log(np.maximum(np.abs(self.peak), least)) / CLASS_WIDTH)
        classes = by_range + 1j * (by_peak + 0.5 * (self.peak > 0))
        apart = np.union1d(np.argsort(self.range)[-LARGEST:], np.argsort(self.peak)[-LARGEST:])
        classes[apart] = 0.5 + apart
        which = np.unique(classes, return_inverse=True)[1]
        count = np.bincount(which, self.count)
        peak, valley = (np.bincount(which, self.count * end) / count for end in (self.peak, self.valley))
        return Cycles(peak, valley, count)
