"""The hazard of a random peak stress along the master curves.

A flight's hazard is λ = −ln(1 − P(stress > strength)). It is taken as log-linear in age between the nodes of the size
grid, so its integral has a closed form and survival over any span of flights is the difference of two look-ups.
"""

from __future__ import annotations

import numpy as np

from pdta.arrays import Array, Values, log_none, subdivide
from pdta.physics.curves import Curves, columns, distinct
from pdta.physics.detail import STRENGTH_VARIABLES, Detail
from pdta.physics.distributions import Distribution
from pdta.physics.growth import GrowthHistories
from pdta.physics.unknowns import OF_STRESS

LEAST_HAZARD = 1e-60
LEVEL_SPAN = 1e8  # flights; the hazard is level over any life within a grid interval longer than this


def flight_hazard(detail: Detail, stress: Distribution, size: Array, values: Values) -> Array:
    strength = detail.strength(size, values) / values.get("peak_factor", 1.0)
    return np.maximum(-log_none(stress.sf(np.minimum(strength, 1e30))), LEAST_HAZARD)


class HazardTable:
    """λ and its integral over age, for each of the `strengths` that every part is averaged over.

    Results have the strengths on their first axis.
    """

    def __init__(self, curves: Curves, strengths: Values) -> None:
        self.curves, self.strengths = curves, strengths
        names = (*curves.shaping, *STRENGTH_VARIABLES, "beta", *(curves.detail.net_section or ()))
        names += tuple(key for key in curves.values if key.startswith(OF_STRESS))
        first, row = distinct(curves.values, names, curves.parts)
        values = columns(curves.values, first) | {name: nodes[:, None, None] for name, nodes in strengths.items()}
        stress = curves.detail.stress(values)
        assert stress is not None
        own = curves.row[first] if len(curves.age) > 1 else slice(None)  # parts on one curve share its geometry
        size, age = np.exp(curves.log_size[own]), curves.age[own]
        hazard = flight_hazard(curves.detail, stress, size[None], values)
        hazard = np.broadcast_to(hazard, (len(hazard), len(first), size.shape[1]))
        self.uncracked = flight_hazard(curves.detail, stress, np.zeros((1, len(first), 1)), values)[:, row]

        log_hazard = np.log(hazard)
        rise = np.maximum(np.diff(log_hazard, append=log_hazard[..., -1:]), 1e-6)
        span = np.diff(age, append=0.0)
        scale = np.where(span < LEVEL_SPAN, span, 0.0) / rise
        integral = np.zeros(hazard.shape)
        np.cumsum((scale * hazard * np.expm1(rise))[..., :-1], axis=-1, out=integral[..., 1:])
        self._log, self._rise, self._scale, self._offset = (
            table.reshape(len(hazard), -1) for table in (log_hazard, rise, scale, integral - scale * hazard)
        )
        self._shift = ((row - curves.row) * age.shape[1])[:, None]

    def at(self, age: Array) -> tuple[Array, Array]:
        node, fraction = self.curves.locate(age)
        node += self._shift
        hazard = self._rise.take(node, axis=1, mode="clip")
        hazard *= fraction
        hazard += self._log.take(node, axis=1, mode="clip")
        np.exp(hazard, out=hazard)
        integral = self._scale.take(node, axis=1, mode="clip")
        integral *= hazard
        integral += self._offset.take(node, axis=1, mode="clip")
        return hazard, integral


def corners(detail: Detail) -> Array:
    """The log sizes that every grid must have."""
    sizes = np.append(detail.knots, detail.initiation_size or 0)
    return np.log(sizes[sizes > 0])


def size_grid(detail: Detail, coarseness: float = 1.0) -> Array:
    """Log sizes to tabulate on: every corner of the input tables, and more nodes wherever ln λ bends."""
    low, high = _size_range(detail)
    bend = max(low, high - 10)
    if detail.integrates_toughness:  # the hazard then follows the slope of the curve between nodes
        coarseness /= 3
    nodes = [
        np.linspace(low, bend, 2 + int((bend - low) / (0.4 * coarseness))),
        np.linspace(bend, high, 2 + int((high - bend) / (0.08 * coarseness))),
        corners(detail),
    ]
    grid = np.unique(np.clip(np.concatenate(nodes), low, high))
    if detail.checks_strength:
        for _ in range(3):
            pieces = np.ceil(np.sqrt(_interpolation_error(detail, grid) / 0.001) / coarseness)
            if pieces.max() <= 1:
                break
            grid = subdivide(grid, np.clip(pieces, 1, 6).astype(int))
    return grid


def _size_range(detail: Detail) -> tuple[float, float]:
    extremes = {name: detail.variables[name].value(np.array([-9.0, 9.0])) for name in detail.random}
    extremes |= detail.extremes
    largest = {name: ends[[0 if name == "radius" else 1]] for name, ends in extremes.items()}
    values = detail.medians | largest
    if isinstance(detail.growth, GrowthHistories):
        values |= {"history": np.arange(len(detail.growth.curves)), **detail.growth.columns}
        smallest = min(curve.sizes[curve.sizes > 0][0] for curve in detail.growth.curves) * 1e-3
    else:
        smallest = detail.initiation_size or float(detail.variables[detail.flaw].value(-6.5))
        smallest = min(smallest, detail.extremes.get(detail.flaw, [smallest])[0])
    high = float(np.log(np.max(detail.critical_size(values))))
    return float(np.clip(np.log(max(smallest, 1e-300)) - 1, high - 60, high - 10)), high


def _interpolation_error(detail: Detail, grid: Array) -> Array:
    """How far from linear each interval's ln λ is, or its ln strength where the stress is steady."""
    fine = subdivide(grid, np.full(len(grid) - 1, 2))
    scores = np.linspace(-7, 2, 7)
    weak = {name: detail.variables[name].value(scores) for name in STRENGTH_VARIABLES if name in detail.random}
    values = columns(detail.medians | weak, np.arange(len(scores)))
    size = np.minimum(np.exp(fine), detail.critical_size(values))
    if detail.max_stress is None or not detail.has_random_stress:
        log_strength = np.log(np.clip(detail.strength(size, values), 1e-6, 1e30))
        return np.abs(np.diff(log_strength, 2)[:, ::2]).max(axis=0)
    hazard = flight_hazard(detail, detail.max_stress, size, values)
    age = Curves(detail, {}, fine).age_at(np.exp(fine)[None])[0]
    fraction = (age[1::2] - age[:-1:2]) / np.maximum(age[2::2] - age[:-1:2], 1e-300)
    log_hazard = np.log(hazard)
    error = np.abs(log_hazard[:, :-1:2] + fraction * np.diff(log_hazard[:, ::2]) - log_hazard[:, 1::2])
    # An error counts by its strength's share of the risk at that size.
    risk = np.minimum(hazard[:, 2::2], 1e-3) * (np.exp(-(scores[:, None] ** 2) / 2) if weak else 1.0)
    return (error * risk).sum(axis=0) / (risk.sum(axis=0) + 1e-16) * (np.diff(age[::2]) > 1e-3)
