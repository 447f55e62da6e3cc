"""What parts' histories say about each cell of a cohort. Histories of one form are worked out together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from pdta.arrays import TINY, Array, Values
from pdta.inference.parts import History
from pdta.inference.seen import Seen, pattern_of
from pdta.inference.watched import PlacedPopulation, WatchedPart, can_be_placed
from pdta.risk.fineness import Fineness
from pdta.sampling.cohort import FAILING, Cohort
from pdta.sampling.population import Population
from pdta.sampling.weights import Weights

FORECAST_FINENESS = Fineness(cells=-1)  # a surprise is judged by its order of magnitude
SURE_FAILURE = 0.999  # keeps the summed hazard of a part that had to fail finite
KEPT_PLACEMENTS = 16  # each look of one history is forecast on its own nodes, and the next step asks for them again
KEPT_PEAKS = 8  # an aircraft's parts and its spare share a peak factor, at each fineness that refining compares
STACK = 100_000  # numbers in one array of a stack, so that they stay in the processor's cache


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
    That of a stack has its histories on the last axis but one.
    """

    found: Array
    smaller: Array
    outcome: Array
    likelihood: Array

    def __getitem__(self, history: int) -> Forecast:
        return Forecast(*(array[..., history, :] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Stack:
    """Histories of one form. Arrays are (histories, curves, cells), behind a first axis of looks where there is one."""

    population: Population
    histories: Sequence[History]

    @property
    def cohort(self) -> Cohort:
        return cohort_at_peak(self.population, self.histories[0].peak_factor)

    @cached_property
    def seen(self) -> Seen:
        return Seen(self.cohort, [history.looks for history in self.histories])

    @property
    def prior(self) -> Array | float:
        """What the population's weights leave out."""
        return self.population.prior if isinstance(self.population, PlacedPopulation) else 1.0

    @cached_property
    def _lasted(self) -> Array:
        flights = np.array([history.flights for history in self.histories], float).T
        used = np.array([history.equivalent_flights for history in self.histories], float).T
        return _lasted(self.cohort, flights, used, self.histories[0].earlier_peaks)

    @cached_property
    def _failing(self) -> Array | None:
        """The chance of failing in the very flight in which the parts did, if they did."""
        if self.histories[0].failure_severity is None:
            return None
        return np.array([Evidence(self.population, history).failing for history in self.histories])

    @property
    def _ending(self) -> Array:
        return self._lasted if self._failing is None else self._failing

    @property
    def likelihood(self) -> Array:
        return self.prior * self.seen.chances.prod(axis=0) * self._ending

    @property
    def likelihood_without_misses(self) -> Array:
        return self.prior * self.seen.without_misses * self._ending

    @cached_property
    def _so_far(self) -> Array:
        """The likelihood of the first 0, 1, ... looks."""
        chances = self.seen.chances
        so_far = np.empty((len(chances) + 1, *chances.shape[1:]))
        so_far[0] = self.prior
        for look, chance in enumerate(chances):  # several times faster than cumprod down the first axis
            np.multiply(so_far[look], chance, out=so_far[look + 1])
        return so_far

    def failures_expected(self, weights: Weights) -> Array:
        """Each part's hazard, summed up to the end of its history. Each span is given the looks before it."""
        seen, so_far = self.seen, self._so_far
        lasted = np.ones((len(so_far) + 1, *so_far.shape[1:]))
        peaks = np.reshape([self.histories[0].peak_at(flights) for flights in seen.flights.flat], seen.flights.shape)
        for peak in np.unique(peaks):
            own = (peaks == peak) & (seen.flights > 0)
            ends, place = np.unique([seen.flights[own], seen.elapsed[own]], axis=1, return_inverse=True)
            if own.any():  # the usage up to a look is taken as even
                flights, used = (np.array([np.zeros(len(end)), end]) for end in ends)
                lasted[1:-1][own] = _lasted(cohort_at_peak(self.population, peak), flights, used)[place.ravel()]
        lasted[-1] = self._lasted if self._failing is None else np.maximum(self._lasted - self._failing, 0)
        for look in range(1, len(lasted)):
            np.minimum(lasted[look - 1], lasted[look], out=lasted[look])
        failing, sound = weights.sum(so_far * (lasted[:-1] - lasted[1:])), weights.sum(so_far * lasted[:-1])
        return -np.log1p(-np.clip(failing / np.maximum(sound, TINY), 0, SURE_FAILURE)).sum(axis=0)

    def forecast(self, weights: Weights) -> Forecast:
        """Each look given those before it. Of survival up to a look, only that short of the critical size counts."""
        seen, last = self.seen, self._so_far[-1]
        likelihood = weights.sum(last * self._ending)
        outcome = likelihood if self._failing is None else weights.sum(last * (1 - self._lasted + self._failing))
        found: Array = np.zeros((*seen.hits.shape, likelihood.shape[-1]))
        smaller = np.full(found.shape, 0.5)
        if len(found):
            sound = self.cohort.passed(self.cohort.failure_age, seen.elapsed.ravel()).reshape(seen.found.shape)
            np.subtract(1, sound, out=sound)
            sound *= self._so_far[:-1]
            calling = weights.sum(sound * seen.called)
            found = calling / np.maximum(weights.sum(sound), TINY)
            if seen.sized.any():
                finds = sound[seen.sized] * seen.found[seen.sized]
                finding = calling[seen.sized] if seen.called is seen.found else weights.sum(finds)
                shares = weights.sum(finds * seen.below) / np.maximum(finding, TINY)
                # A bound cannot be too large.
                smaller[seen.sized] = np.where(seen.is_bound[:, None], np.minimum(shares, 0.5), shares)
        return Forecast(found, smaller, outcome / np.maximum(weights.sum(last), TINY), likelihood)


def _lasted(cohort: Cohort, flights: Array, used: Array, peaks: Sequence[tuple[float, float]] = ()) -> Array:
    """The chance of having lasted through each past. `flights` and the equivalent `used` are (corners, pasts)."""
    shape = (flights.shape[1], *cohort.centre.shape)
    if len(flights) < 2:
        return np.ones(shape)
    lasted, cells = np.zeros(shape), cohort.subcritical(used[-1].min())
    own = lasted[..., cells]
    own += 1 - cohort.passed(cohort.failure_age, used[-1], cells)
    if cohort.toughness is not None:
        own *= 1 - cohort.toughness.fractured(cohort.centre[:, cells] + cohort.rate * used[-1][:, None, None])
    if cohort.hazard is not None:
        own *= cohort.lasted(flights, used, peaks, cells)[1]
    return lasted


@dataclass(frozen=True, eq=False)
class Evidence:
    """One part's history, and the cohort that it leaves. Arrays are (curves, cells)."""

    population: Population
    history: History

    @cached_property
    def stack(self) -> Stack:
        return Stack(self.population, [self.history])

    @cached_property
    def _flown(self) -> tuple[Cohort, Array]:
        history, cohort = self.history, self.stack.cohort
        return cohort.flown(np.array(history.flights), np.array(history.equivalent_flights), history.earlier_peaks)

    @cached_property
    def survivors(self) -> Cohort:
        """The cohort at the end of the history."""
        scores = self.stack.seen.scores
        return replace(self._flown[0], scores=scores) if scores else self._flown[0]

    @cached_property
    def weights(self) -> Array:
        """The likelihood of the `survivors`, who themselves keep count of those past the critical size."""
        return self.stack.prior * self.stack.seen.chances.prod(axis=0)[0] * self._flown[1]

    @property
    def failing(self) -> Array:
        """The chance of failing in the flight after the history, at its `failure_severity`."""
        assert self.history.failure_severity is not None
        survivors, lasted = self._flown
        return lasted * survivors.at_severity(self.history.failure_severity).risks(np.ones(1, dtype=int))[0, FAILING]

    @property
    def likelihood(self) -> Array:
        if self.history.failure_severity is None:
            return self.weights * (1 - self.survivors.failed_before)
        return self.stack.likelihood[0]

    def forecast(self, weights: Weights) -> Forecast:
        return self.stack.forecast(weights)[0]


@lru_cache(KEPT_PLACEMENTS)
def _placed(shared: Population, history: History, fineness: Fineness) -> Population:
    return WatchedPart(shared.detail, shared.sample, shared.grids.life, history, shared.nodes).population(fineness)


def _is_pinned(history: History) -> bool:
    """Whether it fixes two points of its curve, and so its growth rate."""
    return len(history.measured) + (history.failure_severity is not None) >= 2


def evidence_of(shared: Population, history: History) -> Evidence:
    """On the nodes that all parts share, unless the history is pinned."""
    placed = _is_pinned(history) and can_be_placed(shared)
    return Evidence(_placed(shared, history, Fineness()) if placed else shared, history)


def by_form(histories: Iterable[History]) -> list[list[History]]:
    """Those that can be stacked, each list from the youngest up. A pinned history stands alone."""
    forms: dict[Hashable, list[History]] = defaultdict(list)
    for number, history in enumerate(histories):
        corners = (history.flights, history.earlier_peaks) if history.earlier_peaks else len(history.flights)
        form = history.kind, history.peak_factor, corners, history.failure_severity is None, pattern_of(history.looks)
        forms[number if _is_pinned(history) else form].append(history)
    # Forms with one peak factor follow each other, since they share its tables.
    ordered = sorted(forms.values(), key=lambda form: form[0].peak_factor)
    return [sorted(form, key=lambda history: history.equivalent_flights[-1]) for form in ordered]


def stacks_of(shared: Population, form: Sequence[History]) -> Iterator[Stack]:
    """One of the lists of `by_form`, in stacks that fit in the cache."""
    if len(form) == 1:
        yield evidence_of(shared, form[0]).stack
        return
    depth = max(len(form[0].looks), len(shared.sample.strength_weights))
    size = max(1, STACK // (depth * shared.histories))
    yield from (Stack(shared, form[first : first + size]) for first in range(0, len(form), size))


def forecast_of(evidence: Evidence, shared: Population, weights: Weights, parameters: Values | None = None) -> Forecast:
    """`weights` are those of the `shared` population: for these `parameters`, or else pooled."""
    return forecasts_of(evidence.stack, shared, weights, parameters)[0]


def forecasts_of(stack: Stack, shared: Population, weights: Weights, parameters: Values | None = None) -> Forecast:
    """Likewise for a stack.

    Nodes that were placed for a whole history leave out what else might have been seen. So what follows each
    measurement is forecast on nodes that know only of the looks until then.
    """
    if stack.population is shared:
        return stack.forecast(weights)
    (history,) = stack.histories
    steps = [*map(history.until, history.measured), history]
    forecast = Stack(shared, steps[:1]).forecast(weights)
    for known, following in pairwise(steps):
        placed, count = _placed(shared, known, FORECAST_FINENESS), len(known.looks)
        own = placed.weights().first() if parameters is None else placed.weights_given(parameters)
        later = Stack(placed, [following]).forecast(own)
        later.found[:count], later.smaller[:count] = forecast.found, forecast.smaller
        forecast = later
    return forecast
