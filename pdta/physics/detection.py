"""Probability of detection (POD), and the inspection methods and schedules that use it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from pdta.arrays import TINY, Array, Real, Values
from pdta.physics.distributions import Distribution
from pdta.physics.unknowns import OF_METHODS

SCANNED_SIZES = np.exp(np.arange(-18, 8, 0.02))  # every crack in any unit of length, 2% apart
STEEP_RISE = 0.1  # of the POD from one of them to the next: a smooth curve that no cell resolves
LEAST_JUMP = 0.02  # of the POD; a smaller one needs no more than the usual refining


@dataclass(frozen=True, eq=False, kw_only=True)
class Pod(ABC):
    a_min: Real = 0.0

    @abstractmethod
    def above_threshold(self, size: Array) -> Array:
        """The POD of cracks that are known to have reached `threshold`."""

    @property
    def threshold(self) -> Real:
        """Smaller cracks are never found. The POD may jump here."""
        return self.a_min

    @cached_property
    def jumps(self) -> tuple[Real, ...]:
        """The rising sizes above the threshold at which the POD jumps, or all but does."""
        if np.ndim(self.threshold) or self.above_threshold(np.ones(1)).shape != (1,):
            return ()  # many curves at once
        sizes = np.maximum(SCANNED_SIZES, self.threshold)
        rises = np.pad(np.abs(np.diff(self.above_threshold(sizes))), 2)
        rise, around = rises[2:-2], np.maximum(rises[:-4], rises[4:])
        abrupt = (rise > STEEP_RISE) | (rise > LEAST_JUMP + 2 * around)
        steepest = np.flatnonzero(abrupt & (rise > rises[1:-3]) & (rise >= rises[3:-1]))
        return tuple(self._halfway(sizes[at], sizes[at + 1]) for at in steepest)

    def _halfway(self, low: float, high: float) -> float:
        """The size between these at which the POD has made half of its change."""
        start, end = self.above_threshold(np.array([low, high]))
        for _ in range(3):
            sizes = np.linspace(low, high, 1000)
            past = np.argmax((self.above_threshold(sizes) - start) / (end - start) > 0.5)
            low, high = sizes[past - 1], sizes[past]
        return float(high)

    def __call__(self, size: Array) -> Array:
        return np.where((size >= self.threshold) & (size > 0), self.above_threshold(size), 0.0)


@dataclass(frozen=True, eq=False)
class LogLogisticPod(Pod):
    """Shiao, Boyd and Fawaz's equation 8."""

    a50: Real
    q: Real

    def above_threshold(self, size: Array) -> Array:
        excess = np.maximum(size - self.a_min, TINY) / np.maximum(self.a50 - self.a_min, 1e-100)
        return expit(np.pi / np.sqrt(3) / self.q * np.log(excess))


@dataclass(frozen=True, eq=False)
class CdfPod(Pod):
    """The CDF of a − `a_min`: the lognormal and Weibull models."""

    detectable: Distribution

    def above_threshold(self, size: Array) -> Array:
        return self.detectable.cdf(size - self.a_min)


@dataclass(frozen=True, eq=False)
class FittedPod(Pod):
    """MIL-HDBK-1823A's form: `cdf`((x − mu) / sigma), where x is the size or its logarithm."""

    mu: Real
    sigma: Real
    cdf: Callable[[Real], Array]
    log_size: bool

    def above_threshold(self, size: Array) -> Array:
        return self.cdf(((np.log(np.maximum(size, TINY)) if self.log_size else size) - self.mu) / self.sigma)


@dataclass(frozen=True, eq=False)
class TablePod(Pod):
    """Linear between rows, zero below the first and level after the last. One row makes a step."""

    sizes: Array
    pods: Array

    def above_threshold(self, size: Array) -> Array:
        return np.interp(size, self.sizes, self.pods)

    @property
    def threshold(self) -> Real:
        return np.maximum(self.a_min, self.sizes[0])


