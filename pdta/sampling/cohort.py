"""Histories: what happens, flight by flight, to parts that nobody inspects.

A cohort is a grid of histories, (curves, cells). A cell is a range of starting ages with its parts spread evenly over
it, and a point draw is a cell of no width. Anything that jumps along the curve (the critical size, initiation, the
threshold of a POD) counts by the fraction of the cell that has passed it, so results are second order in the width.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.curves import Curves
from pdta.physics.detection import Method
from pdta.physics.hazard import HazardTable
from pdta.physics.toughness import ToughnessTable

SFPOF, FAILED, FAILING = range(3)
BLOCK = 40_000  # numbers worked on at once, so that they stay in the processor's cache
ROUNDING = 1e-7  # flights


@dataclass(frozen=True, eq=False)
class Cohort:
    """`edges` are the rising starting ages, (curves, cells + 1). `elapsed` always counts flights from the start.

    `strength_weights` is (strengths, 1, 1), or (strengths, curves, cells) once survival has told the strengths apart.
    A point draw fails at the critical size in one flight; for the hazard that is spread over `window` flights.
    On a growth table, `log_edges` are the edges in ln(initial size), and `aged` is the age gained since then.
    `survivors` are known to be sound at the start. Their cells beyond the critical size stay on as neighbours for
    interpolation, and count as having failed before it. Up to `memory` numbers are kept for later plans.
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
    _known: dict[Hashable, dict[float, Array]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def rate(self) -> Array:
        return self.curves.speed * self.severity

    @cached_property
    def centre(self) -> Array:
        return (self.edges[:, 1:] + self.edges[:, :-1]) / 2

    @cached_property
    def width(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def onset(self) -> Array | None:
        """The age at which a crack appears, where it is not there from the start."""
        size = self.curves.detail.initiation_size
        return None if size is None else self.curves.age_at(np.array([[size]]))

    @cached_property
    def failed_before(self) -> Array:
        if not self.survivors:
            return np.zeros_like(self.centre)
        critical = self.passed(self.failure_age, np.zeros(1))[0]
        return critical if self.toughness is None else critical + (1 - critical) * self.toughness.fractured(self.centre)

    def passed(self, age: Array, elapsed: Array, cells: slice = slice(None)) -> Array:
        """The fraction of each cell that has reached `age`, shaped (elapsed, curves, cells)."""
        beyond = self.edges[:, 1:][:, cells] + (self.rate * (elapsed[:, None, None] + ROUNDING) - age)
        beyond /= np.maximum(self.width[:, cells], 1e-100)
        return np.clip(beyond, 0, 1, out=beyond)

    def cracked(self, elapsed: Array) -> Array:
        if self.onset is None:
            return np.ones((len(elapsed), *self.centre.shape))
        return self.passed(self.onset, elapsed)

    def reaching(self, size: float, elapsed: Array) -> tuple[Array, Array, Array]:
        """The fraction of each cell with a crack of `size` or more, and the first and last age in that fraction."""
        least = self.curves.age_at(np.array([[size]]))
        least = np.where(size > np.exp(self.curves.log_critical) * (1 + 1e-12), 1e200, least)
        if self.onset is not None:
            least = np.maximum(least, self.onset)
        ages = np.maximum(self.edges + self.rate * elapsed[:, None, None], least)
        return self.passed(least, elapsed), ages[..., :-1], ages[..., 1:]

    def found(self, methods: Sequence[Method], elapsed: Array, least_size: float = 0.0) -> Array:
        """The chance that an inspection finds a crack of `least_size` or more, shaped (elapsed, curves, cells)."""
        return self._recall((*methods, least_size), elapsed, lambda new: self._found(methods, new, least_size))

    def _found(self, methods: Sequence[Method], elapsed: Array, least_size: float) -> Array:
        found = np.zeros((len(elapsed), *self.centre.shape))
        for method in methods:
            fraction, first, last = self.reaching(max(method.pod.threshold, least_size), elapsed)
            pod = method.pod.above_threshold(np.exp(self._log_size((first + last) / 2)))
            found += (1 - found) * (method.poi * fraction * pod)
        return found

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

    def _recall(self, key: Hashable, elapsed: Array, compute: Callable[[Array], Array]) -> Array:
        known, asked = self._known.get(key, {}), elapsed.tolist()
        new = sorted(set(asked).difference(known))
        if asked and not new:
            return np.array([known[flight] for flight in asked])
        fresh = compute(np.array(new, dtype=elapsed.dtype))
        known = known | dict(zip(new, fresh, strict=True))
        kept = sum(len(rows) * next(iter(rows.values())).size for rows in self._known.values())
        if new and kept + fresh.size <= self.memory:
            self._known[key] = known
        return fresh if new == asked else np.array([known[flight] for flight in asked])

    def _risks(self, elapsed: Array) -> Array:
        risks = np.zeros((len(elapsed), 3, *self.centre.shape))
        risks[:, :FAILING] = 1.0
        step = max(1, BLOCK // (self.centre.size * len(self.strength_weights)))
        for first in range(0, len(elapsed), step):
            flights = elapsed[first : first + step]
            unfailed = self.edges[:, :-1] + self.rate * flights[0] < self.failure_age
            cells = slice(0, int(unfailed.sum(axis=1).max()))
            block = risks[first : first + step, :, :, cells]
            critical = self.passed(self.failure_age, flights, cells)[:, None]
            if self.hazard is not None:
                self._overloads(self.hazard, flights, cells, block)
            elif self.toughness is not None:
                self._fractures(self.toughness, flights, cells, block)
            else:
                block[:, :FAILING] = critical
                continue
            block *= 1 - critical
            block[:, :FAILING] += critical
        self._add_arrivals(elapsed, risks[:, FAILING])
        return risks

    def _hazard_at(self, table: HazardTable, elapsed: Array, cells: slice = slice(None)) -> tuple[Array, Array]:
        """A flight's hazard, and its integral over flights from a fixed origin: (strengths, elapsed, curves, cells)."""
        age = self.centre[:, cells] + self.rate * elapsed[:, None, None]
        if self.onset is None:
            hazard, integral = table.at(age)
        else:
            uncracked = table.uncracked[:, None]
            hazard, integral = table.at(np.maximum(age, self.onset))
            hazard = uncracked + self.passed(self.onset, elapsed, cells) * (hazard - uncracked)
            integral += uncracked * np.minimum(age - self.onset, 0)
        integral /= self.rate
        return hazard, integral

    @cached_property
    def _start(self) -> tuple[Array, Array]:
        assert self.hazard is not None
        return self._hazard_at(self.hazard, np.zeros(1))

    def _overloads(self, table: HazardTable, flights: Array, cells: slice, out: Array) -> None:
        """The three risks from the peak stress alone."""
        hazard, exposure = self._hazard_at(table, flights, cells)
        first_hazard, origin = (array[..., cells] for array in self._start)
        # The trapezoid rule turns the integral into the sum over flights 1 to n - 1. None is safer than the first.
        exposure -= origin + first_hazard / 2
        np.negative(hazard, out=hazard)
        lost = hazard * -0.5
        lost -= exposure
        np.minimum(lost, np.multiply(first_hazard, 1.0 - flights[:, None, None], out=exposure), out=lost)
        np.expm1(lost, out=lost)
        overload = np.expm1(hazard, out=hazard)
        out[:, SFPOF] = -self._over_strengths(overload, cells)
        earlier = -self._over_strengths(lost, cells)
        lost += 1
        lost *= overload
        out[:, FAILING] = -self._over_strengths(lost, cells)
        out[:, FAILED] = earlier + out[:, FAILING]

    def _fractures(self, table: ToughnessTable, flights: Array, cells: slice, out: Array) -> None:
        """The three risks from the toughness alone, under a steady stress."""
        age = self.centre[:, cells] + self.rate * flights[:, None, None]
        now, newly = table.fractured(age, self.rate)
        out[:, :FAILING], out[:, FAILING] = now[:, None], newly
        if flights[0] == 1 and not self.survivors:
            out[0, FAILING] = now[0]

    def _over_strengths(self, array: Array, cells: slice = slice(None)) -> Array:
        if self.strength_weights[0].size == 1:
            return (self.strength_weights.ravel() @ array.reshape(len(array), -1)).reshape(array.shape[1:])
        return np.einsum("ktjc,kjc->tjc", array, self.strength_weights[..., cells])

    @cached_property
    def _arriving(self) -> Array:
        """The chance that nothing else ends a part before the critical size."""
        if self.toughness is not None:
            # Only a fracture in an earlier flight counts, and that flight ended up to one flight's growth before.
            earlier = self.toughness.fractured(self.failure_age - self.rate * (np.arange(4) + 0.5) / 4)
            return np.broadcast_to(1 - earlier.mean(axis=1, keepdims=True), self.centre.shape)
        if self.hazard is None:
            return np.ones_like(self.centre)
        exposure = self.hazard.at(self.failure_age[None])[1] / self.rate - self._start[1]
        return self._over_strengths(np.exp(-np.maximum(exposure, 0)))[0]

    def _add_arrivals(self, elapsed: Array, failing: Array) -> None:
        """Add the parts that reach the critical size in that flight."""
        if not self.survivors:
            failing[elapsed == 1] += self.passed(self.failure_age, np.zeros(1))
        if self.window is not None:
            first, last = elapsed - 0.5 - self.window / 2, elapsed - 0.5 + self.window / 2
            first = first if self.survivors else np.maximum(first, 0)
            arrived = self.passed(self.failure_age, last) - self.passed(self.failure_age, first)
            failing += arrived * self._arriving / (last - first)[:, None, None]
            return
        # The density of parts at the age that is arriving, linear between the centres of the two nearest cells.
        arriving = self.failure_age - self.rate * (elapsed - 0.5)
        pace, centre, width = np.broadcast_to(self.rate, arriving.shape), self.centre, self.width
        if self.log_edges is not None:  # the density is smooth in size, but jumps in age with the slope of the table
            born = arriving - self.aged
            arriving, pace = self.curves.log_size_at(born), pace / np.maximum(self.curves.slowness_at(born), 1e-100)
            pace = pace * (born > self.curves.youngest)
            centre, width = (self.log_edges[:, 1:] + self.log_edges[:, :-1]) / 2, np.diff(self.log_edges)
        above = np.count_nonzero(centre[:, None] <= arriving[..., None], axis=-1)
        curve, time = np.indices(arriving.shape)
        wanted = np.array([above - 1, above])
        pair = np.clip(wanted, 0, centre.shape[1] - 1)
        width, gap = width[curve, pair], np.abs(centre[curve, pair] - arriving)
        real = (width > 0) & (pair == wanted)
        share = np.where(real.all(axis=0), gap[::-1] / np.maximum(gap.sum(axis=0), TINY), real & (gap <= width / 2))
        density = share * self._arriving[curve, pair] * pace / np.maximum(width, 1e-100)
        for cell, added in zip(pair, density, strict=True):
            failing[time, curve, cell] += added

    def at_severity(self, severity: float) -> Cohort:
        return self if severity == self.severity else replace(self, severity=severity, memory=0)

    def flown(self, flights: Array, equivalent_flights: Array) -> tuple[Cohort, Array]:
        """The survivors of a past whose severity varied, and each history's chance of having met no overload.

        Both arguments are cumulative, start at 0 and rise. This cohort must be at severity 1.
        """
        aged = self.rate * equivalent_flights[-1]
        survivors = replace(self, edges=self.edges + aged, aged=aged, survivors=bool(flights[-1] > 0), memory=0)
        if self.hazard is None or len(flights) < 2:
            return survivors, np.ones_like(self.centre)
        hazard, integral = self._hazard_at(self.hazard, equivalent_flights)
        spans = np.diff(flights)[:, None, None]
        exposures = np.diff(integral, axis=1) * (spans / np.diff(equivalent_flights)[:, None, None])
        exposure = np.maximum(exposures, hazard[:, :-1] * spans).sum(axis=1) + (hazard[:, -1] - hazard[:, 0]) / 2
        least = exposure.min(axis=0)
        weights = self.strength_weights * np.exp(least - exposure)
        total = weights.sum(axis=0)
        return replace(survivors, strength_weights=weights / total), total * np.exp(-least)
