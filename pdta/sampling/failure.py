"""The three risks of each history of a cohort, in flight n.

A part fails when its crack reaches the critical size, or earlier when the stress exceeds its strength. With c the
fraction of a cell that is past the critical size, and a prime for the risk from the stress alone,

    SFPOF = c + (1 − c) SFPOF′      FAILED = c + (1 − c) FAILED′      FAILING = (1 − c) FAILING′ + arrivals

where the arrivals are the parts that reach the critical size in that flight.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.toughness import ToughnessTable

if TYPE_CHECKING:
    from pdta.sampling.cohort import Cohort

SFPOF, FAILED, FAILING = range(3)
BLOCK = 50_000  # numbers worked on at once, so that they stay in the processor's cache
SPLIT = 16  # leaves a jump 7 standard deviations out under 1% on a rule of 512 nodes
PAST_CRITICAL = np.array([1.0, 1.0, 0.0])[:, None, None]
SURE = 50.0  # of Λ: nothing outlives it, and `expm1` is several times slower on a far greater one
Risks = tuple[Array, Array, Array]


def risks_of(cohort: Cohort, elapsed: Array) -> Array:
    """Shaped (elapsed, 3, curves, cells). `elapsed` must rise."""
    risks = np.empty((len(elapsed), 3, *cohort.centre.shape))
    first = 0
    while first < len(elapsed):
        cells = cohort.subcritical(elapsed[first])
        last = first + max(1, BLOCK // (len(cohort.edges) * len(cohort.strength_weights) * max(cells.stop, 1)))
        flights, block = elapsed[first:last], risks[first:last, :, :, cells]
        risks[first:last, :, :, cells.stop :] = PAST_CRITICAL
        _fill(block, cohort, flights, cells)
        first = last
    if len(elapsed) and elapsed[0] <= 1 and not cohort.survivors:
        risks[elapsed == 1, FAILING] += cohort.passed(cohort.failure_age, np.zeros(1))
    if cohort.window is None:
        time, curve = np.arange(len(elapsed)), np.arange(len(cohort.edges))[:, None]
        for cell, density in zip(*arrivals(cohort, elapsed), strict=True):
            risks[time, FAILING, curve, cell] += density
    elif (late := elapsed + cohort.window / 2 >= cohort.first_critical).any():
        risks[late, FAILING] += _arrivals_in_window(cohort, elapsed[late], cohort.window)
    return risks


def _fill(block: Array, cohort: Cohort, flights: Array, cells: slice) -> None:
    """The risks of these cells, but for the arrivals."""
    if cohort.hazard is not None:
        block[:, SFPOF], block[:, FAILED], block[:, FAILING] = _overload(cohort, flights, cells)
    elif cohort.toughness is not None:
        block[:, SFPOF], block[:, FAILED], block[:, FAILING] = _fracture(cohort, cohort.toughness, flights, cells)
    else:
        block[:, :FAILING], block[:, FAILING] = cohort.passed(cohort.failure_age, flights, cells)[:, None], 0.0
        return
    if flights[-1] >= cohort.first_critical:
        critical = cohort.passed(cohort.failure_age, flights, cells)[:, None]
        block *= 1 - critical
        block[:, :FAILING] += critical


def _overload(cohort: Cohort, flights: Array, cells: slice) -> Risks:
    """Under a random peak stress, with Λ = λ(1) + … + λ(n − 1), and each averaged over the strengths:

    SFPOF′ = 1 − exp(−λ(n))      FAILING′ = exp(−Λ) SFPOF′      FAILED′ = 1 − exp(−Λ) + FAILING′
    """
    hazard, integral = cohort.hazard_at(flights, cells)
    first_hazard, first_integral = cohort.hazard_at_start[0][..., cells], cohort.hazard_at_start[1][..., cells]
    # Most of the time of a run is spent here, so the work is in place and the signs are put right last.
    earlier, scratch = np.subtract(first_integral + first_hazard / 2, integral, out=integral), 0.5 * hazard
    earlier += scratch  # −Λ, by the trapezoid rule
    np.multiply(first_hazard, 1.0 - flights[:, None, None], out=scratch)  # no flight is safer than the first
    np.minimum(earlier, scratch, out=earlier).clip(-SURE, np.inf, out=earlier)
    overload = np.expm1(np.negative(hazard, out=hazard), out=hazard)
    sfpof, failed = cohort.over_strengths(overload, cells), cohort.over_strengths(np.expm1(earlier, out=earlier), cells)
    earlier += 1
    failing = cohort.over_strengths(np.multiply(earlier, overload, out=earlier), cells)
    return -sfpof, -(failed + failing), -failing


def _fracture(cohort: Cohort, table: ToughnessTable, flights: Array, cells: slice) -> Risks:
    """Under a steady stress: SFPOF′ = FAILED′ = P(Kc < K(n)), and FAILING′ is its rise in that flight."""
    now, newly = table.fractured(cohort.centre[:, cells] + cohort.rate * flights[:, None, None], cohort.rate)
    if flights[0] == 1 and not cohort.survivors:
        newly[0] = now[0]
    return now, now, newly


def window_ends(cohort: Cohort, elapsed: Array, window: float) -> tuple[Array, Array]:
    first, last = elapsed - 0.5 - window / 2, elapsed - 0.5 + window / 2
    return first if cohort.survivors else np.maximum(first, 0), last


def _arrivals_in_window(cohort: Cohort, elapsed: Array, window: float) -> Array:
    """A point draw arrives in one flight, which is spread over the `window` around it."""
    first, last = window_ends(cohort, elapsed, window)
    arrived = cohort.passed(cohort.failure_age, last) - cohort.passed(cohort.failure_age, first)
    return arrived * cohort.lasts_until_critical / (last - first)[:, None, None]


def arrivals(cohort: Cohort, elapsed: Array) -> tuple[Array, Array]:
    """The density of parts at the starting age that arrives in mid-flight, linear between the two nearest cells.

    Gives those cells and what each adds, both shaped (any, curves, elapsed). Where that density jumps, it does so
    between two growth rates of a rule, so each of a long rule's nodes is split into several.
    """
    curves, centre, width, rate = cohort.curves, cohort.centre, cohort.width, cohort.rate
    flights, split = elapsed - 0.5, 1
    if not cohort.survivors and curves.speed_spread.any() and curves.detail.has_uneven_lives:
        rate = np.repeat(rate * np.exp(curves.speed_spread * ((np.arange(SPLIT) + 0.5) / SPLIT - 0.5)), len(elapsed), 1)
        flights, split = np.tile(flights, SPLIT), SPLIT
    arriving = cohort.failure_age - rate * flights
    pace = rate / split
    if cohort.log_edges is not None:  # the density is smooth in size, but jumps in age with the slope of the table
        born = arriving - cohort.aged
        arriving = curves.log_size_at(born)
        pace = pace / np.maximum(curves.slowness_at(born), 1e-100) * (born > curves.youngest)
        centre, width = (cohort.log_edges[:, 1:] + cohort.log_edges[:, :-1]) / 2, np.diff(cohort.log_edges)

    above = np.array([own.searchsorted(ages, "right") for own, ages in zip(centre, arriving, strict=True)])
    curve = np.arange(len(arriving))[:, None]
    wanted = np.array([above - 1, above])
    pair = np.clip(wanted, 0, centre.shape[1] - 1)
    width, gap = width[curve, pair], np.abs(centre[curve, pair] - arriving)
    real = (width > 0) & (pair == wanted)
    share = np.where(real.all(axis=0), gap[::-1] / np.maximum(gap.sum(axis=0), TINY), real & (gap <= width / 2))
    density = share * cohort.lasts_until_critical[curve, pair] * pace / np.maximum(width, 1e-100)
    shape = (len(curve), len(elapsed))
    cells, densities = (one.reshape(2, shape[0], split, shape[1]).swapaxes(1, 2) for one in (pair, density))
    return cells.reshape(2 * split, *shape), densities.reshape(2 * split, *shape)
