"""Where one part's own posterior lies: a rough search, in normal scores, for the spans that are worth any nodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import log_ndtr

from pdta.arrays import TINY, Array
from pdta.inference.parts import History
from pdta.physics.detail import Detail
from pdta.physics.distributions import Distribution
from pdta.physics.families import Predictive
from pdta.sampling.cells import starting_age
from pdta.sampling.cohort import Cohort

REACH = 12.0  # prior scores: a part that is barely believable, at 6, still has its own far tail inside
DEPTH = 40.0  # of ln(density) below its peak: 9 standard deviations, past any risk above the floor
SCORE_STEP = 0.05  # between the rows of a ScoreTable; one draw's density over the pooled one is nearly level across it
ACROSS = np.linspace(0, 1, 25)  # where a window is looked at; each look can narrow it twelvefold
MOST_LOOKS = 6  # enough to narrow the whole reach to 1e-5
MARGIN = 0.04  # of a window: leaves whole cells beyond the critical size, between which the hazard is interpolated
UNSEEN = 1e-30  # the chance given to what cannot be seen, so that the measurements still show which way to go
FAILED = -1e12  # ln(density) of a part that would not have lasted


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """A variable against its normal score. The spans between the rows are its bins."""

    variable: Distribution

    @cached_property
    def values(self) -> Array:
        return np.unique(np.clip(self.variable.value(np.arange(-REACH, REACH + 1e-9, SCORE_STEP)), -1 / TINY, 1 / TINY))

    @cached_property
    def _scores(self) -> Array:
        # From the CDF itself, since a pooled variable's own table is too coarse to give a density.
        return np.maximum.accumulate(Distribution.score(self.variable, self.values))

    @cached_property
    def _masses(self) -> Array:
        return np.maximum(Distribution.masses(self.variable, self.values), TINY)

    def flaw(self, scores: Array) -> Array:
        return np.exp(np.interp(scores, self._scores, np.log(np.maximum(self.values, TINY))))

    def score(self, flaws: Array) -> Array:
        return np.interp(np.log(np.maximum(flaws, TINY)), np.log(np.maximum(self.values, TINY)), self._scores)

    def bin_of(self, values: Array) -> Array:
        return np.searchsorted(self.values[1:-1], values)

    def ratios(self, drawn: Distribution, bins: Array | None = None) -> Array:
        """The mass of every bin, or of these, under draws of the parameters over its pooled mass: (draws, bins)."""
        if bins is None:
            return drawn.masses(self.values) / self._masses
        first = max(bins.min() - 1, 0)  # a bin more at each end takes in the tail
        return drawn.masses(self.values[first : bins.max() + 3])[:, bins - first] / self._masses[:, bins]

    @cached_property
    def own_ratios(self) -> Array:
        """For the draws that were pooled."""
        assert isinstance(self.variable, Predictive)
        return self.ratios(self.variable.members)


score_table = lru_cache(16)(ScoreTable)


@dataclass(frozen=True, eq=False)
class Windows:
    """For each of several densities: the scores between which it is within DEPTH of its `peak`, a logarithm."""

    low: Array
    high: Array
    peak: Array

    @classmethod
    def of(cls, log_density: Callable[[Array], Array], count: int) -> Windows:
        """`log_density` takes scores shaped (count, any). Each row must have one peak, however narrow."""
        window, rows = cls(np.full(count, -REACH), np.full(count, REACH), np.zeros(count)), np.arange(count)
        for _ in range(MOST_LOOKS):
            scores = window.at(ACROSS)
            density = log_density(scores)
            kept = density >= density.max(axis=1, keepdims=True) - DEPTH
            first = np.maximum(kept.argmax(axis=1) - 1, 0)
            last = len(ACROSS) - 1 - np.maximum(kept[:, ::-1].argmax(axis=1) - 1, 0)
            window = cls(scores[rows, first], scores[rows, last], density.max(axis=1))
            if np.all(last - first > len(ACROSS) / 2):
                break
        low, high = np.clip(window.at(np.array([-MARGIN, 1 + MARGIN])).T, -REACH, REACH)
        return cls(low, high, window.peak)

    def at(self, shares: Array) -> Array:
        return self.low[:, None] + (self.high - self.low)[:, None] * shares

    def __getitem__(self, rows: Array) -> Windows:
        return Windows(self.low[rows], self.high[rows], self.peak[rows])


def flaws_at(cohort: Cohort, harms: Array) -> Array:
    """A flaw's harm is its score, turned so that it rises with the starting age."""
    detail = cohort.curves.detail
    return score_table(detail.variables[detail.flaw]).flaw(harms if detail.initiation_size is None else -harms)


def harms_across(detail: Detail, windows: Windows, shares: Array) -> Array:
    """Shares of the way in ln(size), or in flights to initiation. In harm they would crowd at a bounded flaw's end."""
    table, ends = score_table(detail.variables[detail.flaw]), windows.at(np.array([0.0, 1.0]))
    if detail.initiation_size is None:
        low, high = table.flaw(ends).T[..., None]
        return table.score(low * (high / low) ** shares)
    late, early = table.flaw(-ends).T[..., None]
    return -table.score(late + (early - late) * shares)


def flaw_windows(cohort: Cohort, history: History) -> Windows:
    """For each curve of a cohort of point draws, the harms that the history leaves possible."""
    curves = cohort.curves
    if curves.detail.flaw not in curves.detail.random:
        nowhere = np.zeros(curves.parts)
        return Windows(nowhere, nowhere, _log_likelihood(cohort, history, cohort.centre)[:, 0])

    def log_density(harms: Array) -> Array:
        return _log_likelihood(cohort, history, starting_age(curves, flaws_at(cohort, harms))) - harms**2 / 2

    return Windows.of(log_density, curves.parts)


def _log_likelihood(cohort: Cohort, history: History, start: Array) -> Array:
    """Of points rather than cells, and with no overloads: good enough to find a window, and it never underflows."""
    lasted = start + cohort.rate * history.equivalent_flights[-1] < cohort.failure_age
    total = np.where(lasted, 0.0, FAILED)
    for look in history.looks:
        age = start + cohort.rate * look.equivalent_flights
        log_size = cohort.curves.log_size_at(age)
        method = look.seen_by.at(cohort.curves.columns)
        found = method.poi * method.pod(np.exp(log_size)) * (cohort.onset is None or age >= cohort.onset)
        called = found if look.size or look.at_most else found + method.false_calls(found)
        # A correlated miss says less than an independent one, and must not narrow the window as much.
        say = 1.0 if look.found else 1 - method.correlation
        total += say * np.log(np.maximum(called if look.found else 1 - called, UNSEEN))
        if look.found and look.size is not None:
            total -= ((look.log_size - log_size) / look.sizing_error_at(cohort.curves.columns)) ** 2 / 2
        elif look.at_most:
            total += log_ndtr((look.log_size - log_size) / look.sizing_error_at(cohort.curves.columns))
    return total