@dataclass(frozen=True, eq=False)
class ScaledPod(Pod):
    """Another POD, with all its sizes times `factor`."""

    unscaled: Pod
    factor: Real

    def above_threshold(self, size: Array) -> Array:
        return self.unscaled.above_threshold(size / self.factor)

    @property
    def threshold(self) -> Real:
        return self.unscaled.threshold * self.factor

    @cached_property
    def jumps(self) -> tuple[Real, ...]:
        return tuple(size * self.factor for size in self.unscaled.jumps)


@dataclass(frozen=True, eq=False)
class Method:
    """`poi` is the chance that the inspection is really done; `sizing_error` the sd of ln(measured / true).

    `correlation` ties its looks at one part together. `false_call` is the chance that a look which is done, and finds
    no crack, calls one.
    `unknowns` are the priors of its numbers by public name, which stand at their medians here. `make` takes values of
    them all, and gives the fields that depend on them.
    """

    name: str
    pod: Pod
    poi: Real = 1.0
    sizing_error: Real = 0.1
    costs: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    correlation: float = 0.0
    false_call: Real = 0.0
    unknowns: Mapping[str, Distribution] = field(default_factory=dict)
    make: Callable[[Values], Mapping[str, Any]] | None = None

    @cached_property
    def is_plain(self) -> bool:
        """Whether its POD says all that there is to say of a look."""
        return not (self.correlation or np.any(self.false_call))

    def false_calls(self, found: Array) -> Array:
        """The chance of one, from that of a find."""
        return (self.poi - found) * self.false_call

    @property
    def size_scale(self) -> str:
        """The key of an unknown that no config has: it multiplies the sizes of the POD, to test the model."""
        return f"{OF_METHODS}{self.name}.size_scale"

    def at(self, values: Values) -> Method:
        """With its unknowns at these values, if they are among them. Its numbers are then arrays of their shape."""
        method = self
        if self.make and all(name in values for name in self.unknowns):
            method = replace(self, **self.make(values))
        if self.size_scale in values:
            method = replace(method, pod=ScaledPod(method.pod, values[self.size_scale]))
        return method

    def cost(self, flight: float) -> float:
        """Linear between the (flight, cost) rows of `costs`, and level beyond them."""
        flights, costs = zip(*self.costs, strict=True)
        return float(np.interp(flight, flights, costs))


@dataclass(frozen=True)
class Inspection:
    """What follows one flight. Its methods miss independently of each other.

    `replacement` names a repair that every site then gets, whatever was found. There may be no methods beside it.
    """

    flight: int
    methods: tuple[Method, ...]
    replacement: str | None = None

    @property
    def label(self) -> str:
        return "+".join([*(method.name for method in self.methods), *filter(None, [self.replacement])])

    @property
    def cost(self) -> float:
        return sum(method.cost(self.flight) for method in self.methods)


Schedule = tuple[Inspection, ...]


def schedule_of(looks: Iterable[tuple[int, Method | str]]) -> Schedule:
    """Group (flight, method) pairs by flight, in order. A pair that is given twice counts once.

    The name of a repair in place of a method is a replacement.
    """
    by_flight: dict[int, dict[str, Method]] = {}
    replacements: dict[int, str] = {}
    for flight, task in looks:
        methods = by_flight.setdefault(int(flight), {})
        if isinstance(task, Method):
            methods[task.name] = task
        elif replacements.setdefault(int(flight), task) != task:
            raise ValueError(f"two replacements follow flight {flight}: {replacements[int(flight)]} and {task}")
    return tuple(
        Inspection(flight, tuple(methods[name] for name in sorted(methods)), replacements.get(flight))
        for flight, methods in sorted(by_flight.items())
    )


def tasks_of(schedule: Schedule) -> list[tuple[int, Method | str]]:
    """The pairs that `schedule_of` takes."""
    return [(one.flight, task) for one in schedule for task in (*one.methods, one.replacement) if task]
