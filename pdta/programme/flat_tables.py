"""All that the search knows of one aircraft at one location: small tables in which risk and cost are sums.

Months and slots count from 0. Work in a slot comes before the flights of the month at which that slot `starts`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from pdta.arrays import TINY, Array, Real

NEVER = 1e30  # the price of what cannot be done; finite, so that differences stay numbers
BLINDEST, KEENEST = -7.0, 4.5  # scores; the search needs fewer digits than the figures that confirm it
MOST_CORRELATION = 0.95  # at which there are 60 scores; less correlation can only flatter a schedule
KEPT_LOOKS = 200  # tables of about half a megabyte

Work = tuple[tuple[int, int], ...]  # (slot, task), in order


def scores_of(correlation: float) -> tuple[Array, Array]:
    """The nodes and weights of the trapezoid rule over a method's score."""
    if not correlation:
        return np.zeros(1), np.ones(1)
    held = min(correlation, MOST_CORRELATION)
    scores = np.arange(BLINDEST, KEENEST, 1 / np.sqrt(1 + 1.5 * held / (1 - held)))
    masses = np.exp(-(scores**2) / 2)
    return scores, masses / masses.sum()


def blind(found: Array, poi: Real, correlation: float) -> Array:
    """The chance that a look which is done does not see the crack, with a new last axis of scores."""
    pod = np.minimum(found / np.maximum(poi, TINY), 1.0)[..., None]
    if not correlation:
        return 1 - pod
    held = min(correlation, MOST_CORRELATION)
    return ndtr(-(ndtri(pod) + np.sqrt(held) * scores_of(correlation)[0]) / np.sqrt(1 - held))


@dataclass(frozen=True, eq=False)
class Looks:
    """One method at some histories. `found` is (slots, histories), and `scores` (histories, nodes), summing to 1."""

    found: Array
    poi: Array
    false_call: Array
    correlation: float
    scores: Array

    @property
    def clear(self) -> Array:
        """The chance of no call, shaped (slots, histories, nodes)."""
        return _clear(self)


@lru_cache(KEPT_LOOKS)
def _clear(looks: Looks) -> Array:
    unseen, poi = blind(looks.found, looks.poi, looks.correlation), looks.poi[:, None]
    return (1 - poi + unseen * (poi * (1 - looks.false_call[:, None]))).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Part:
    """Parts of one kind, by months and slots since they were fitted, or since today.

    Few histories bear the risk, and others bring most of the repairs, so each has its own `Looks`, by method.
    `risk` is (risky histories, limits, months), as a share of the limit, with no inspection.
    `takes` is (methods, slots, repairs, common histories): the repairs that follow if that history is called.
    """

    risky: tuple[Looks, ...]
    risk: Array
    common: tuple[Looks, ...]
    takes: Array


@dataclass(frozen=True, eq=False)
class FlatTables:
    """The tasks are the methods, and then the `replacements`, which are numbers of repairs.

    `in_place` is of all `sites`, and each of `fitted`, by repair, of one; None if nothing more comes of it.
    `prices` is (tasks, slots) for all sites, and `repair_prices` (slots, repairs) for one.
    """

    starts: Array
    sites: int
    in_place: Part
    fitted: tuple[Part | None, ...]
    replacements: tuple[int, ...]
    prices: Array
    repair_prices: Array
    scale: float = 1.0  # on every risk
    flights: Array | None = None  # from today at each slot; without them, no two slots fall on one flight

    @property
    def months(self) -> int:
        return self.in_place.risk.shape[-1]

    @property
    def methods(self) -> int:
        return len(self.in_place.risky)

    def scaled(self, factor: float) -> FlatTables:
        return replace(self, scale=self.scale * factor)

    @cached_property
    def _since(self) -> Array:
        return np.arange(self.months) - self.starts[:, None]

    def fresh(self, repair: int) -> Array | None:
        """The risk of one part, by the slot of its fitting: (slots, limits, months)."""
        part = self.fitted[repair]
        if part is None or not len(part.risk):
            return None
        return part.risk.sum(axis=0)[:, np.maximum(self._since, 0)].swapaxes(0, 1)

    def deadlines(self, usage: Array) -> Array:
        """From (..., slots, limits, months): the first month from that slot on that is over a limit, else `months`."""
        over = (usage.max(axis=-2) * self.scale > 1) & (self._since >= 0)
        return np.where(over.any(axis=-1), over.argmax(axis=-1), self.months).astype(np.int16)
