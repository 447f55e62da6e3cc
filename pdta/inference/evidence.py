"""What one part's history says about each cell of a cohort."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from pdta.arrays import TINY, Array, Values
from pdta.inference.parts import History, Look
from pdta.inference.watched import PlacedPopulation, WatchedPart, can_be_placed
from pdta.physics.detection import Method
from pdta.physics.distributions import LOG_ROOT_TWO_PI
from pdta.physics.repeated_looks import Score, Sighting
from pdta.risk.fineness import Fineness
from pdta.sampling.cohort import FAILING, Cohort
from pdta.sampling.population import Population
from pdta.sampling.weights import Weights

FARTHEST_BEYOND = 3.0  # in ln(size), past any sizing error; it keeps an age that is all but infinite out of the sums
FORECAST_FINENESS = Fineness(cells=-1)  # a surprise is judged by its order of magnitude
SURE_FAILURE = 0.999  # keeps the summed hazard of a part that had to fail finite
KEPT_PLACEMENTS = 16  # each look of one history is forecast on its own nodes, and the next step asks for them again
KEPT_PEAKS = 8  # an aircraft's parts and its spare share a peak factor, at each fineness that refining compares


def cohort_at_peak(population: Population, factor: float) -> Cohort:
    return population.whole if factor == 1 else _at_peak(population, factor)


@lru_cache(KEPT_PEAKS)
def _at_peak(population: Population, factor: float) -> Cohort:
    return population.whole.at_peak(factor)


@dataclass(frozen=True, eq=False)
class Forecast:
    """How likely each thing that was seen had been beforehand. The last axis is the rows of the weights.

    `found` is the chance of a call at each look, and `smaller` that of a measurement below the one made, given a find.
    `outcome` is the chance of lasting as long as the part did, or of failing by then if it failed.
    """

    found: Array
    smaller: Array
    outcome: Array
    likelihood: Array


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays are (curves, cells), behind a first axis of looks where there is one."""

    population: Population
    history: History

    @property
    def cohort(self) -> Cohort:
        return cohort_at_peak(self.population, self.history.peak_factor)

    @property
    def _prior(self) -> Array:
        """What the population's weights leave out."""
        population = self.population
        return population.prior if isinstance(population, PlacedPopulation) else np.ones(self.cohort.centre.shape)

    @cached_property
    def _elapsed(self) -> Array:
        return np.array([look.equivalent_flights for look in self.history.looks])

    @cached_property
    def _by_method(self) -> list[tuple[Method, list[int], Array]]:
        """Each method as it is for these curves, the numbers of its looks, and each one's own chance of a find."""
        looks, columns, by_method = self.history.looks, self.cohort.curves.columns, []
        for method in dict.fromkeys(look.seen_by for look in looks):
            using = [i for i, look in enumerate(looks) if look.seen_by is method]
            by_method.append((method.at(columns), using, self.cohort.found((method,), self._elapsed[using])))
        return by_method

    @cached_property
    def _scores(self) -> dict[str, Score]:
        def sighting(method: Method, i: int, found: Array) -> Sighting:
            if self._hits[i]:
                return Sighting.called(method, found, measured=i in self._measurements)
            return Sighting.clear(method, found)

        return {
            method.name: Score(method.correlation, tuple(map(partial(sighting, method), using, found)))
            for method, using, found in self._by_method
            if method.correlation
        }

    @cached_property
    def _found(self) -> Array:
        """The chance that each look finds the crack, given what came of those before it."""
        found = np.empty((len(self._elapsed), *self.cohort.centre.shape))
        for method, using, own in self._by_method:
            found[using] = self._scores[method.name].in_turn if method.correlation else own
        return found

    @cached_property
    def _called(self) -> Array:
        """Likewise that it calls a crack, truly or not."""
        called = self._found
        for method, using, _ in self._by_method:
            if np.any(method.false_call):
                called = called.copy()
                called[using] += method.false_calls(called[using])
        return called

    def _measurement(self, look: Look) -> tuple[Array, Array]:
        """The density and the CDF of the measured ln(size), averaged over the cracks in each cell."""
        curves = self.cohort.curves
        error, threshold = look.sizing_error_at(curves.columns), look.seen_by.at(curves.columns).pod.threshold
        ages = np.concatenate(self.cohort.reaching(threshold, np.array([look.equivalent_flights]))[1:])
        # Past the critical size a crack goes on as if it could, since today's hazard is interpolated across there.
        beyond = np.maximum(ages, 0) / np.maximum(curves.slowness_at(np.zeros((curves.parts, 1))), 1e-100)
        first, last = (look.log_size - curves.log_size_at(ages) - np.minimum(beyond, FARTHEST_BEYOND)) / error
        middle, half = (first + last) / 2, np.maximum(np.abs(first - last) / 2, 1e-4)
        return (ndtr(half - np.abs(middle)) - ndtr(-half - np.abs(middle))) / (2 * half * error), _mean_cdf(
            middle, half
        )

    @cached_property
    def _measurements(self) -> dict[int, tuple[Array, Array]]:
        looks = enumerate(self.history.looks)
        return {i: self._measurement(look) for i, look in looks if look.found and (look.size or look.at_most)}

    @cached_property
    def _hits(self) -> Array:
        return np.array([look.found for look in self.history.looks], dtype=bool)

    @cached_property
    def _seen(self) -> Array:
        seen = np.where(self._hits[:, None, None], self._called, 1 - self._called)
        for i, (density, below) in self._measurements.items():
            seen[i] = self._found[i] * (below if self.history.looks[i].at_most else density)
        return seen

    @cached_property
    def _flown(self) -> tuple[Cohort, Array]:
        history = self.history
        return self.cohort.flown(np.array(history.flights), np.array(history.equivalent_flights), history.earlier_peaks)

    @cached_property
    def survivors(self) -> Cohort:
        """The cohort at the end of the history."""
        return replace(self._flown[0], scores=self._scores) if self._scores else self._flown[0]

    @cached_property
    def weights(self) -> Array:
        """The likelihood of the `survivors`, who themselves keep count of those past the critical size."""
        return self._prior * self._seen.prod(axis=0) * self._flown[1]

    @cached_property
    def _ending(self) -> Array:
        if self.history.failure_severity is None:
            return 1 - self.survivors.failed_before
        return self.survivors.at_severity(self.history.failure_severity).risks(np.ones(1, dtype=int))[0, FAILING]

    @property
    def likelihood(self) -> Array:
        return self.weights * self._ending

    @property
    def likelihood_without_misses(self) -> Array:
        hits = self._seen[self._hits]
        if self._scores and self._hits.any():  # the chance of a find must not be given the misses either
            looks = tuple(look for look in self.history.looks if look.found)
            hits = Evidence(self.population, replace(self.history, looks=looks))._seen
        return self._prior * hits.prod(axis=0) * self._flown[1] * self._ending

    @property
    def _lasted(self) -> Array:
        return self._flown[1] * (1 - self.survivors.failed_before)

    def failures_expected(self, weights: Weights) -> Array:
        """The part's hazard, summed up to the end of its history. Each span is given the looks before it."""
        history, so_far = self.history, np.cumprod(np.concatenate([self._prior[None], self._seen]), axis=0)
        new = np.ones(self.cohort.centre.shape)
        sound = [
            Evidence(self.population, history.until(look))._lasted if look.flights else new for look in history.looks
        ]
        last = self._lasted - (self._flown[1] * self._ending if history.failure_severity is not None else 0)
        lasted = np.minimum.accumulate([new, *sound, np.maximum(last, 0)])
        chances = weights.sum(so_far * -np.diff(lasted, axis=0)) / np.maximum(weights.sum(so_far * lasted[:-1]), TINY)
        return -np.log1p(-np.clip(chances, 0, SURE_FAILURE)).sum(axis=0)

    def forecast(self, weights: Weights) -> Forecast:
        """Each look given those before it. Of survival up to a look, only that short of the critical size counts."""
        so_far = np.cumprod(np.concatenate([self._prior[None], self._seen]), axis=0)
        sound = so_far[:-1] * (1 - self.cohort.passed(self.cohort.failure_age, self._elapsed))
        lasted = self._lasted
        outcome = lasted if self.history.failure_severity is None else 1 - lasted + self._flown[1] * self._ending
        ending = weights.sum(np.stack([so_far[-1], so_far[-1] * outcome, self.likelihood]))
        found: Array = np.zeros((len(sound), ending.shape[-1]))
        smaller = np.full(found.shape, 0.5)
        if len(sound):
            finding = weights.sum(sound * self._found)
            calling = finding if self._called is self._found else weights.sum(sound * self._called)
            found = calling / np.maximum(weights.sum(sound), TINY)
            for i, (_, below) in self._measurements.items():
                smaller[i] = weights.sum(sound[i] * self._found[i] * below) / np.maximum(finding[i], TINY)
                if self.history.looks[i].at_most:  # a bound cannot be too large
                    smaller[i] = np.minimum(smaller[i], 0.5)
        return Forecast(found, smaller, ending[1] / np.maximum(ending[0], TINY), ending[2])


