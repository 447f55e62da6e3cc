"""Cells of the initial flaw or the initiation life, narrow wherever the risk or the POD changes fast."""

from __future__ import annotations

from functools import cache

import numpy as np

from pdta.arrays import Array
from pdta.physics.curves import Curves
from pdta.physics.detail import Detail
from pdta.physics.distributions import Distribution

HARMFUL_SCORE, HARMLESS_SCORE = 9.0, 6.5  # how far the cells reach into each tail: 1e-19 and 4e-11
CELLS_PER_LIFE = 160  # among the flaws that fail within the life, evenly in their time to failure
LOG_MASS_STEP = 0.2  # change of ln(tail probability) over a cell; its error, a 24th of the square, is under 0.2%
LOG_SIZE_STEP = 0.12  # change of ln(size) over a cell, about a quarter of the spread of a sharp POD
CENTRAL_SLOPE = 1.3  # stands in for the slope of ln(tail probability), which is the score, near the median and below
FAR_SCORE, FAR_SLOPE = 7.5, 2.0  # flaws this rare carry less than the floor of the risk, so their cells are wide
AFTER_LIFE = 0.25  # of CELLS_PER_LIFE, thinning out among the flaws that fail just after the life
VISIBLE = 6.0  # in ln(size) below the critical size: 400 times smaller, which no method finds
SLOW_AND_FAST = (-1.5, 0.0, 3.5)  # scores of the growth rate; fast parts carry the risk
SLOW_AND_FAST_DRAWS = (0.05, 0.5, 0.99)  # the same of a shared unknown, as quantiles


def starting_age(curves: Curves, flaw: Array) -> Array:
    """The age at which parts start, from their initial crack or from their flights to initiation."""
    if curves.detail.initiation_size is None:
        return curves.age_at(flaw)
    return curves.age_at(np.array([[curves.detail.initiation_size]])) - curves.speed * flaw


class CellPlan:
    """Rising cell edges at any level. Each level has twice the cells of the one below."""

    def __init__(self, detail: Detail, log_sizes: Array, life: float) -> None:
        flaw = detail.variables[detail.flaw]
        curves = Curves(detail, _slow_and_fast(detail), log_sizes)
        self._candidates = _candidates(detail, flaw, log_sizes, life)
        self._is_size = detail.initiation_size is None

        harm = flaw.score(self._candidates) * (1 if self._is_size else -1)
        middle = np.clip((harm[1:] + harm[:-1]) / 2, -HARMLESS_SCORE, HARMFUL_SCORE)
        steps = np.abs(np.diff(np.clip(harm, -HARMLESS_SCORE, HARMFUL_SCORE)))
        slope = np.where(middle > FAR_SCORE, FAR_SLOPE, np.hypot(np.maximum(middle, 0), CENTRAL_SLOPE))
        by_mass = steps * slope / LOG_MASS_STEP

        start = starting_age(curves, self._candidates[None, :])
        arrival = np.maximum(curves.failure_age() - start, 0) / curves.speed / life
        by_time = np.abs(np.diff(np.minimum(arrival, 1) - AFTER_LIFE / np.maximum(arrival, 1) ** 4)) * CELLS_PER_LIFE

        ends = start + curves.speed * life * np.array([0.0, 0.5, 1.0])[:, None, None]
        visible = np.maximum(curves.log_size_at(ends), min(log_sizes[-1] - VISIBLE, curves.log_size_at(start).max()))
        by_size = np.abs(np.diff(visible)).max(axis=0) / LOG_SIZE_STEP
        if not self._is_size:
            by_size = by_size + np.abs(np.diff(np.minimum(self._candidates / life, 1))) * CELLS_PER_LIFE / 2

        wanted = np.sqrt(by_mass**2 + (by_time**2 + by_size**2).max(axis=0))
        self._count = np.concatenate([[0.0], np.cumsum(wanted + 1e-9)])
        self.edges = cache(self._edges)

    def _edges(self, level: int) -> Array:
        cells = int(np.ceil(self._count[-1] / 8) * 8 * 2.0**level)
        edges = np.unique(np.interp(np.linspace(0, self._count[-1], cells + 1), self._count, self._candidates))
        # A last cell of no width holds the flaws that are critical from the start.
        return np.append(edges, edges[-1]) if self._is_size else edges


def _slow_and_fast(detail: Detail) -> dict[str, Array]:
    """A slow, a median and a fast part, which between them need the narrowest cells."""
    speeding = {"growth_factor", *detail.growth.speed_powers(detail.medians)}
    names = [name for name in detail.random if name in speeding]
    scores = np.array(SLOW_AND_FAST) / np.sqrt(max(len(names), 1))
    parts = {name: detail.variables[name].value(scores) for name in names}
    draws = detail.shared_draws
    for key in speeding & set(detail.extremes):
        parts[key] = np.quantile(draws.values[detail.shared[key].name][: draws.plain or None], SLOW_AND_FAST_DRAWS)
    return parts


def _candidates(detail: Detail, flaw: Distribution, log_sizes: Array, life: float) -> Array:
    if detail.initiation_size is None:
        quantiles = np.clip(flaw.value(np.linspace(-HARMLESS_SCORE, HARMFUL_SCORE, 311)), *np.exp(log_sizes[[0, -1]]))
        even = np.geomspace(quantiles[0], quantiles[-1], 400)
    else:
        quantiles = np.clip(flaw.value(np.linspace(-HARMFUL_SCORE, HARMLESS_SCORE, 311)), 0, 1e6 * life)
        even = np.linspace(quantiles[0], np.clip(2 * life, quantiles[0], quantiles[-1]), 400)
    candidates = np.unique(np.concatenate([quantiles, even]))
    return candidates if len(candidates) > 1 else candidates[0] * np.array([1 - 1e-9, 1.0])
