"""The tree of schedules that the cheapest is chosen from, and the allowance of time and work for searching it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Inspection, Method, Schedule
from pdta.planning.branches import Branches, needs_survival
from pdta.planning.proposal import Setting

FINEST_PRICE = 1e-6  # of the dearest inspection's power of ten


class Spent(Exception):
    """The allowance has run out."""


@dataclass
class Allowance:
    """`deadline` is on the monotonic clock. `work` counts numbers worked on, so it runs out alike on every machine."""

    deadline: float = math.inf
    work: float = math.inf
    timed_out: bool = False

    def spend(self, numbers: int) -> None:
        self.work -= numbers
        self.timed_out = self.timed_out or time.monotonic() > self.deadline
        if self.timed_out or self.work < 0:
            raise Spent


@dataclass(frozen=True, eq=False)
class Problem:
    """At each of the rising `candidates`, one of the `methods` or none, so that the limits hold up to flight `last`.

    With no costs at all, each inspection costs 1.
    """

    setting: Setting
    methods: tuple[Method, ...]
    candidates: tuple[int, ...]
    repair_cost: float
    last: int

    def until(self, last: int) -> Problem:
        shorter = replace(self, last=last)
        vars(shorter).update(prices=self.prices, quantum=self.quantum)
        return shorter

    def thinned(self, stride: int) -> Problem:
        fewer = replace(self, candidates=self.candidates[::stride])
        vars(fewer).update(prices=self.prices[::stride])
        return fewer

    @cached_property
    def slots(self) -> Array:
        """The candidates early enough to matter."""
        return np.array([flight for flight in self.candidates if flight < self.last], dtype=int)

    @cached_property
    def ends(self) -> list[int]:
        """By the number of slots passed, the last flight before anything more can be done."""
        return [*self.slots.tolist(), self.last]

    @cached_property
    def fitted(self) -> tuple[Array, ...]:
        """For each kind of part, the flights at which one may be fitted."""
        return (np.zeros(1, dtype=int), self.slots)[: len(self.setting.tables)]

    @cached_property
    def prices(self) -> Array:
        """By candidate and choice, of which the first is no inspection."""
        prices = np.zeros((len(self.candidates), len(self.methods) + 1))
        for choice, method in enumerate(self.methods, 1):
            prices[:, choice] = [method.cost(flight) for flight in self.candidates]
        if not prices.any() and not self.repair_cost:
            prices[:, 1:] = 1.0
        return prices

    @cached_property
    def quantum(self) -> float:
        """The greatest amount of which every price is a whole multiple, or 0 if there is none to speak of."""
        if not self.prices.any():
            return 0.0
        unit = FINEST_PRICE * 10.0 ** math.floor(math.log10(self.prices.max()))
        units = self.prices.ravel() / unit
        return (
            unit * int(np.gcd.reduce(np.rint(units).astype(int)))
            if np.allclose(units, np.rint(units), 0, 1e-7)
            else 0.0
        )

    def prepare(self) -> None:
        for tables, fitted in zip(self.setting.tables, self.fitted, strict=True):
            elapsed = np.unique(np.subtract.outer(self.ends, fitted))
            tables.prepare(self.methods, elapsed[elapsed > 0])

    def schedule(self, choices: Iterable[int]) -> Schedule:
        pairs = zip(self.candidates, choices, strict=False)
        return tuple(Inspection(flight, (self.methods[choice - 1],)) for flight, choice in pairs if choice)

    def root(self) -> Branches:
        return Branches.root(self.setting.tables, needs_survival(self.setting.limits) or self.repair_cost > 0)

    def children(self, parents: Branches, budget: float = math.inf) -> Branches:
        """Every way to go on at the next slot whose price fits the budget."""
        slot, pieces = parents.choices.shape[1], []
        for choice, price in enumerate(self.prices[slot]):
            fits = np.flatnonzero(parents.cost + price <= budget)
            if choice and not len(fits):
                continue
            piece = parents if len(fits) == len(parents) else parents.take(fits)
            if choice:
                piece, repairs = piece.inspected(self.candidates[slot], self.methods[choice - 1])
                price = price + self.repair_cost * repairs
            choices = np.hstack([piece.choices, np.full((len(piece), 1), choice, dtype=np.int16)])
            pieces.append(replace(piece, cost=piece.cost + price, choices=choices))
        return Branches.joined(pieces)

    def usage(self, branches: Branches) -> Array:
        """Each branch's greatest ratio of risk to limit between its latest slot and the next."""
        passed, limits = branches.choices.shape[1], self.setting.limits
        start, end = self.ends[passed - 1] if passed else 0, self.ends[passed]
        flights = {end, *(flight for flight in self.setting.suspect if start < flight < end)}
        if any(limit.measure == "hazard" for limit in limits):
            flights.add(start + 1)  # where a part that is critical from the start fails
        return np.max([branches.usage(flight, limits) for flight in flights], axis=0)
