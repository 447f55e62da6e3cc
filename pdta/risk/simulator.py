"""Direct simulation of flights, inspections and repairs: slow, plain, and a check on everything else.

It shares only the physics with the rest. There is no master curve, no hazard table and no renewal sum: each crack is
stepped along its growth law, each flight draws a peak stress, and each look draws a hit or a miss.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pdta.arrays import TINY, Array, Values, interpolate
from pdta.physics.detail import Detail, Site
from pdta.physics.detection import Inspection, Method, Schedule
from pdta.physics.distributions import Distribution
from pdta.physics.growth import GrowthHistories
from pdta.physics.repairs import Repairs

BATCH = 16_384  # sites flown at once, so that they stay in the processor's cache
LONGEST_STEP = 0.03  # in ln(size)
SMALLEST_CRACK = 1e-12  # of the critical size


@dataclass(frozen=True, eq=False)
class Simulation:
    """Counts of sites: `overloaded` and first `failures` in each flight from the first, `by_repair` by inspection
    and kind of repair.

    `value` and `error` are shaped (measures, flights), with sfpof, hazard and cpof in that order.
    """

    sites: int
    overloaded: Array
    failures: Array
    by_repair: Array

    @property
    def repaired(self) -> Array:
        """At each inspection."""
        return self.by_repair.sum(axis=1)

    @property
    def _trials(self) -> Array:
        reaching = self.sites - np.cumsum(self.failures) + self.failures
        return np.maximum(np.broadcast_arrays(self.sites, reaching, self.sites), 1)

    @property
    def value(self) -> Array:
        return np.stack([self.overloaded, self.failures, np.cumsum(self.failures)]) / self._trials

    @property
    def error(self) -> Array:
        return binomial_error(self.value, self._trials)


def binomial_error(share: Array, trials: Array | int) -> Array:
    """The standard error of a share. A count of none is as doubtful as a count of one."""
    return np.sqrt(np.maximum(share * (1 - share), 1 / trials) / trials)


def draw(distribution: Distribution, count: int, rng: np.random.Generator) -> Array:
    below = rng.uniform(1e-300, 1.0, count)
    return distribution.quantile(below, 1 - below)


class Parts:
    """Parts of one kind in service, at the sites that `places` numbers. A size of 0 is no crack."""

    def __init__(self, detail: Detail, places: Array, rng: np.random.Generator) -> None:
        self.detail, self.places, self.rng = detail, places, rng
        count = len(places)
        self.values = detail.medians | {name: draw(detail.variables[name], count, rng) for name in detail.random}
        if isinstance(law := detail.growth, GrowthHistories):
            history = rng.choice(len(law.curves), count, p=law.weights / law.weights.sum())
            self.values |= {"history": history} | {name: column[history] for name, column in law.columns.items()}
        self.scores: dict[str, Array] = {}  # by method, drawn at its first look
        none = np.zeros(count)
        self.critical = detail.critical_size(self.values) + none
        self.speed = law.speed(self.values) * self.values.get("growth_factor", 1.0) + none
        self.flown = none - (0.0 if detail.initiation_size is None else self.values["initiation"])
        first = self.values.get("initial_crack", 0.0) if detail.initiation_size is None else detail.initiation_size
        self._size = np.clip(first, SMALLEST_CRACK * self.critical, self.critical)

        # Strength never recovers, so a crack is no stronger than it was at any corner of the tables behind it.
        self._corners = np.unique(np.append(detail.knots if detail.checks_strength else [], 0.0))
        weakest = detail.strength(self._corners[None], {name: own[:, None] for name, own in self.values.items()})
        self._weakest = np.broadcast_to(weakest, (count, len(self._corners)))
        self._strength = self._weakest[:, 0]

    @property
    def size(self) -> Array:
        return np.where(self.flown >= 0, self._size, 0.0)

    def fly(self, severity: float = 1.0) -> Array:
        """Fly one flight. Returns which parts it breaks, whether or not they had broken before."""
        self.flown += severity
        if isinstance(self.detail.growth, GrowthHistories):
            self._follow(self.detail.growth)
        else:
            self._grow(slice(None), np.clip(self.flown, 0, severity))
        size = self.size
        broken = size >= self.critical
        if self.detail.checks_strength:
            own = self.detail.strength(size[:, None], {name: own[:, None] for name, own in self.values.items()})
            behind = self._weakest[np.arange(len(size)), np.searchsorted(self._corners, size, side="right") - 1]
            self._strength = np.minimum(self._strength, np.minimum(own[:, 0], behind))
            broken |= self._peak_stress() > self._strength
        return broken

    def look(self, method: Method) -> tuple[Array, Array]:
        """Which parts have their crack found by one look, and which get a false call."""
        size, done = self.size, self.rng.random(len(self.places))
        if method.is_plain:
            return done < method.poi * method.pod(size), np.zeros(len(size), dtype=bool)
        if method.name not in self.scores:
            self.scores[method.name] = self.rng.standard_normal(len(size))
        luck = self.rng.standard_normal(len(size)) * np.sqrt(1 - method.correlation)
        seen = ndtri(method.pod(size)) + np.sqrt(method.correlation) * self.scores[method.name] + luck > 0
        false = ~seen & (self.rng.random(len(size)) < method.false_call)
        return (done < method.poi) & seen, (done < method.poi) & false

    def remove(self, gone: Array) -> None:
        self.values = _chosen(self.values, ~gone) if len(gone) > 1 else self.values
        self.scores = {name: own[~gone] for name, own in self.scores.items()}
        for name in ("places", "critical", "speed", "flown", "_size", "_weakest", "_strength"):
            setattr(self, name, getattr(self, name)[~gone])

    def _peak_stress(self) -> Array:
        steady = self.detail.steady_stress(self.values)
        if steady is not None:
            return steady
        assert self.detail.max_stress is not None
        return draw(self.detail.max_stress, len(self.places), self.rng)

    def _grow(self, parts: slice | Array, flights: Array) -> None:
        """The midpoint rule in ln(size). A fast crack takes several steps to a flight."""
        while len(flights):
            size, critical, speed = self._size[parts], self.critical[parts], self.speed[parts]
            values = _chosen(self.values, parts)
            rate = speed / self.detail.growth.slowness(size, values)
            step = np.minimum(flights, LONGEST_STEP / rate)
            halfway = np.minimum(size * np.exp(rate * step / 2), critical)
            gain = step * speed / self.detail.growth.slowness(halfway, values)
            self._size[parts] = np.minimum(size * np.exp(np.minimum(gain, 1.0)), critical)
            going = np.flatnonzero((step < flights) & (self._size[parts] < critical))
            parts, flights = going if isinstance(parts, slice) else parts[going], (flights - step)[going]

    def _follow(self, law: GrowthHistories) -> None:
        """Read each part's size off its own ready-made curve."""
        history = self.values["history"]
        for index in np.unique(history):
            own, curve = history == index, law.curves[index]
            age = (self.flown * self.speed)[own]
            size = np.exp(np.minimum(interpolate(age, curve.flights, np.log(np.maximum(curve.sizes, TINY))), 700.0))
            if curve.sizes[0] == 0:
                size = np.where(age < curve.flights[1], np.interp(age, curve.flights, curve.sizes), size)
            self._size[own] = np.minimum(size, self.critical[own])


