"""Master curves: crack size against age, for many parts at once.

Age is counted in flights at the median growth rate. It is 0 at the critical size and negative before it, which keeps
its precision where the risk is. A part moves along its curve by `speed` each flight.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdta.arrays import TINY, Array, Real, Values
from pdta.physics.detail import Detail
from pdta.physics.growth import GrowthHistories

GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
KEY_STRIDE = 1024.0
LONGEST_GAUSS = 64  # nodes of a rule; its outer ones are already 15 standard deviations out, and longer rules are even


def distinct(values: Values, names: Iterable[str], parts: int) -> tuple[Array, Array]:
    """One part for each distinct combination of the named variables, and each part's place among those."""
    varying = [values[name] for name in names if name in values and len(values[name]) > 1]
    if not varying:
        return np.zeros(1, dtype=int), np.zeros(parts, dtype=int)
    place = np.zeros(parts, dtype=int)
    for column in varying:
        _, first, place = np.unique(
            place * parts + np.unique(column, return_inverse=True)[1], return_index=True, return_inverse=True
        )
    return first, place


def columns(values: Values, parts: Array) -> dict[str, Array]:
    """The chosen parts' variables, shaped (parts, 1); one that never varies stays (1, 1)."""
    return {name: (column[parts] if len(column) > 1 else column)[:, None] for name, column in values.items()}


class Rule(NamedTuple):
    """The rising nodes of one variable of a quadrature rule."""

    name: str
    nodes: Array

    def next(self, values: Values) -> dict[str, Array]:
        """With each part moved up one node, or down from the last."""
        beside = np.append(self.nodes[1:], self.nodes[-2:][0])
        return {**values, self.name: beside[np.searchsorted(self.nodes, values[self.name])]}