def _mean_cdf(middle: Array, half: Array) -> Array:
    """The normal CDF averaged over `middle` ± `half`, from its integral x Φ(x) + φ(x) on the side where it is small."""
    low, high = (x * ndtr(x) + np.exp(-(x**2) / 2 - LOG_ROOT_TWO_PI) for x in (-abs(middle) - half, half - abs(middle)))
    tail = np.maximum(high - low, 0) / (2 * half)
    return np.where(middle < 0, tail, 1 - tail)


@lru_cache(KEPT_PLACEMENTS)
def _placed(shared: Population, history: History, fineness: Fineness) -> Population:
    return WatchedPart(shared.detail, shared.sample, shared.grids.life, history, shared.nodes).population(fineness)


def evidence_of(shared: Population, history: History) -> Evidence:
    """On the nodes that all parts share, unless the history fixes two points of its curve, and so its growth rate."""
    pinned = len(history.measured) + (history.failure_severity is not None) >= 2
    return Evidence(_placed(shared, history, Fineness()) if pinned and can_be_placed(shared) else shared, history)


def forecast_of(evidence: Evidence, shared: Population, weights: Weights, parameters: Values | None = None) -> Forecast:
    """`weights` are those of the `shared` population: for these `parameters`, or else pooled.

    Nodes that were placed for a whole history leave out what else might have been seen. So what follows each
    measurement is forecast on nodes that know only of the looks until then.
    """
    if evidence.population is shared:
        return evidence.forecast(weights)
    history = evidence.history
    steps = [*map(history.until, history.measured), history]
    forecast = Evidence(shared, steps[0]).forecast(weights)
    for known, following in pairwise(steps):
        placed, count = _placed(shared, known, FORECAST_FINENESS), len(known.looks)
        own = placed.weights().first() if parameters is None else placed.weights_given(parameters)
        later = Evidence(placed, following).forecast(own)
        later.found[:count], later.smaller[:count] = forecast.found, forecast.smaller
        forecast = later
    return forecast
