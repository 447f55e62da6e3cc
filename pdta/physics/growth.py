"""Crack growth laws.

Each law splits d ln a / d flight into a `speed`, one number for a part, over a `slowness` that depends on the size.
Parts that differ only in speed then share one master curve.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array, Real, Values
from pdta.physics.geometry import Geometry


class GrowthLaw(ABC):
    @abstractmethod
    def slowness(self, size: Array, values: Values) -> Array:
        """Flights per unit of ln(size) at unit speed."""

    def speed(self, values: Values) -> Real:
        return 1.0

    @property
    def shape_variables(self) -> tuple[str, ...]:
        """The variables that `slowness` reads."""
        return ()

    def speed_powers(self, fixed: Values) -> dict[str, float]:
        """The variables that `speed` is proportional to a known power of, given those that do not vary."""
        return {}

    def peak_stress(self, values: Values) -> Array | None:
        return None

    def largest_crack(self, values: Values) -> Real:
        return np.inf

    @property
    def knots(self) -> Array:
        """Sizes at which the growth rate jumps."""
        return np.empty(0)

    @property
    def resting(self) -> Array:
        """The ranges of size in which a crack does not grow, shaped (ranges, 2)."""
        return np.empty((0, 2))


class Exponential(GrowthLaw):
    """a = a0 · exp(rate · flights)"""

    def slowness(self, size: Array, values: Values) -> Array:
        return np.ones_like(size)

    def speed(self, values: Values) -> Real:
        return values["rate"]

    def speed_powers(self, fixed: Values) -> dict[str, float]:
        return {"rate": 1.0}


@dataclass(frozen=True, eq=False)
class Walker(GrowthLaw):
    """da/dN = c · (ΔK · (1 − R)^(γ − 1))^n. Paris's law is γ = 1."""

    geometry: Geometry

    def slowness(self, size: Array, values: Values) -> Array:
        log_k = np.log(np.maximum(self.geometry.k_per_stress(size, values), 1e-100))
        return np.exp(np.minimum(np.log(size) - values["n"] * log_k, 300.0))

    def speed(self, values: Values) -> Real:
        effective = values["stress_range"] * self._range_over_peak(values) ** (values["gamma"] - 1)
        return values["c"] * values["cycles_per_flight"] * effective ** values["n"]

    @property
    def shape_variables(self) -> tuple[str, ...]:
        return ("n", *self.geometry.variables)

    def speed_powers(self, fixed: Values) -> dict[str, float]:
        return {"c": 1.0, "cycles_per_flight": 1.0} | ({"stress_range": fixed["n"].item()} if "n" in fixed else {})

    def peak_stress(self, values: Values) -> Array | None:
        return values["stress_range"] / self._range_over_peak(values)

    @property
    def knots(self) -> Array:
        return self.geometry.knots

    @staticmethod
    def _range_over_peak(values: Values) -> Array:
        # The far tail of a random stress ratio may pass 1, where the law has no meaning.
        return np.maximum(1 - values["r_ratio"], 1e-6)


@dataclass(frozen=True, eq=False)
class GrowthTable(GrowthLaw):
    """A master curve, linear in ln(size) between rows and continued at the rate of its end segments.

    If the first size is 0, the first segment is linear in size.
    """

    flights: Array
    sizes: Array

    def slowness(self, size: Array, values: Values) -> Array:
        segment = np.clip(np.searchsorted(self.sizes, size) - 1, 0, len(self.sizes) - 2)
        spans = np.diff(self.flights)
        slowness = (spans / np.diff(np.log(np.maximum(self.sizes, 1e-300))))[segment]
        if self.sizes[0] == 0:
            return np.where(segment == 0, spans[0] * size / self.sizes[1], slowness)
        return slowness

    def largest_crack(self, values: Values) -> Real:
        return float(self.sizes[-1])

    @property
    def knots(self) -> Array:
        return self.sizes


@dataclass(frozen=True, eq=False)
class GrowthHistories(GrowthLaw):
    """Ready-made curves, one for each value of the variable `history`, as from an outside crack growth code.

    `columns` holds the per-part variables that belong to each curve.
    """

    curves: tuple[GrowthTable, ...]
    weights: Array
    columns: Values

    def slowness(self, size: Array, values: Values) -> Array:
        chosen = self._chosen(values)
        sizes = np.broadcast_to(size, (len(chosen), *size.shape[1:]))
        return np.stack([curve.slowness(row, values) for curve, row in zip(chosen, sizes, strict=True)])

    @property
    def shape_variables(self) -> tuple[str, ...]:
        return ("history",)

    def largest_crack(self, values: Values) -> Real:
        return np.reshape([curve.sizes[-1] for curve in self._chosen(values)], values["history"].shape)

    def own_knots(self, values: Values) -> Array:
        """Each chosen curve's sizes, padded to one length with its last."""
        chosen = self._chosen(values)
        rows = max(len(curve.sizes) for curve in chosen)
        return np.stack([np.pad(curve.sizes, (0, rows - len(curve.sizes)), mode="edge") for curve in chosen])

    def _chosen(self, values: Values) -> list[GrowthTable]:
        return [self.curves[int(index)] for index in values["history"].ravel()]
