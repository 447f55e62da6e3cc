"""One aircraft's risk by plain quadrature. It shares no code with pdta, so that it can judge it.

Growth is linear in u = (a^power − 1) / power, which is ln a for a power of 0. A part is integrated over the score of
its growth factor, and over ln(size) at its last measurement, or at its fitting if it has none. Every cut at the
critical size is an end of a Gauss-Legendre rule, so nothing is interpolated across a jump.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, roots_legendre

CRITICAL = 0.6
POD = (-3.0, 0.5)  # lognormal
POI = 0.95
TOUGHNESS = (30.0, 2.5)  # normal
PEAK = (13.0, 1.2)  # Gumbel
REACH = 9.5


def normal(x, mean=0.0, sd=1.0):
    return np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))


def pod(log_size):
    return POI * ndtr((log_size - POD[0]) / POD[1])


@dataclass(frozen=True)
class Physics:
    """`rate` is of u in a flight at the median growth factor, whose logarithm has the sd `scatter`."""

    rate: float
    power: float
    scatter: float
    sizing_error: float
    random_stress: bool

    def u(self, log_size):
        return np.expm1(self.power * log_size) / self.power if self.power else log_size

    def log_size(self, u):
        return np.log(np.maximum(1 + self.power * u, 1e-12)) / self.power if self.power else u

    @cached_property
    def overloads(self):
        """Even steps of ln(size); by toughness, ln of a flight's hazard and of its integral over u; their weights."""
        log_sizes, scores = np.linspace(np.log(CRITICAL) - 7, np.log(CRITICAL), 7001), np.arange(-7.5, 5, 0.5)
        strength = (TOUGHNESS[0] + TOUGHNESS[1] * scores) / np.sqrt(np.pi * np.exp(log_sizes))[:, None]
        log_hazard = np.maximum((PEAK[0] - strength) / PEAK[1], -300)
        hazard = np.exp(log_hazard)
        pieces = np.sqrt(hazard[1:] * hazard[:-1]) * np.diff(self.u(log_sizes))[:, None]
        integral = np.cumsum(np.vstack([np.full(len(scores), 1e-150), pieces]), axis=0)
        return log_sizes, log_hazard, np.log(integral), normal(scores) / normal(scores).sum()

    def look_up(self, table, u):
        log_sizes = self.overloads[0]
        place = np.clip((self.log_size(u) - log_sizes[0]) / (log_sizes[1] - log_sizes[0]), 0, len(log_sizes) - 1.000001)
        row, share = place.astype(int), (place % 1)[..., None]
        return np.exp(table[row] * (1 - share) + table[row + 1] * share)


