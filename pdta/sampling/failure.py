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
BLOCK = 40_000  # numbers worked on at once, so that they stay in the processor's cache
Risks = tuple[Array, Array, Array]


def risks_of(cohort: Cohort, elapsed: Array) -> Array:
    """Shaped (elapsed, 3, curves, cells). `elapsed` must rise."""
    risks = np.zeros((len(elapsed), 3, *cohort.centre.shape))
    risks[:, :FAILING] = 1.0
    step = max(1, BLOCK // (cohort.centre.size * len(cohort.strength_weights)))
    for first in range(0, len(elapsed), step):
        flights = elapsed[first : first + step]
        cells = cohort.subcritical(flights[0])
        critical = cohort.passed(cohort.failure_age, flights, cells)
        sfpof, failed, failing = _from_stress(cohort, flights, cells)
        block, rest = risks[first : first + step, :, :, cells], 1 - critical
        block[:, SFPOF] = critical + rest * sfpof
        block[:, FAILED] = critical + rest * failed
        block[:, FAILING] = rest * failing
    if not cohort.survivors:
        risks[elapsed == 1, FAILING] += cohort.passed(cohort.failure_age, np.zeros(1))
    if cohort.window is None:
        _add_arrivals(cohort, elapsed, risks[:, FAILING])
    else:
        risks[:, FAILING] += _arrivals_in_window(cohort, elapsed, cohort.window)
    return risks


def _from_stress(cohort: Cohort, flights: Array, cells: slice) -> Risks:
    if cohort.hazard is not None:
        return _overload(cohort, flights, cells)
    if cohort.toughness is not None:
        return _fracture(cohort, cohort.toughness, flights, cells)
    return np.zeros(1), np.zeros(1), np.zeros(1)


def _overload(cohort: Cohort, flights: Array, cells: slice) -> Risks:
    """Under a random peak stress, with Λ = λ(1) + … + λ(n − 1), and each averaged over the strengths:

    SFPOF′ = 1 − exp(−λ(n))      FAILING′ = exp(−Λ) SFPOF′      FAILED′ = 1 − exp(−Λ) + FAILING′
    """
    hazard, integral = cohort.hazard_at(flights, cells)
    first_hazard, first_integral = (array[..., cells] for array in cohort.hazard_at_start)
    # Most of the time of a run is spent here, so the work is in place and the signs are put right last.
    earlier = np.subtract(first_integral + first_hazard / 2, integral, out=integral)
    earlier += 0.5 * hazard  # −Λ, by the trapezoid rule
    np.minimum(earlier, first_hazard * (1.0 - flights[:, None, None]), out=earlier)  # no flight is safer than the first
    overload = np.expm1(np.negative(hazard, out=hazard), out=hazard)
    sfpof, failed = (-cohort.over_strengths(one, cells) for one in (overload, np.expm1(earlier, out=earlier)))
    earlier += 1
    failing = -cohort.over_strengths(np.multiply(earlier, overload, out=earlier), cells)
    return sfpof, failed + failing, failing


def _fracture(cohort: Cohort, table: ToughnessTable, flights: Array, cells: slice) -> Risks:
    """Under a steady stress: SFPOF′ = FAILED′ = P(Kc < K(n)), and FAILING′ is its rise in that flight."""
    now, newly = table.fractured(cohort.centre[:, cells] + cohort.rate * flights[:, None, None], cohort.rate)
    if flights[0] == 1 and not cohort.survivors:
        newly[0] = now[0]
    return now, now, newly


def _arrivals_in_window(cohort: Cohort, elapsed: Array, window: float) -> Array:
    """A point draw arrives in one flight, which is spread over the `window` around it."""
    first, last = elapsed - 0.5 - window / 2, elapsed - 0.5 + window / 2
    first = first if cohort.survivors else np.maximum(first, 0)
    arrived = cohort.passed(cohort.failure_age, last) - cohort.passed(cohort.failure_age, first)
    return arrived * cohort.lasts_until_critical / (last - first)[:, None, None]


def _add_arrivals(cohort: Cohort, elapsed: Array, failing: Array) -> None:
    """The density of parts at the starting age that arrives in mid-flight, linear between the two nearest cells."""
    curves, centre, width = cohort.curves, cohort.centre, cohort.width
    arriving = cohort.failure_age - cohort.rate * (elapsed - 0.5)
    pace = np.broadcast_to(cohort.rate, arriving.shape)
    if cohort.log_edges is not None:  # the density is smooth in size, but jumps in age with the slope of the table
        born = arriving - cohort.aged
        arriving = curves.log_size_at(born)
        pace = pace / np.maximum(curves.slowness_at(born), 1e-100) * (born > curves.youngest)
        centre, width = (cohort.log_edges[:, 1:] + cohort.log_edges[:, :-1]) / 2, np.diff(cohort.log_edges)

    above = np.count_nonzero(centre[:, None] <= arriving[..., None], axis=-1)
    curve, time = np.indices(arriving.shape)
    wanted = np.array([above - 1, above])
    pair = np.clip(wanted, 0, centre.shape[1] - 1)
    width, gap = width[curve, pair], np.abs(centre[curve, pair] - arriving)
    real = (width > 0) & (pair == wanted)
    share = np.where(real.all(axis=0), gap[::-1] / np.maximum(gap.sum(axis=0), TINY), real & (gap <= width / 2))
    density = share * cohort.lasts_until_critical[curve, pair] * pace / np.maximum(width, 1e-100)
    for cell, added in zip(pair, density, strict=True):
        failing[time, curve, cell] += added
