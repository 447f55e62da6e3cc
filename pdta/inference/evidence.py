"""What one part's history says about each cell of a cohort."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from pdta.arrays import TINY, Array
from pdta.inference.parts import History, Look
from pdta.physics.detection import Method, TablePod
from pdta.sampling.cohort import FAILING, Cohort
from pdta.sampling.population import Weights

LEAST_SIZING_ERROR = 0.005
# A crack that turns up outside an inspection shows that it is there, and how large, but nothing about any POD.
BY_CHANCE = Method("", TablePod(np.zeros(1), np.ones(1)))


@dataclass(frozen=True, eq=False)
class Forecast:
    """How likely each thing that was seen had been beforehand. The last axis is the rows of the weights.

    `found` is the chance of a find at each look, and `smaller` that of a measurement below the one made, given a find.
    `outcome` is the chance of lasting as long as the part did, or of failing by then if it failed.
    """

    found: Array
    smaller: Array
    outcome: Array
    likelihood: Array


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays are (curves, cells), behind a first axis of looks where there is one. `cohort` is at severity 1."""

    cohort: Cohort
    history: History

    @cached_property
    def _elapsed(self) -> Array:
        return np.array([look.equivalent_flights for look in self.history.looks])

    @cached_property
    def _found(self) -> Array:
        found = np.empty((len(self._elapsed), *self.cohort.centre.shape))
        for method in dict.fromkeys(look.method for look in self.history.looks):
            using = [i for i, look in enumerate(self.history.looks) if look.method is method]
            found[using] = self.cohort.found((method or BY_CHANCE,), self._elapsed[using])
        return found

    def _measurement(self, look: Look) -> tuple[Array, Array]:
        """The density and the CDF of the measured ln(size), averaged over the cracks in each cell."""
        assert look.size is not None
        method = look.method or BY_CHANCE
        error = max(method.sizing_error, LEAST_SIZING_ERROR)
        _, *ages = self.cohort.reaching(method.pod.threshold, np.array([look.equivalent_flights]))
        first, last = ((np.log(max(look.size, TINY)) - self.cohort.curves.log_size_at(age[0])) / error for age in ages)
        middle, half = (first + last) / 2, np.maximum(np.abs(first - last) / 2, 1e-4)
        return (ndtr(half - np.abs(middle)) - ndtr(-half - np.abs(middle))) / (2 * half * error), ndtr(middle)

    @cached_property
    def _measurements(self) -> dict[int, tuple[Array, Array]]:
        looks = enumerate(self.history.looks)
        return {i: self._measurement(look) for i, look in looks if look.found and look.size is not None}

    @cached_property
    def _hits(self) -> Array:
        return np.array([look.found for look in self.history.looks], dtype=bool)

    @cached_property
    def _seen(self) -> Array:
        seen = np.where(self._hits[:, None, None], self._found, 1 - self._found)
        for i, (density, _) in self._measurements.items():
            seen[i] *= density
        return seen

    @cached_property
    def _flown(self) -> tuple[Cohort, Array]:
        return self.cohort.flown(np.array(self.history.flights), np.array(self.history.equivalent_flights))

    @property
    def survivors(self) -> Cohort:
        """The cohort at the end of the history."""
        return self._flown[0]

    @cached_property
    def weights(self) -> Array:
        """The likelihood of the `survivors`, who themselves keep count of those past the critical size."""
        return self._seen.prod(axis=0) * self._flown[1]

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
        return self._seen[self._hits].prod(axis=0) * self._flown[1] * self._ending

    def forecast(self, weights: Weights) -> Forecast:
        """Each look given those before it. Of survival up to a look, only that short of the critical size counts."""
        so_far = np.cumprod(np.concatenate([np.ones((1, *self.cohort.centre.shape)), self._seen]), axis=0)
        sound = so_far[:-1] * (1 - self.cohort.passed(self.cohort.failure_age, self._elapsed))
        lasted = self._flown[1] * (1 - self.survivors.failed_before)
        outcome = lasted if self.history.failure_severity is None else 1 - lasted + self._flown[1] * self._ending
        ending = weights.sum(np.stack([so_far[-1], so_far[-1] * outcome, self.likelihood]))
        found: Array = np.zeros((len(sound), ending.shape[-1]))
        smaller = np.full(found.shape, 0.5)
        if len(sound):
            finding = weights.sum(sound * self._found)
            found = finding / np.maximum(weights.sum(sound), TINY)
            for i, (_, below) in self._measurements.items():
                smaller[i] = weights.sum(sound[i] * self._found[i] * below) / np.maximum(finding[i], TINY)
        return Forecast(found, smaller, ending[1] / np.maximum(ending[0], TINY), ending[2])