@dataclass(frozen=True)
class Site:
    """A part that has lasted `age` flights. `looks` are (flights, measured size or None); `flaw` is lognormal."""

    physics: Physics
    flaw: tuple[float, float]
    age: int
    looks: tuple[tuple[int, float | None], ...] = ()
    fineness: int = 1

    @cached_property
    def _anchor(self):
        """The flight at which ln(size) is integrated, and the middle and the sd of its range."""
        measured = [(flights, np.log(size), self.physics.sizing_error) for flights, size in self.looks if size]
        return measured[-1] if measured else (0, *self.flaw)

    def _critical_by(self, flights, step):
        """The ln(size) at the anchor that is just critical after so many flights."""
        return self.physics.log_size(self.physics.u(np.log(CRITICAL)) - step * (flights - self._anchor[0]))

    def _nodes(self, step, low, high, count=80):
        """Each node's u at fitting, and its prior mass times the likelihood of the looks."""
        physics, (anchor, middle, sd) = self.physics, self._anchor
        low, high = (np.clip(end + 0 * step, middle - REACH * sd, middle + REACH * sd) for end in (low, high))
        points, weights = roots_legendre(count * self.fineness)
        x = low + (high - low) * (points + 1) / 2
        start = physics.u(x) - step * anchor
        flaw = physics.log_size(start)
        mass = weights * (high - low) / 2 * normal(flaw, *self.flaw) * np.exp(physics.power * (x - flaw))
        for flights, size in self.looks:
            true = physics.log_size(start + step * flights)
            mass = mass * (pod(true) * normal(np.log(size), true, physics.sizing_error) if size else 1 - pod(true))
        return start, mass

    @cached_property
    def _rates(self):
        """Each node's growth in a flight, as a column, and its weight."""
        physics = self.physics
        if not physics.scatter:
            return np.array([[physics.rate]]), np.ones(1)
        scores = np.linspace(-REACH, REACH, 2001)
        step = physics.rate * np.exp(physics.scatter * scores)[:, None]
        density = normal(scores) * self._nodes(step, -np.inf, self._critical_by(self.age, step))[1].sum(axis=1)
        kept = scores[density > 1e-20 * density.max()]
        count = int(np.clip(np.ptp(kept) * physics.scatter * 3 / self._anchor[2], 70, 1500)) * self.fineness
        scores, spacing = np.linspace(kept[0] - 0.01, kept[-1] + 0.01, count, retstep=True)
        return physics.rate * np.exp(physics.scatter * scores)[:, None], normal(scores) * spacing

    def _overload(self, start, step, first, last):
        """The chance of lasting `first` flights and then meeting an overload by `last`, or for no `last` of lasting."""
        physics = self.physics
        if not physics.random_stress:
            return np.ones_like(start) if last is None else np.zeros_like(start)
        _, log_hazard, log_integral, weights = physics.overloads

        def exposure(flights):
            return physics.look_up(log_integral, start + step * (flights + 0.5)) / step[..., None]

        then = exposure(first)
        lasted = np.exp(np.minimum(exposure(0) - then, 0))
        if last is None:
            return lasted @ weights
        more = physics.look_up(log_hazard, start + step * last) if last == first + 1 else exposure(last) - then
        return (lasted * -np.expm1(-more)) @ weights

    def lasting(self, flights, found=False):
        """The chance of the looks and of lasting so many flights; and then, with `found`, of a find."""
        step, weights = self._rates
        start, mass = self._nodes(step, -np.inf, self._critical_by(flights, step))
        seen = pod(self.physics.log_size(start + step * flights)) if found else 1
        return weights @ (mass * seen * self._overload(start, step, flights, None)).sum(axis=1)

    def failing(self, first, last):
        """The chance of the looks, of lasting `first` flights and of failing by `last`."""
        step, weights = self._rates
        early, late = self._critical_by(first, step), self._critical_by(last, step)
        start, mass = self._nodes(step, late, early, 80 if last > first + 1 else 2)
        total = (mass * self._overload(start, step, first, None)).sum(axis=1)
        if self.physics.random_stress:
            start, mass = self._nodes(step, -np.inf, late)
            total += (mass * self._overload(start, step, first, last)).sum(axis=1)
        return weights @ total

    def hazard(self, ahead):
        before = self.age + ahead - 1
        lasting = self.lasting(before)
        return min(self.failing(before, before + 1) / lasting, 1.0) if lasting > 1e-12 * self.likelihood else 1.0

    @cached_property
    def likelihood(self):
        return self.lasting(self.age)

    def pof(self, horizon, inspection, repair):
        """With one `inspection`, if any, so many flights ahead. A find is replaced by a part with the `repair` flaw."""
        if not inspection:
            return self.failing(self.age, self.age + horizon) / self.likelihood
        then, left = self.age + inspection, horizon - inspection
        missed = replace(self, looks=(*self.looks, (then, None)))
        spare = Site(self.physics, repair, 0, fineness=self.fineness)
        replaced = self.lasting(then, found=True) * (
            spare.failing(0, left) + ndtr((repair[0] - np.log(CRITICAL)) / repair[1])
        )
        return (self.failing(self.age, then) + missed.failing(then, then + left) + replaced) / self.likelihood


def any_site(sites: list[tuple[Site, int]], chance) -> float:
    return float(-np.expm1(sum(count * np.log1p(-min(chance(site), 1 - 1e-16)) for site, count in sites)))


def flights_to_limit(sites: list[tuple[Site, int]], limit: float, search: int) -> float:
    """The first flight ahead on which the hazard is above the limit; NaN if there is none within `search`."""

    def excess(ahead):
        return np.log(max(any_site(sites, lambda site: site.hazard(ahead)), 1e-100) / limit)

    if excess(1) > 0:
        return 1
    ends = np.geomspace(search / 32, search, 6)
    for low, high in zip([1, *ends], ends, strict=False):
        if excess(high) > 0:
            return np.ceil(brentq(excess, low, high, xtol=0.2))
    return np.nan
