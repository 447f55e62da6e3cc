"""The master curve under a repeating load sequence: the rates of its cycles added, with no retardation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array, Real, Values
from pdta.physics.cycles import Cycles
from pdta.physics.growth import GrowthTable
from pdta.physics.rate_laws import RateLaw

# In flights per unit of ln(size). Age must rise with size, so a crack at rest creeps, by a millionth in 100,000
# flights, and one that runs takes a thousandth of a flight.
RESTING, RUNNING = 1e11, 1e-3
STEP, COARSE_STEP = 0.025, 0.25  # between rows, in ln(size); a life read between rows is then right within 0.02%
FINE_RANGE, WHOLE_RANGE = 12.0, 24.0  # in ln(size) below the largest crack: under a micron, and under an atom
MOST_CHANGE = 0.12  # of ln(rate) between rows, which are halved until it holds, as near the threshold
HALVINGS = 12
BRIEF = 0.05  # flights; a stretch that takes less is not worth halving
AT_ONCE = 200_000  # rates in one array, which then stays in the cache


@dataclass(frozen=True, eq=False)
class Loading:
    """`cycles` are in stress, and all have a peak in tension. `k_per_stress` takes the crack sizes."""

    cycles: Cycles
    flights_per_block: float
    law: RateLaw
    k_per_stress: Callable[[Array], Array]

    def delta_k(self, sizes: Array) -> Array:
        return self.k_per_stress(sizes)[:, None] * self.cycles.range

    def growth(self, sizes: Array) -> Array:
        """What each kind of cycle adds to the crack in a flight, shaped (sizes, cycles)."""
        with np.errstate(over="ignore"):
            rates = self.law(self.delta_k(sizes), self.cycles.ratio, sizes[:, None])
            return rates * (self.cycles.count / self.flights_per_block)

    def slowness(self, log_sizes: Array) -> Array:
        sizes = np.exp(log_sizes)
        pieces = np.array_split(sizes, 1 + len(sizes) * len(self.cycles.count) // AT_ONCE)
        rate = np.concatenate([self.growth(piece).sum(axis=1) for piece in pieces])
        return sizes / np.clip(rate, sizes / RESTING, sizes / RUNNING)


@dataclass(frozen=True, eq=False)
class SpectrumGrowth(GrowthTable):
    """A growth table that ends at flight 0, where the crack runs or the geometry ends.

    It was made with the rate law's constant at `c`. A part that has a `c` of its own is faster in proportion.
    """

    loading: Loading
    c: float = 1.0

    @classmethod
    def of(cls, loading: Loading, largest: float, corners: Array, c: float = 1.0) -> SpectrumGrowth:
        """`corners` are sizes that must have a row."""
        log_sizes, slowness = _rows(loading, largest, corners)
        # The mean of an exponential between two rows, which is exact for a power law.
        change = np.diff(np.log(slowness))
        mean = slowness[:-1] * np.divide(np.expm1(change), change, out=np.ones_like(change), where=change != 0)
        to_go = np.cumsum((mean * np.diff(log_sizes))[::-1])[::-1]
        return cls(np.append(-to_go, 0.0), np.exp(log_sizes), loading, c)

    def speed(self, values: Values) -> Real:
        return values.get("c", self.c) / self.c

    def speed_powers(self, fixed: Values) -> dict[str, float]:
        return {"c": 1.0}

    def peak_stress(self, values: Values) -> Array:
        """The highest of the block, as if every flight met it."""
        return self.loading.cycles.peak.max(keepdims=True)

    @property
    def resting(self) -> Array:
        """The ranges of size in which a crack does not grow, shaped (ranges, 2)."""
        at_rest = np.diff(self.flights) / np.diff(np.log(self.sizes)) > RESTING / 2
        ends = np.flatnonzero(np.diff(at_rest, prepend=False, append=False))
        return np.append(0.0, self.sizes[1:])[ends].reshape(-1, 2)


def _rows(loading: Loading, largest: float, corners: Array) -> tuple[Array, Array]:
    depths = np.append(np.arange(0, FINE_RANGE, STEP), np.arange(FINE_RANGE, WHOLE_RANGE, COARSE_STEP))
    log_sizes = np.log(largest) - depths[::-1]
    inside = np.log(corners[(corners > np.exp(log_sizes[0])) & (corners < largest)])
    log_sizes = np.union1d(log_sizes, inside)
    log_sizes = log_sizes[np.diff(log_sizes, append=np.inf) > 1e-9]
    slowness = loading.slowness(log_sizes)
    for _ in range(HALVINGS):
        steps, runs = np.diff(log_sizes), np.diff(_running(slowness))
        steep = np.abs(np.diff(np.log(slowness))) > MOST_CHANGE
        wide = np.flatnonzero(runs | (steep & (np.maximum(slowness[1:], slowness[:-1]) * steps > BRIEF)))
        middles = log_sizes[wide] + steps[wide] / 2
        log_sizes, slowness = (
            np.insert(log_sizes, wide + 1, middles),
            np.insert(slowness, wide + 1, loading.slowness(middles)),
        )
    # A crack that runs has broken the part, whatever the geometry does further on. One at rest needs no inner rows.
    at_rest = slowness > RESTING * (1 - 1e-9)
    needless = np.pad(at_rest[:-2] & at_rest[1:-1] & at_rest[2:], 1)
    needless[2:] |= np.maximum.accumulate(_running(slowness))[:-2]
    return log_sizes[~needless], slowness[~needless]


def _running(slowness: Array) -> Array:
    return slowness < RUNNING * (1 + 1e-9)
