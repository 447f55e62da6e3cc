"""The tree of schedules that the cheapest is chosen from, and the allowance of time and work for searching it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Inspection, Method, Schedule
from pdta.physics.repairs import RepairCosts
from pdta.planning.branches import Branches, needs_survival
from pdta.planning.proposal import Setting

FINEST_PRICE = 1e-6  # of the dearest inspection's power of ten

ToGo = Callable[[Array], Array]  # from the choices of branches, the least that each has still to pay


class Spent(Exception):
    """The allowance has run out."""


@dataclass
class Allowance:
    """`deadline` is on the monotonic clock. `work` counts numbers worked on, so it runs out alike on every machine."""

    deadline: float = math.inf
    work: float = math.inf
    timed_out: bool = False
    spent: int = 0

    def spend(self, numbers: int) -> None:
        self.spent += numbers
        self.timed_out = self.timed_out or time.monotonic() > self.deadline
        if self.timed_out or self.spent > self.work:
            raise Spent


@dataclass(frozen=True, eq=False)
class Problem:
    """At each of the rising `candidates`, one of the `methods` or none, so that the limits hold up to flight `last`.

    The flight of a replacement is a slot too, with no choice in it. With no costs at all, each inspection costs 1.
    """

    setting: Setting
    methods: tuple[Method, ...]
    candidates: tuple[int, ...]
    repair_costs: RepairCosts
    last: int

    def until(self, last: int) -> Problem:
        shorter = replace(self, last=last)
        vars(shorter).update(prices=self.prices, quantum=self.quantum)
        return shorter

    def thinned(self, stride: int) -> Problem:
        fewer = replace(self, candidates=self.candidates[::stride])
        vars(fewer).update(prices=self.prices[np.searchsorted(self._flights, fewer._flights)])
        return fewer

    @cached_property
    def replacements(self) -> dict[int, Inspection]:
        return {one.flight: one for one in self.setting.replacements}

    @cached_property
    def _flights(self) -> list[int]:
        return sorted({*self.candidates, *self.replacements})

    @cached_property
    def slots(self) -> Array:
        """The flights at which anything may be done, and that are early enough to matter."""
        return np.array([flight for flight in self._flights if flight < self.last], dtype=int)

    def replacement(self, slot: int) -> str | None:
        planned = self.replacements.get(self._flights[slot])
        return planned.replacement if planned else None

    def open_choices(self, slot: int) -> range:
        """0 for no inspection, and the methods from 1."""
        return range(1 if self.replacement(slot) is not None else len(self.methods) + 1)

    @cached_property
    def ends(self) -> list[int]:
        """By the number of slots passed, the last flight before anything more can be done."""
        return [*self.slots.tolist(), self.last]

    @cached_property
    def fitted(self) -> tuple[Array, ...]:
        """For each kind of part, the flights at which one may be fitted."""
        kinds = self.setting.kinds
        at = [kinds.fitted_by(self.replacement(slot)) for slot in range(len(self.slots))]
        later = (self.slots[np.array([kind in own for own in at], bool)] for kind in range(1, len(kinds.tables)))
        return np.zeros(1, dtype=int), *later

    @cached_property
    def prices(self) -> Array:
        """By slot and choice, of which the first is no inspection."""
        prices = np.zeros((len(self._flights), len(self.methods) + 1))
        for choice, method in enumerate(self.methods, 1):
            prices[:, choice] = [method.cost(flight) for flight in self._flights]
        if not prices.any() and not self.repair_costs:
            prices[:, 1:] = 1.0
        return prices

    @cached_property
    def _repair_prices(self) -> Array:
        return self.repair_costs.at(self._flights)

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
        for tables, fitted in zip(self.setting.kinds.tables, self.fitted, strict=True):
            elapsed = np.unique(np.subtract.outer(self.ends, fitted))
            tables.prepare(self.methods, elapsed[elapsed > 0])

    def schedule(self, choices: Iterable[int]) -> Schedule:
        pairs = zip(self._flights, choices, strict=False)
        return self.setting.schedule(Inspection(flight, (self.methods[one - 1],)) for flight, one in pairs if one)

    def root(self) -> Branches:
        return Branches.root(self.setting.kinds, needs_survival(self.setting.limits) or bool(self.repair_costs))

    def children(self, parents: Branches, budget: float = math.inf, to_go: ToGo | None = None) -> Branches:
        """Every way to go on at the next slot whose price fits the budget, with what is `to_go` after it."""
        slot, pieces = parents.choices.shape[1], []
        flight = self._flights[slot]
        if flight in self.replacements:
            piece, repairs = parents.replaced(self.replacements[flight])
            extra = np.maximum(repairs - self._surely_sound(flight), 0) @ self._repair_prices[slot]
            return _choosing(piece, 0, extra)
        for choice, price in enumerate(self.prices[slot]):
            later = to_go(_and_then(parents.choices, choice)) if to_go else 0.0
            fits = np.flatnonzero(parents.cost + price + later <= budget)
            if choice and not len(fits):
                continue
            piece = parents if len(fits) == len(parents) else parents.take(fits)
            if choice:
                piece, repairs = piece.inspected(flight, self.methods[choice - 1])
                price = price + repairs @ self._repair_prices[slot]
            pieces.append(_choosing(piece, choice, price))
        return Branches.joined(pieces)

    def _surely_sound(self, flight: int) -> float:
        """The least share of sites that a schedule within the limits replaces.

        Every schedule pays for those, so that cost is left out. In the budget it would look like money to inspect with.
        """
        means = [limit for limit in self.setting.limits if limit.quantile is None]
        return 1 - min([1.0, *(limit.value * (1 if limit.measure == "cpof" else flight) for limit in means)])

    def usage(self, branches: Branches) -> Array:
        """Each branch's greatest ratio of risk to limit between its latest slot and the next."""
        passed, limits = branches.choices.shape[1], self.setting.limits
        start, end = self.ends[passed - 1] if passed else 0, self.ends[passed]
        flights = {end, *(flight for flight in self.setting.suspect if start < flight < end)}
        if any(limit.measure == "hazard" for limit in limits):
            flights.add(start + 1)  # where a part that is critical from the start fails
        return np.max([branches.usage(flight, limits) for flight in flights], axis=0)


def _and_then(choices: Array, choice: int) -> Array:
    return np.hstack([choices, np.full((len(choices), 1), choice, dtype=np.int16)])


def _choosing(branches: Branches, choice: int, price: Array | float) -> Branches:
    return replace(branches, cost=branches.cost + price, choices=_and_then(branches.choices, choice))