def _chosen(values: Values, parts: slice | Array) -> dict[str, Array]:
    return {name: column[parts] if len(column) > 1 else column for name, column in values.items()}


def simulate(site: Site, schedule: Schedule, life: int, sites: int, seed: int = 0) -> Simulation:
    """Fly `sites` independent sites for `life` flights. An uncertain variable follows its pooled distribution.

    A site flies on after its first failure, and may be repaired, as sfpof asks. The other counts no longer see it.
    """
    rng = np.random.default_rng(seed)
    shapes = life, life, (len(schedule), len(site.repairs))
    result = Simulation(sites, *(np.zeros(shape, dtype=int) for shape in shapes))
    due = {inspection.flight: number for number, inspection in enumerate(schedule)}
    for first in range(0, sites, BATCH):
        sound = np.ones(min(BATCH, sites - first), dtype=bool)
        fitted = [Parts(site.new, np.arange(len(sound)), rng)]
        for flight in range(life + 1):
            if flight and fitted:
                broken = np.concatenate([parts.places[parts.fly()] for parts in fitted])
                result.overloaded[flight - 1] += len(broken)
                result.failures[flight - 1] += np.count_nonzero(sound[broken])
                sound[broken] = False
            if flight in due:
                fitted, chosen = maintain(fitted, schedule[due[flight]], site.repairs, len(sound), rng)
                result.by_repair[due[flight]] += np.bincount(chosen[sound & (chosen >= 0)], minlength=len(site.repairs))
    return result


def maintain(
    fitted: list[Parts], inspection: Inspection, repairs: Repairs, sites: int, rng: np.random.Generator
) -> tuple[list[Parts], Array]:
    """The parts in place afterwards, and the number of the repair that each site got, or −1."""
    chosen, places = np.full(sites, -1), np.arange(sites)
    if inspection.replacement is not None:
        chosen[:], fitted = repairs.number(inspection.replacement), []
    elif fitted and inspection.methods:
        called = []
        for parts in fitted:
            found, false = np.any([parts.look(method) for method in inspection.methods], axis=0)
            for number, repair in reversed(list(enumerate(repairs))[repairs.by_size]):
                chosen[parts.places[found & (parts.size <= repair.up_to)]] = number
            chosen[parts.places[false & ~found]] = 0
            called.append(parts.places[found | false])
            parts.remove(found | false)
        places = np.concatenate(called)
    for number, repair in enumerate(repairs):
        if repair.part and (own := chosen[places] == number).any():
            fitted = [*fitted, Parts(repair.part, places[own], rng)]
    return [parts for parts in fitted if len(parts.places)], chosen
