"""Brot's five outcomes: the first thing that happens to an aircraft whose service life is random.

The events are a real find and a failure. A false call or a replacement is none: it fits another part, and the aircraft
flies on. Sites are independent for each posterior draw. A crack found counts as large if any that is found in the same
inspection is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from pdta.arrays import TINY, Array, Real, any_of, log_none
from pdta.physics.detail import Detail
from pdta.physics.detection import Method, Schedule
from pdta.physics.distributions import Distribution
from pdta.physics.repairs import Repairs
from pdta.physics.repeated_looks import Missed
from pdta.risk.fineness import Fineness
from pdta.risk.model import RiskModel
from pdta.risk.part_model import PartModel
from pdta.risk.refinement import Refinement, relative
from pdta.risk.rpi import IN_PLACE, Pieces
from pdta.sampling.cohort import FAILED, Cohort
from pdta.sampling.population import Population

OUTCOMES = ("retired_uncracked", "retired_cracked", "found_small", "found_large", "failed", "inspections")
LOST, BEFORE, AFTER, SMALL, LARGE, FALSE = range(6)  # the chances that are followed for one site
SCORES = np.linspace(-6, 7, 105)
LONGEST = 30  # median service lives; the few aircraft that would fly on retire then
EVEN_STEPS = 100
MOST_WORK = 300_000  # histories and nodes of the size grids; each is followed through some 200 flights
FEW_FLYING = 1e-9  # of the aircraft; the part that a false call fits is not followed further than they fly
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
    site, last = model.site, flights[flying > FEW_FLYING][-1]
    fittings = _fittings(site.repairs, schedule, last)
    parts = {
        detail: PartModel(detail, model.parts[detail].sample, life * model.severity)
        for detail in dict.fromkeys([site.new, *fittings.values()])
        if detail
    }

    def tally(fineness: Fineness, draws: slice | None = None) -> Array:
        def of_part(detail: Detail, fitting: int, until: int) -> Array:
            pieces = parts[detail].population(fineness).unfold(draws, model.severity)
            return _for_part(pieces, fitting, schedule, flights, until, large_crack)

        total = of_part(site.new, IN_PLACE, flights[-1])
        for i, detail in fittings.items():
            row = np.searchsorted(flights, schedule[i].flight)
            if schedule[i].replacement is None:
                chance, until = total[FALSE, row], last
            else:
                chance, until = 1 - total[[LOST, SMALL, LARGE], : row + 1].sum(axis=(0, 1)), flights[-1]
            if detail:
                total = total + chance * of_part(detail, i, until)
        return _for_aircraft(total[:FALSE], schedule, flights, flying, sites)

    def work(population: Population) -> float:
        return population.histories + population.parts * len(population.grids.log_sizes)

    fineness, value, error = Refinement(tally, list(parts.values()), work, MOST_WORK).run(Fineness())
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


def _fittings(repairs: Repairs, schedule: Schedule, last: int) -> dict[int, Detail | None]:
    """The part that an inspection may fit with no event, by its number."""
    fittings = {}
    for i, inspection in enumerate(schedule):
        if inspection.replacement is not None:
            fittings[i] = repairs[repairs.number(inspection.replacement)].part
        elif inspection.flight < last and any(method.false_call for method in inspection.methods):
            fittings[i] = repairs[0].part
    return fittings


def _for_part(
    pieces: Pieces, fitting: int, schedule: Schedule, flights: Array, until: int, large_crack: float | None
) -> Array:
    """Six chances for a part fitted at the inspection of that number, with no earlier call: (6, flights, rows).

    Failing since the flight before; being cracked, before and after any inspection; being found small, and large; and
    getting a false call.
    """
    origin = 0 if fitting == IN_PLACE else schedule[fitting].flight
    end = next((one.flight for one in schedule[fitting + 1 :] if one.replacement), None)
    methods = {one.flight - origin: one.methods for one in schedule[fitting + 1 :] if one.methods}
    rows = np.flatnonzero((flights >= origin) & (flights <= min(until, end or until)))
    total = np.zeros(1)
    for cohort, weights in pieces:
        sums = [weights.sum(block) for block in _followed(cohort, methods, flights[rows] - origin, large_crack)]
        total = total + np.concatenate(sums, axis=1)
    chances = np.zeros((FALSE + 1, len(flights), total.shape[-1]))
    chances[: len(total), rows] = total
    if fitting != IN_PLACE:
        chances[BEFORE, rows[0]] = 0.0
    if flights[rows[-1]] == end:
        chances[[AFTER, FALSE], rows[-1]] = 0.0
    return chances


def _followed(
    cohort: Cohort, methods: Mapping[int, tuple[Method, ...]], elapsed: Array, large_crack: float | None
) -> Iterator[Array]:
    """Those for each history, in blocks of flights. The last is left out if there are no false calls."""
    cohort, step = replace(cohort, memory=0), max(1, AT_ONCE // cohort.centre.size)
    missed, failed_before = Missed(np.ones_like(cohort.centre)), np.zeros_like(cohort.centre)
    false_calls = any(method.false_call for used in methods.values() for method in used)
    spared: Real = 1.0  # the chance that a part with no crack has had no call
    for first in range(0, len(elapsed), step):
        block = elapsed[first : first + step]
        failed = cohort.risks(np.maximum(block, 1))[:, FAILED] * (block > 0)[:, None, None]
        chances = np.zeros((FALSE + false_calls, *failed.shape))
        for row, (flight, cracked) in enumerate(zip(block, cohort.cracked(block), strict=True)):
            own, sound, now = chances[:, row], 1 - failed[row], block[[row]]
            own[LOST], failed_before = missed.chance * np.maximum(failed[row] - failed_before, 0), failed[row]
            own[BEFORE] = own[AFTER] = np.maximum(missed.chance - (1 - cracked) * spared, 0) * sound
            if flight in methods:
                looks = [(one.at(cohort.curves.columns), cohort.found((one,), now)[0]) for one in methods[flight]]
                missed, found, false = missed.inspected(looks)
                if large_crack is not None:
                    of_any_size = reduce(lambda one, other: one + (1 - one) * other, (each for _, each in looks))
                    share = cohort.found(methods[flight], now, large_crack)[0] / np.maximum(of_any_size, TINY)
                    own[LARGE] = found * sound * share
                own[SMALL] = np.maximum(found * sound - own[LARGE], 0)
                if false is not None:
                    own[FALSE] = false * sound
                spared = spared * math.prod(1 - method.poi * method.false_call for method, _ in looks)
                own[AFTER] = np.maximum(missed.chance - (1 - cracked) * spared, 0) * sound
        yield chances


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

    looks = flying * np.isin(flights, [inspection.flight for inspection in schedule if inspection.methods])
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
