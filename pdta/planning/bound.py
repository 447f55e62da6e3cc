"""A lower bound on the risk at the last flight, over every way to finish a branch within a budget.

Let each history have the remaining inspections that suit it best, with a column of V for each amount b left to spend:

    V(s, b) = min over choices j of V(s) with j at slot s, from V(s + 1, b − price_j)

On its own the recursion would save the whole budget for the last moment. But the limits must hold on the way too,
which is known to cost at least `least[s]` before slot s, so b never exceeds the budget less that. This is what gives
the bound its strength.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pdta.arrays import Array
from pdta.planning.backward import Backward, Layer
from pdta.planning.branches import Branches
from pdta.planning.problem import Allowance, Problem
from pdta.risk.rpi import REGARDLESS, SURVIVING

MOST_LEVELS = 128
MOST_PER_SLOT = 8_000_000
MOST_KEPT = 60_000_000


class Bound:
    """Budgets are counted in whole levels. Prices are rounded down to them, which only admits more schedules."""

    def __init__(self, problem: Problem, budget: float, least: Array, allowance: Allowance) -> None:
        self.problem, self.budget, self.allowance = problem, budget, allowance
        tables, slots = problem.setting.kinds.tables, len(problem.slots)
        # Those in play before each slot.
        rows = [
            np.searchsorted(fitted, problem.ends) * own.histories
            for own, fitted in zip(tables, problem.fitted, strict=True)
        ]
        histories = np.sum(rows, axis=0) * len(problem.setting.limits)
        self._unit = self._choose_unit(int(min(MOST_LEVELS, MOST_PER_SLOT // histories[-1] + 1)))
        self._top = self._level(budget - least[: slots + 1])
        stride = math.ceil(histories @ (self._top + 1) / MOST_KEPT)
        self._backwards = [Backward(problem, limit) for limit in problem.setting.limits]
        self._kept = [
            {slot: layer for slot, layer in self._layers(backward) if slot % stride == 0}
            for backward in self._backwards
        ]

    def usage(self, branches: Branches) -> Array | None:
        """The least ratio of risk to limit that each branch can reach; None at a slot that there was no room for."""
        slot = branches.choices.shape[1]
        if slot not in self._kept[0]:
            return None
        level = np.minimum(self._level(self.budget - branches.cost), self._top[slot])
        places = [
            (level[parts.branch], np.searchsorted(fitted, parts.fitted))
            for fitted, parts in zip(self.problem.fitted, branches.parts, strict=True)
        ]
        usages = []
        for backward, kept in zip(self._backwards, self._kept, strict=True):
            values = (table[place].astype(float) for table, place in zip(kept[slot], places, strict=True))
            drawn = branches.total(values, REGARDLESS if backward.limit.measure == "sfpof" else SURVIVING)
            usages.append(backward.usage(drawn + backward.per_failure * branches.written_off, branches.draws))
        return np.max(usages, axis=0)

    def _choose_unit(self, levels: int) -> float:
        if not 0 < self.budget < math.inf:
            return math.inf
        quantum, finest = self.problem.quantum, self.budget / levels
        return quantum * math.ceil(finest / quantum) if quantum else finest

    def _level(self, amount: Array) -> Array:
        if math.isinf(self._unit):
            return np.zeros(np.shape(amount), dtype=int)
        return np.floor(np.maximum(amount, 0) / self._unit + 1e-9).astype(int)

    def _layers(self, backward: Backward) -> Iterator[tuple[int, Layer]]:
        """V from the last slot back, with a column for each level."""
        problem = self.problem
        layer = [np.repeat(own, self._top[-1] + 1, axis=0) for own in backward.start(problem.last)]
        for slot in reversed(range(len(problem.slots))):
            self.allowance.spend(sum(table.size for table in layer))
            top, (later, repairs) = self._top[slot], backward.split(slot, layer)
            capped = np.minimum(np.arange(top + 1), self._top[slot + 1])
            layer = [own[capped] for own in later]
            backward.step(slot, 0, layer, repairs[:, capped])
            for choice in problem.open_choices(slot)[1:]:
                if (price := self._level(problem.prices[slot, choice])) <= top:
                    left = capped[: top + 1 - price]
                    risks = [own[left] for own in later]
                    backward.step(slot, choice, risks, repairs[:, left])
                    for least, risk in zip(layer, risks, strict=True):
                        np.minimum(least[price:], risk, out=least[price:])
            yield slot, layer
