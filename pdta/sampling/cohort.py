"""Histories: what happens, flight by flight, to parts that nobody inspects.

A cohort is a grid of histories, (curves, cells). A cell is a range of starting ages with its parts spread evenly over
it, and a point draw is a cell of no width. Anything that jumps along the curve (the critical size, initiation, the
threshold of a POD) counts by the fraction of the cell that has passed it, so results are second order in the width.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from pdta.arrays import Array, Real
from pdta.physics.curves import Curves
from pdta.physics.detection import Method
from pdta.physics.hazard import HazardTable
from pdta.physics.repeated_looks import Score
from pdta.physics.toughness import ToughnessTable
from pdta.sampling.failure import FAILED, FAILING, SFPOF, risks_of
from pdta.sampling.memo import Memo

__all__ = ["FAILED", "FAILING", "SFPOF", "Cohort"]

ROUNDING = 1e-7  # flights, so that a crack which is critical exactly at the end of one fails in it


class Twins(NamedTuple):
    """The `first` of each set of like curves, each curve's `place` among those, and their tables."""

    first: Array
    place: Array
    curves: Curves
    hazard: HazardTable | None
    toughness: ToughnessTable | None


@dataclass(frozen=True, eq=False)
class Cohort:
    """`edges` are the rising starting ages, (curves, cells + 1). `elapsed` always counts flights from the start.

    `strength_weights` is (strengths, 1, 1), or (strengths, curves, cells) once survival has told the strengths apart.
    A point draw fails at the critical size in one flight; for the hazard that is spread over `window` flights.
    On a growth table, `log_edges` are the edges in ln(initial size), and `aged` is the age gained since then.
    `survivors` are known to be sound at the start. Their cells beyond the critical size stay on as neighbours for
    interpolation, and count as having failed before it. Up to `memory` numbers are kept for later plans.
    `scores` are what past looks say of the score of each correlated method, by its name.
    `twins` are curves that differ only in the unknowns of methods, and so share their risks and their sizes.
    """

    curves: Curves
    hazard: HazardTable | None
    toughness: ToughnessTable | None
    edges: Array
    failure_age: Array
    strength_weights: Array
    window: float | None = None
    log_edges: Array | None = None
    aged: Array | float = 0.0
    severity: float = 1.0
    survivors: bool = False
    memory: int = 0
    scores: Mapping[str, Score] = field(default_factory=dict)
    twins: Twins | None = None

    @cached_property
    def _recall(self) -> Memo:
        return Memo(self.memory)

    @cached_property
    def rate(self) -> Array:
        return self.curves.speed * self.severity

    @cached_property
    def centre(self) -> Array:
        return (self.edges[:, 1:] + self.edges[:, :-1]) / 2

    @cached_property
    def width(self) -> Array:
        return self.edges[:, 1:] - self.edges[:, :-1]

    @cached_property
    def onset(self) -> Array | None:
        """The age at which a crack appears, where it is not there from the start."""
        size = self.curves.detail.initiation_size
        return None if size is None else self.curves.age_at(np.array([[size]]))

    @cached_property
    def failed_before(self) -> Array:
        if not self.survivors:
            return np.zeros(self.centre.shape)
        critical = self.passed(self.failure_age, np.zeros(1))[0]
        return critical if self.toughness is None else critical + (1 - critical) * self.toughness.fractured(self.centre)

    def passed(self, age: Array, elapsed: Array, cells: slice = slice(None)) -> Array:
        """The fraction of each cell that has reached `age`, shaped (elapsed, curves, cells)."""
        beyond = self.edges[:, 1:][:, cells] + (self.rate * (elapsed[:, None, None] + ROUNDING) - age)
        beyond /= np.maximum(self.width[:, cells], 1e-100)
        return beyond.clip(0, 1, out=beyond)

    def cracked(self, elapsed: Array) -> Array:
        if self.onset is None:
            return np.ones((len(elapsed), *self.centre.shape))
        return self.passed(self.onset, elapsed)

    def reaching(self, size: Real, elapsed: Array) -> tuple[Array, Array, Array]:
        """The fraction of each cell with a crack of `size` or more, and the first and last age in that fraction."""
        ages = self.ages_from(size, elapsed)
        return self.passed(self._age_with(size), elapsed), ages[..., :-1], ages[..., 1:]

    def ages_from(self, size: Real, elapsed: Array) -> Array:
        """The ages of the cells' edges, raised to that of a crack of `size`."""
        return np.maximum(self.edges + self.rate * elapsed[:, None, None], self._age_with(size))

    def _age_with(self, size: Real) -> Array:
        age = self.curves.age_reaching(size)
        return age if self.onset is None else np.maximum(age, self.onset)

    @cached_property
    def first_critical(self) -> float:
        """No history is at the critical size before so many flights."""
        return float(((self.failure_age - self.edges[:, -1:]) / np.maximum(self.rate, 1e-100)).min()) - 1

    def subcritical(self, elapsed: float) -> slice:
        """The cells that are not yet wholly past the critical size on every curve."""
        return slice(0, np.count_nonzero((self.edges[:, :-1] + self.rate * elapsed < self.failure_age).any(axis=0)))

    def found(self, methods: Sequence[Method], elapsed: Array, least_size: float = 0.0) -> Array:
        """The chance that an inspection finds a crack of `least_size` or more, shaped (elapsed, curves, cells)."""
        return self._recall((*methods, least_size), elapsed, lambda new: self._found(methods, new, least_size))

    def _found(self, methods: Sequence[Method], elapsed: Array, least_size: float) -> Array:
        own = [method.at(self.curves.columns) for method in methods]
        if self.twins is not None and own == list(methods):
            return self._firsts._found(methods, elapsed, least_size).take(self.twins.place, axis=1)
        found = np.zeros((len(elapsed), *self.centre.shape))
        for method in own:
            sizes = [np.maximum(size, least_size) for size in (method.pod.threshold, *method.pod.jumps)]
            pieces = (self._cracks(low, high, elapsed) for low, high in zip_longest(sizes, sizes[1:]))
            pod = reduce(np.add, (fraction * method.pod.above_threshold(size) for fraction, size in pieces))
            found += (1 - found) * (method.poi * pod)
        return found

    def _cracks(self, least: Array, most: Array | None, elapsed: Array) -> list[Array]:
        """The fraction of each cell with a crack from the `least` size to the `most`, and the size in its middle."""
        if self.twins is not None and np.ptp(least) == 0 and most is None:
            return [one.take(self.twins.place, axis=1) for one in self._firsts._cracks(least.max(), None, elapsed)]
        fraction, first, last = self.reaching(least, elapsed)
        if most is not None:
            fraction -= self.reaching(most, elapsed)[0]
            last = np.minimum(last, self.curves.age_reaching(most))
        return [fraction, np.exp(self._log_size((first + last) / 2))]

    def _log_size(self, age: Array) -> Array:
        """A crack stops at the critical size, but the first cell past it goes on as if it did not.

        The hazard interpolates between that cell and the one before, where a corner would cost an order of accuracy.
        """
        mirrored = (age > 0) & (age < self.width)
        log_size = self.curves.log_size_at(np.where(mirrored, -age, age))
        return np.where(mirrored, 2 * self.curves.log_critical - log_size, log_size)

    def risks(self, elapsed: Array) -> Array:
        """Three chances for each history, shaped (elapsed, 3, curves, cells).

        SFPOF: that the stress of flight `elapsed` exceeds the strength, whatever happened before.
        FAILED: of having failed by the end of that flight. FAILING: of failing in that very flight.
        """
        return self._recall(None, elapsed, self._risks)

    def _risks(self, elapsed: Array) -> Array:
        if self.twins is None:
            return risks_of(self, elapsed)
        return risks_of(self._firsts, elapsed).take(self.twins.place, axis=2)

    @cached_property
    def _firsts(self) -> Cohort:
        assert self.twins is not None
        first, _, curves, hazard, toughness = self.twins
        arrays = {
            name: getattr(self, name) for name in ("edges", "failure_age", "strength_weights", "log_edges", "aged")
        }
        own = {name: one.take(first, -2) for name, one in arrays.items() if np.ndim(one) and one.shape[-2] > 1}
        return replace(self, curves=curves, hazard=hazard, toughness=toughness, twins=None, memory=0, **own)

    def hazard_at(self, elapsed: Array, cells: slice = slice(None)) -> tuple[Array, Array]:
        """A flight's hazard, and its integral over flights from a fixed origin: (strengths, elapsed, curves, cells)."""
        table, age = self.hazard, self.centre[:, cells] + self.rate * elapsed[:, None, None]
        assert table is not None
        if self.onset is None:
            hazard, integral = table.at(age)
        else:
            uncracked = table.uncracked[:, None]
            hazard, integral = table.at(np.maximum(age, self.onset))
            hazard = uncracked + self.passed(self.onset, elapsed, cells) * (hazard - uncracked)
            integral += uncracked * np.minimum(age - self.onset, 0)
        integral *= 1 / self.rate
        return hazard, integral

    @cached_property
    def hazard_at_start(self) -> tuple[Array, Array]:
        return self.hazard_at(np.zeros(1))

    def over_strengths(self, array: Array, cells: slice = slice(None)) -> Array:
        if len(array) == 1:
            return array[0].copy()
        if self.strength_weights[0].size == 1:
            return (self.strength_weights.ravel() @ array.reshape(len(array), -1)).reshape(array.shape[1:])
        return np.einsum("ktjc,kjc->tjc", array, self.strength_weights[..., cells])

    @cached_property
    def lasts_until_critical(self) -> Array:
        """The chance that nothing else ends a part before the critical size."""
        if self.toughness is not None:
            # Only a fracture in an earlier flight counts, and that flight ended up to one flight's growth before.
            earlier = self.toughness.fractured(self.failure_age - self.rate * (np.arange(4) + 0.5) / 4)
            return np.broadcast_to(1 - earlier.mean(axis=1, keepdims=True), self.centre.shape)
        if self.hazard is None:
            return np.ones(self.centre.shape)
        exposure = self.hazard.at(self.failure_age[None])[1] / self.rate - self.hazard_at_start[1]
        return self.over_strengths(np.exp(-np.maximum(exposure, 0)))[0]

    def at_severity(self, severity: float) -> Cohort:
        return self if severity == self.severity else replace(self, severity=severity, memory=0)

    def at_peak(self, factor: float) -> Cohort:
        """Under `factor` times the location's peak stress. The histories stay, so nothing is sampled again."""
        if factor == self.curves.values.get("peak_factor", 1.0):
            return self

        def tables(of: Cohort | Twins) -> dict[str, Any]:
            curves = of.curves.at_peak(factor)
            hazard = of.hazard and HazardTable(curves, of.hazard.strengths)
            return {"curves": curves, "hazard": hazard, "toughness": of.toughness and ToughnessTable(curves)}

        own, twins = tables(self), self.twins and self.twins._replace(**tables(self.twins))
        return replace(self, twins=twins, failure_age=own["curves"].failure_age(fracture=self.toughness is None), **own)

    def flown(
        self, flights: Array, equivalent_flights: Array, peaks: Sequence[tuple[float, float]] = ()
    ) -> tuple[Cohort, Array]:
        """The survivors of a past whose severity varied, and each history's chance of having met no overload.

        Both arrays are cumulative, start at 0 and rise. This cohort must be at severity 1. `peaks` are the earlier peak
        factors, each with the one of `flights` until which it held; the cohort's own held since.
        """
        aged = self.rate * equivalent_flights[-1]
        survivors = replace(self, edges=self.edges + aged, aged=aged, survivors=bool(flights[-1] > 0), memory=0)
        if self.hazard is None or len(flights) < 2:
            return survivors, np.ones_like(self.centre)
        weights, lasted = self.lasted(flights[:, None], equivalent_flights[:, None], peaks)
        return replace(survivors, strength_weights=(weights / weights.sum(axis=0))[:, 0]), lasted[0]

    def lasted(
        self,
        flights: Array,
        equivalent_flights: Array,
        peaks: Sequence[tuple[float, float]] = (),
        cells: slice = slice(None),
    ) -> tuple[Array, Array]:
        """As in `flown`, for several pasts that are shaped (corners, pasts) and change their peak at the same corners.

        Gives the strengths' relative weights among parts that met no overload, and the chance of that by past.
        """
        if self.twins is not None:
            weights, lasted = self._firsts.lasted(flights, equivalent_flights, peaks, cells)
            return weights.take(self.twins.place, axis=-2), lasted.take(self.twins.place, axis=-2)
        ends = [0, *np.searchsorted(flights[:, 0], [until for until, _ in peaks]), len(flights) - 1]
        cohorts = [*(self.at_peak(factor) for _, factor in peaks), self]
        exposures = (
            cohort._exposure(flights[first : last + 1], equivalent_flights[first : last + 1], cells)
            for cohort, first, last in zip(cohorts, ends, ends[1:], strict=False)
        )
        exposure = reduce(np.add, exposures)
        least = exposure.min(axis=0)
        weights = np.exp(np.subtract(least, exposure, out=exposure), out=exposure)
        weights *= self.strength_weights[:, None]
        return weights, weights.sum(axis=0) * np.exp(-least)

    def _exposure(self, flights: Array, equivalent_flights: Array, cells: slice) -> Array:
        """The sum of the hazards of the flights after the first of `flights`, up to the last."""
        if equivalent_flights[0].any():
            first, origin = self.hazard_at(equivalent_flights[0], cells)
        else:
            first, origin = (array[..., cells] for array in self.hazard_at_start)
        if len(flights) < 2:
            return np.zeros((len(first), flights.shape[1], *first.shape[2:]))
        spans, used = (np.diff(array, axis=0)[..., None, None] for array in (flights, equivalent_flights))
        hazard, integral = (
            array.reshape(len(array), *spans.shape[:2], *array.shape[2:])
            for array in self.hazard_at(equivalent_flights[1:].ravel(), cells)
        )
        exposure = integral[:, 0] - origin
        exposure *= spans[0] / used[0]
        np.maximum(exposure, first * spans[0], out=exposure)
        if len(spans) > 1:
            later = np.diff(integral, axis=1) * (spans / used)[1:]
            exposure += np.maximum(later, hazard[:, :-1] * spans[1:]).sum(axis=1)
        exposure += (hazard[:, -1] - first) / 2
        return exposure
