"""Stress intensity per unit stress, K / σ = β √(π a).

`metres` is the length unit under the root in units of the crack size: 1 for inches, 0.001 for mm with MPa√m.
Per-part variables arrive in `values`, shaped to broadcast against the sizes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pdta.arrays import Array, Real, Values


@dataclass(frozen=True, eq=False, kw_only=True)
class Geometry(ABC):
    metres: float = 1.0
    variables: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def k_per_stress(self, size: Array, values: Values) -> Array: ...

    def largest_crack(self, values: Values) -> Real:
        return np.inf

    @property
    def knots(self) -> Array:
        """Sizes at which the slope jumps."""
        return np.empty(0)

    def _root(self, size: Array) -> Array:
        return np.sqrt(np.pi * self.metres * size)


class ConstantBeta(Geometry):
    variables = ("beta",)

    def k_per_stress(self, size: Array, values: Values) -> Array:
        return values["beta"] * self._root(size)


class Hole(Geometry):
    """A through crack at a hole in a strip, by Ocampo, Posso-Hoyos and Millwater's formula.

    β = (0.6762 + 0.8734 / (0.3246 + a / R)) · √sec(π (R + a) / W)
    """

    variables = ("radius", "width")

    def k_per_stress(self, size: Array, values: Values) -> Array:
        radius, width = values["radius"], values["width"]
        ligament = np.maximum(np.cos(np.pi * np.minimum((radius + size) / width, 0.5)), 1e-12)
        return (0.6762 + 0.8734 / (0.3246 + size / radius)) * self._root(size / ligament)

    def largest_crack(self, values: Values) -> Real:
        return np.maximum(values["width"] / 2 - values["radius"], 1e-12)


@dataclass(frozen=True, eq=False)
class GeometryTable(Geometry):
    """β or K / σ, linear between rows. Below the first row β keeps its first value."""

    sizes: Array
    factors: Array
    is_beta: bool

    def k_per_stress(self, size: Array, values: Values) -> Array:
        factor = np.interp(size, self.sizes, self.factors)
        if self.is_beta:
            return factor * self._root(size)
        return factor * np.sqrt(np.minimum(size / self.sizes[0], 1)) if self.sizes[0] > 0 else factor

    def largest_crack(self, values: Values) -> Real:
        return float(self.sizes[-1])

    @property
    def knots(self) -> Array:
        return self.sizes
