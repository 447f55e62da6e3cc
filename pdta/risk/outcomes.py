"""Brot's five outcomes: the first thing that happens to an aircraft whose service life is random.

Until that first event no part has been repaired, so only the part as built takes part. Sites are independent for each
posterior draw. A crack found counts as large if any that is found in the same inspection is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from pdta.arrays import TINY, Array, any_of, log_none
from pdta.physics.detection import Schedule
from pdta.physics.distributions import Distribution
from pdta.risk.fineness import Fineness
from pdta.risk.model import RiskModel
from pdta.risk.part_model import PartModel
from pdta.risk.refinement import Refinement, relative
from pdta.sampling.cohort import FAILED, Cohort
from pdta.sampling.population import Population, Weights

OUTCOMES = ("retired_uncracked", "retired_cracked", "found_small", "found_large", "failed", "inspections")
SCORES = np.linspace(-6, 7, 105)
LONGEST = 30  # median service lives; the few aircraft that would fly on retire then
EVEN_STEPS = 100
MOST_WORK = 300_000  # histories and nodes of the size grids; each is followed through some 200 flights
AT_ONCE = 500_000  # flights × histories


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Both are in the order of OUTCOMES."""

    value: Array
    error: Array

    @property
    def relative_error(self) -> Array:
        return relative(self.error, self.value)


def outcomes(
    model: RiskModel,
    schedule_until: Callable[[int], Schedule],
    retirement: Distribution,
    large_crack: float | None = None,
    sites: int = 1,
) -> Outcomes:
    """An aircraft flies its service life, rounded to a whole flight, and has the inspection that follows its last.

    `schedule_until` gives the inspections up to a flight, which may lie beyond the model's life.
    """
    flights = _flights(retirement)
    schedule = schedule_until(int(flights[-1]))
    flights = np.union1d(flights, [inspection.flight for inspection in schedule]).astype(int)
    flying = np.append(1.0, retirement.sf(flights[1:] - 0.5))
    life = float(np.clip(retirement.value(4.0), 1, flights[-1]))
    part = PartModel(model.site.new, model.stage1.new, life * model.severity)

    def tally(fineness: Fineness, draws: slice | None = None) -> Array:
        pieces = part.population(fineness).unfold(draws, model.severity)
        return _for_aircraft(_for_site(pieces, schedule, flights, large_crack), schedule, flights, flying, sites)

    def work(population: Population) -> float:
        return population.histories + population.parts * len(population.grids.log_sizes)

    fineness, value, error = Refinement(tally, [part], work, MOST_WORK).run(Fineness())
    if len(model.draws) == 1:
        return Outcomes(value, error)
    drawn, draws = tally(fineness, draws=model.draws.weighted), model.draws.for_means()
    mean = draws.mean(drawn)
    return Outcomes(mean, np.hypot(error * mean / np.maximum(value, TINY), draws.error(drawn)))


def _flights(retirement: Distribution) -> Array:
    """From 0, close enough for the chance of still flying to be linear between them."""
    quantiles = np.clip(retirement.value(SCORES), 0, LONGEST * retirement.median)
    # A service life that has a chance of its own gets a span of one flight.
    certain = quantiles[1:][np.diff(quantiles) == 0] + 1
    even = np.linspace(0, np.interp(4.0, SCORES, quantiles), EVEN_STEPS + 1)
    return np.unique(np.floor(np.concatenate([even, quantiles, certain]) + 0.5)).astype(int)


def _for_site(
    pieces: Iterable[tuple[Cohort, Weights]], schedule: Schedule, flights: Array, large_crack: float | None
) -> Array:
    """Five chances for a site with no earlier event, shaped (5, flights, rows).

    Failing since the flight before; being cracked, before and after any inspection; and being found small, and large.
    """
    methods, total = {inspection.flight: inspection.methods for inspection in schedule}, np.zeros(1)
    for cohort, weights in pieces:
        cohort, step = replace(cohort, memory=0), max(1, AT_ONCE // cohort.centre.size)
        missed, failed_before = np.ones_like(cohort.centre), np.zeros_like(cohort.centre)
        sums = []
        for first in range(0, len(flights), step):
            block = flights[first : first + step]
            failed = cohort.risks(np.maximum(block, 1))[:, FAILED] * (block > 0)[:, None, None]
            chances = np.zeros((5, *failed.shape))
            for row, (flight, cracked) in enumerate(zip(block, cohort.cracked(block), strict=True)):
                lost, before, after, small, large = chances[:, row]
                lost += missed * np.maximum(failed[row] - failed_before, 0)
                failed_before, sound = failed[row], 1 - failed[row]
                # Whatever has been found was cracked.
                before += np.maximum(missed - (1 - cracked), 0) * sound
                after += before
                if flight in methods:
                    found = missed * cohort.found(methods[flight], block[[row]])[0]
                    if large_crack is not None:
                        large += missed * sound * cohort.found(methods[flight], block[[row]], large_crack)[0]
                    small += np.maximum(found * sound - large, 0)
                    after -= np.minimum(found * sound, before)
                    missed = missed - found
            sums.append(weights.sum(chances))
        total = total + np.concatenate(sums, axis=1)
    return total


def _for_aircraft(site: Array, schedule: Schedule, flights: Array, flying: Array, sites: int) -> Array:
    """The OUTCOMES, with rows on the second axis. `flying` is the chance of not having retired before each flight."""
    lost, cracked_before, cracked_after, small, large = site
    ended_after = np.cumsum(lost + small + large, axis=0)
    ended_before = ended_after - small - large

    def quiet(ended: Array) -> Array:
        return np.exp(sites * log_none(ended))

    def some(chance: Array, ended: Array) -> Array:
        """That no site has had an event and one or more have this, from the chance of it at one site."""
        return quiet(ended) * any_of(chance / np.maximum(1 - ended, TINY), sites)

    # Aircraft that retire within a span do so after any of its flights but the last, and some way towards its end.
    retiring = -np.diff(flying, append=0.0)
    spans = np.append(np.diff(flights), 1)
    late = retiring * (spans - 1) / (2 * spans)

    def on_retiring(before: Array, after: Array) -> Array:
        return (retiring - late) @ after + late[:-1] @ before[1:]

    looks = flying * np.isin(flights, [inspection.flight for inspection in schedule])
    return np.stack(
        [
            on_retiring(quiet(ended_before + cracked_before), quiet(ended_after + cracked_after)),
            on_retiring(some(cracked_before, ended_before), some(cracked_after, ended_after)),
            flying @ some(small, ended_before + large),
            flying @ some(large, ended_before),
            (flying[1:] + late[:-1]) @ some(lost[1:], ended_after[:-1]),
            looks @ quiet(ended_before),
        ]
    )
