"""The chance of what came of each look, for each cell of a cohort and for many parts at once."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from pdta.arrays import Array
from pdta.inference.parts import Look
from pdta.physics.detection import Method
from pdta.physics.distributions import LOG_ROOT_TWO_PI
from pdta.physics.repeated_looks import Score, Sighting
from pdta.sampling.cohort import Cohort

FARTHEST_BEYOND = 3.0  # in ln(size), past any sizing error; it keeps an age that is all but infinite out of the sums


def pattern_of(looks: Sequence[Look]) -> Hashable:
    """What parts must share to be seen together: the number of their looks, and the turns of correlated methods."""
    return len(looks), *(
        (i, look.method, look.found, look.is_sized)
        for i, look in enumerate(looks)
        if look.method and look.method.correlation
    )


class Seen:
    """`parts` holds each part's looks, all of one pattern. Arrays are (looks, parts), then (curves, cells).

    What only the `sized` looks have is in one row for each, in the order of that mask.
    """

    def __init__(self, cohort: Cohort, parts: Sequence[Sequence[Look]]) -> None:
        self.cohort, self._shape = cohort, (len(parts[0]), len(parts))
        self._looks = [look for turn in zip(*parts, strict=True) for look in turn]
        self.elapsed = self._table([look.equivalent_flights for look in self._looks], float)
        self.hits = self._table([look.found for look in self._looks])
        self._finds = [look for look in self._looks if look.found]
        self.sized = self.hits.copy()
        self.sized[self.hits] = [look.is_sized for look in self._finds]
        self._sized = [look for look in self._finds if look.is_sized]
        self.is_bound = np.array([bool(look.at_most) for look in self._sized], dtype=bool)

    def _table(self, values: list, dtype: type = bool) -> Array:
        return np.array(values, dtype).reshape(self._shape)

    @cached_property
    def flights(self) -> Array:
        return self._table([look.flights for look in self._looks], float)

    @cached_property
    def _by_method(self) -> list[tuple[Method, Array, Array]]:
        """Each method as it is for these curves, the mask of its looks, and each one's own chance of a find."""
        methods, by_method = [look.seen_by for look in self._looks], []
        for method in dict.fromkeys(methods):
            using = self._table([one is method for one in methods])
            own = self.cohort.found((method,), self.elapsed[using])
            by_method.append((method.at(self.cohort.curves.columns), using, own))
        return by_method

    @cached_property
    def scores(self) -> dict[str, Score]:
        """Of each correlated method. Those of a lone part have no axis of parts, as a cohort wants them."""

        def score(method: Method, using: Array, own: Array) -> Score:
            turns = np.flatnonzero(using[:, 0])
            chances = own if self._shape[1] == 1 else own.reshape(len(turns), -1, *own.shape[1:])
            sightings = (
                Sighting.called(method, found, self.sized[i, 0]) if self.hits[i, 0] else Sighting.clear(method, found)
                for i, found in zip(turns, chances, strict=True)
            )
            return Score(method.correlation, tuple(sightings))

        return {method.name: score(method, *rest) for method, *rest in self._by_method if method.correlation}

    @cached_property
    def found(self) -> Array:
        """The chance that each look finds the crack, given what came of those before it."""
        found = np.empty((*self._shape, *self.cohort.centre.shape))
        for method, using, own in self._by_method:
            in_turn = self.scores[method.name].in_turn.reshape(own.shape) if method.correlation else own
            if len(self._by_method) == 1:
                return in_turn.reshape(found.shape)
            found[using] = in_turn
        return found

    @cached_property
    def called(self) -> Array:
        """Likewise that it calls a crack, truly or not."""
        called = self.found
        for method, using, _ in self._by_method:
            if np.any(method.false_call):
                called = called.copy()
                called[using] += method.false_calls(called[using])
        return called

    @cached_property
    def _offsets(self) -> tuple[Array, Array, Array]:
        """From each cell's cracks to the measurement, in sizing errors: the middle, half the span, and that error."""
        curves, elapsed = self.cohort.curves, self.elapsed[self.sized]
        ages = np.empty((len(elapsed), *self.cohort.edges.shape))
        error = np.empty((len(elapsed), curves.parts, 1))
        methods = [look.seen_by for look in self._sized]
        for method, look in dict(zip(methods, self._sized, strict=True)).items():
            using = np.array([one is method for one in methods])
            ages[using] = self.cohort.ages_from(method.at(curves.columns).pod.threshold, elapsed[using])
            error[using] = look.sizing_error_at(curves.columns)
        # Past the critical size a crack goes on as if it could, since today's hazard is interpolated across there.
        beyond = np.maximum(ages, 0) / np.maximum(curves.slowness_at(np.zeros((curves.parts, 1))), 1e-100)
        measured = np.array([look.log_size for look in self._sized])[:, None, None]
        offsets = (measured - curves.log_size_at(ages) - np.minimum(beyond, FARTHEST_BEYOND)) / error
        first, last = offsets[..., :-1], offsets[..., 1:]
        return (first + last) / 2, np.maximum(np.abs(first - last) / 2, 1e-4), error

    @cached_property
    def below(self) -> Array:
        """The CDF of each measured ln(size), averaged over the cracks in each cell."""
        return _mean_cdf(*self._offsets[:2])

    @cached_property
    def chances(self) -> Array:
        """Of what came of each look, given those before it. For a measurement it is a density in ln(size)."""
        chances = 1 - self.called
        if self._finds:
            chances[self.hits] = self.called[self.hits]
        if self._sized:
            middle, half, error = self._offsets
            density = (ndtr(half - np.abs(middle)) - ndtr(-half - np.abs(middle))) / (2 * half * error)
            if self.is_bound.any():
                density[self.is_bound] = self.below[self.is_bound]
            chances[self.sized] = self.found[self.sized] * density
        return chances

    @property
    def without_misses(self) -> Array:
        """The product of the chances of the finds alone."""
        product = np.ones(self.chances.shape[1:])
        # With correlated looks, the chance of a find must not be given the misses either.
        apart = self.hits.any(axis=0) & bool(self.scores)
        for i, hits in enumerate(self.hits & ~apart):
            product[hits] *= self.chances[i, hits]
        for part in np.flatnonzero(apart):
            finds = [look for look in self._looks[part :: self._shape[1]] if look.found]
            product[part] = Seen(self.cohort, [finds]).chances.prod(axis=0)[0]
        return product


def _mean_cdf(middle: Array, half: Array) -> Array:
    """The normal CDF averaged over `middle` ± `half`, from its integral x Φ(x) + φ(x) on the side where it is small."""
    low, high = (x * ndtr(x) + np.exp(-(x**2) / 2 - LOG_ROOT_TWO_PI) for x in (-abs(middle) - half, half - abs(middle)))
    tail = np.maximum(high - low, 0) / (2 * half)
    return np.where(middle < 0, tail, 1 - tail)
