"""The growth of a crack in one cycle, da/dN, from the range of its stress intensity and its stress ratio.

Each law takes ΔK shaped (sizes, cycles), R shaped (cycles,) and the sizes shaped (sizes, 1).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pdta.arrays import TINY, Array

LEAST_RATIO = -2.0  # Newman's function ends here; deeper compression adds nothing


class RateLaw(ABC):
    @abstractmethod
    def __call__(self, delta_k: Array, ratio: Array, size: Array) -> Array:
        """Zero below the threshold, and infinite where the cycle breaks the part."""


@dataclass(frozen=True)
class WalkerRate(RateLaw):
    """da/dN = c · (ΔK · (1 − R)^(γ − 1))^n"""

    c: float
    n: float
    gamma: float

    def __call__(self, delta_k: Array, ratio: Array, size: Array) -> Array:
        return self.c * (delta_k * (1 - ratio) ** (self.gamma - 1)) ** self.n


@dataclass(frozen=True)
class NasgroRate(RateLaw):
    """da/dN = c · ((1 − f) / (1 − R) · ΔK)^n · (1 − ΔKth / ΔK)^p / (1 − Kmax / kc)^q

    ΔKth = threshold · √(a / (a + intrinsic_size)) / ((1 − f) / ((1 − A0) (1 − R)))^(1 + cth · R)
    """

    c: float
    n: float
    p: float
    q: float
    kc: float
    threshold: float
    cth: float
    cth_negative: float
    alpha: float
    flow_ratio: float
    intrinsic_size: float

    def opening(self, ratio: Array) -> Array:
        """Newman's f: the stress at which the crack opens, over the peak."""
        a0 = (0.825 - 0.34 * self.alpha + 0.05 * self.alpha**2) * np.cos(np.pi / 2 * self.flow_ratio) ** (
            1 / self.alpha
        )
        a1 = (0.415 - 0.071 * self.alpha) * self.flow_ratio
        a3 = 2 * a0 + a1 - 1
        a2 = 1 - a0 - a1 - a3
        return np.where(ratio < 0, a0 + a1 * ratio, np.maximum(ratio, np.polyval([a3, a2, a1, a0], ratio)))

    def __call__(self, delta_k: Array, ratio: Array, size: Array) -> Array:
        k_max, ratio = delta_k / (1 - ratio), np.maximum(ratio, LEAST_RATIO)
        delta_k = k_max * (1 - ratio)
        open_share = (1 - self.opening(ratio)) / (1 - ratio)
        exponent = 1 + np.where(ratio < 0, self.cth_negative, self.cth) * ratio
        long_crack = self.threshold / (open_share / (1 - self.opening(np.zeros(1)))) ** exponent
        over_threshold = 1 - long_crack * np.sqrt(size / (size + self.intrinsic_size)) / delta_k
        margin = 1 - k_max / self.kc
        rate = self.c * (open_share * delta_k) ** self.n * np.maximum(over_threshold, 1e-16) ** self.p
        rate /= np.maximum(margin, 1e-16) ** self.q
        return np.where(margin > 0, np.where(over_threshold > 0, rate, 0.0), np.inf)


@dataclass(frozen=True, eq=False)
class RateTable(RateLaw):
    """`delta_k` has a row for each of the rising `rates` and a column for each of the rising `ratios`.

    ln ΔK is linear in R, and ln rate in ln ΔK: zero below the first row and continued above the last.
    """

    rates: Array
    ratios: Array
    delta_k: Array

    def log_delta_k(self, ratio: Array) -> Array:
        """The table's column at each R, shaped (rates, cycles).

        Outside its columns the faster reading holds: the first column for a lower R, with the whole range counted, and
        the trend of the last two for a higher one.
        """
        columns = np.log(self.delta_k)
        inside = np.stack([np.interp(ratio, self.ratios, row) for row in columns])
        if len(self.ratios) == 1:
            return inside
        trend = np.minimum((columns[:, -1:] - columns[:, -2:-1]) / (self.ratios[-1] - self.ratios[-2]), 0)
        continued = inside + trend * np.maximum(ratio - self.ratios[-1], 0)
        # Rows that are continued may cross. They are kept apart by their distance in the last column.
        for row in reversed(range(len(columns) - 1)):
            apart = continued[row + 1] - (columns[row + 1, -1] - columns[row, -1])
            continued[row] = np.where(ratio > self.ratios[-1], np.minimum(continued[row], apart), continued[row])
        return continued

    def __call__(self, delta_k: Array, ratio: Array, size: Array) -> Array:
        columns, log_k, log_rates = self.log_delta_k(ratio), np.log(np.maximum(delta_k, TINY)), np.log(self.rates)
        row = np.zeros(log_k.shape, dtype=int)
        for inner in columns[1:-1]:
            row += log_k >= inner
        slopes, cycle = np.diff(log_rates)[:, None] / np.diff(columns, axis=0), np.arange(len(ratio))
        log_rate = log_rates[row] + slopes[row, cycle] * (log_k - columns[row, cycle])
        return np.where(log_k >= columns[0], np.exp(np.minimum(log_rate, 300.0)), 0.0)