class Curves:
    """The curves of the parts that `values` describes. A variable that it leaves out is at its median.

    `log_size` and `age` have one row for each distinct curve, and `row` gives each part's. Arguments and results of
    the methods have the parts on their last axis but one. Where the parts are those of a product rule, `rule` is its
    longest axis.
    """

    def __init__(self, detail: Detail, values: Values, log_sizes: Array, rule: Rule | None = None) -> None:
        self.detail, self._log_sizes, self._rule = detail, log_sizes, rule
        self.values = {**detail.medians, **values}
        self.parts = max(len(column) for column in self.values.values())
        self.speed = np.broadcast_to(detail.speed(self.values), self.parts)[:, None]

        self.shaping = (*detail.growth.shape_variables, "critical_crack", "radius", "width")
        first, self.row = distinct(self.values, self.shaping, self.parts)
        own = columns(self.values, first)
        grid = log_sizes[None, :]
        if isinstance(detail.growth, GrowthHistories):
            knots = np.log(np.maximum(detail.growth.own_knots(own), np.exp(log_sizes[0])))
            grid = np.sort(np.hstack([np.broadcast_to(grid, (len(first), len(log_sizes))), knots]), axis=1)
        self.log_size = np.minimum(grid, np.log(detail.critical_size(own))) + np.zeros((len(first), 1))
        spans = self._flights(self.log_size[:, :-1], self.log_size[:, 1:], own)
        self.age = np.zeros_like(self.log_size)
        self.age[:, :-1] = -np.cumsum(spans[:, ::-1], axis=1)[:, ::-1]
        self.youngest = self.age[self.row, :1]
        self.log_critical = self.log_size[self.row, -1:]

        self.columns = columns(self.values, np.arange(self.parts))
        self._rows = self.row[:, None]
        offsets = KEY_STRIDE * np.arange(len(first))[:, None]
        self._age_keys = (offsets - np.log1p(-self.age)).ravel()
        self._size_keys = (offsets + self.log_size).ravel()
        self.age_step = np.maximum(np.diff(self.age, append=0.0), TINY).ravel()
        self._size_step = np.diff(self.log_size, append=self.log_size[:, -1:]).ravel()
        self._places = np.arange(float(self.age.size))
        self._reached: dict[bytes, Array] = {}

    def at_peak(self, factor: float) -> Curves:
        """The same growth, with the peak stress multiplied by `factor`."""
        curves = copy.copy(self)
        curves.values = self.values | {"peak_factor": np.array([factor])}
        curves.columns = self.columns | {"peak_factor": np.array([[factor]])}
        return curves

    def _flights(self, start: Array, end: Array, values: Values) -> Array:
        """The age between two log sizes of one grid interval, by two-point Gauss quadrature."""
        slowness = sum(self.detail.growth.slowness(np.exp(start + at * (end - start)), values) for at in GAUSS_POINTS)
        return slowness * (end - start) / (2 * self.detail.median_speed)

    def _node(self, keys: Array, key: Array) -> Array:
        """The flat index of the node at or below each key. One sorted array serves all rows, a stride apart."""
        first = self._rows * self.age.shape[1]
        found = np.interp(key + KEY_STRIDE * self._rows, keys, self._places).astype(np.intp)
        return np.minimum(np.maximum(found, first), first + self.age.shape[1] - 1)

    def locate(self, age: Array) -> tuple[Array, Array]:
        """The flat index of the node below each age, and the fraction of the way to the next."""
        if len(self.age) == 1:  # `interp` starts from its last answer, which makes it far quicker than a search
            place = np.interp(np.maximum(age, self.youngest), self.age[0], self._places)
            node = place.astype(np.intp)
            place -= node
            return node, place
        age = np.clip(age, self.youngest, 0.0)
        node = self._node(self._age_keys, -np.log1p(-age))
        return node, np.clip((age - self.age.take(node)) / self.age_step.take(node), 0, 1)

    def log_size_at(self, age: Array) -> Array:
        if len(self.age) == 1:
            return np.interp(np.maximum(age, self.youngest), self.age[0], self.log_size[0])
        node, fraction = self.locate(age)
        return self.log_size.take(node) + fraction * self._size_step.take(node)

    def age_at(self, size: Array) -> Array:
        """The age at each size, held within the ends of the curve."""
        log_size = np.clip(np.log(np.maximum(size, TINY)), self.log_size[self.row, :1], self.log_critical)
        node = np.minimum(self._node(self._size_keys, log_size) + 1, (self._rows + 1) * self.age.shape[1] - 1)
        return self.age.take(node) - self._flights(log_size, self.log_size.take(node), self.columns)

    def age_reaching(self, size: Real) -> Array:
        """The age at one size, or at one for each part, shaped (parts, 1). None reaches beyond its critical size."""
        if (key := np.asarray(size, float).tobytes()) not in self._reached:  # every look asks for its POD's threshold
            beyond = size > np.exp(self.log_critical) * (1 + 1e-12)
            self._reached[key] = np.where(beyond, 1e200, self.age_at(np.reshape(size, (-1, 1))))
        return self._reached[key]

    def spread_from(self, size: Real) -> Array:
        """How far ln(flights from `size` to failure) ranges over the parts that each node stands for: (parts, 1)."""
        lives = [np.maximum(end - one.age_reaching(size), 1e-100) / one.speed for one, end in self._own_and_next]
        return np.abs(np.log(lives[-1] / lives[0]))

    @cached_property
    def speed_spread(self) -> Array:
        """The same of ln(speed), on an evenly spaced rule only."""
        if self._rule is None or len(self._rule.nodes) <= LONGEST_GAUSS:
            return np.zeros(1)
        return np.abs(np.log(self.detail.speed(self._rule.next(self.values)) / self.speed[:, 0]))[:, None]

    @cached_property
    def _own_and_next(self) -> list[tuple[Curves, Array]]:
        """With their ages at failure."""
        moved = [Curves(self.detail, self._rule.next(self.values), self._log_sizes)] if self._rule else []
        return [(one, one.failure_age()) for one in (self, *moved)]

    def slowness_at(self, age: Array) -> Array:
        """Age per unit of ln(size). `age` is shaped (parts, any)."""
        return self.detail.growth.slowness(np.exp(self.log_size_at(age)), self.columns) / self.detail.median_speed

    def failure_age(self, fracture: bool = True) -> Array:
        """The age at which each part fails whatever the flight's stress, shaped (parts, 1).

        Without `fracture`, the toughness is left out.
        """
        stress = self.detail.steady_stress(self.columns)
        if stress is None:
            return np.zeros((self.parts, 1))
        log_size = self.log_size[self.row]
        size = np.exp(log_size)
        size[:, 0] = 0.0
        values = {name: column for name, column in self.columns.items() if fracture or name != "toughness"}
        margin = np.log(np.clip(self.detail.strength(size, values) / stress, TINY, 1e300))
        holding = np.count_nonzero(margin >= 0, axis=1)[:, None]
        after = np.clip(holding, 1, size.shape[1] - 1)
        high, low = (np.take_along_axis(margin, at, axis=1) for at in (after - 1, after))
        start, end = (np.take_along_axis(log_size, at, axis=1) for at in (after - 1, after))
        age = self.age_at(np.exp(start + (end - start) * np.clip(high / np.maximum(high - low, 1e-200), 0, 1)))
        if self.detail.initiation_size is not None:
            age = np.maximum(age, self.age_at(np.array([[self.detail.initiation_size]])))
        # A part that cannot carry its stress even uncracked fails on its first flight.
        return np.where(holding == 0, -1e200, age)
