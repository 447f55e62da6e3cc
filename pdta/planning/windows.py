"""A lower bound on what a branch has still to spend, from its last few choices.

The risk at a flight depends mostly on the latest inspections. A window is the choices at the last few slots before
one of the problem's ends. It is ruled out if it breaks a limit there even when each history had, before the window,
the choices that suit it best. Every schedule that holds the limits is a path through the windows that are left, each
overlapping the next, so the cheapest way on from a window is a bound. Prices of repairs are left out, which lowers it.

Longer windows rule out more. They grow by a slot at a time, and only those on a path within the budget are lengthened.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pdta.arrays import Array
from pdta.planning.problem import Allowance, Problem
from pdta.planning.window_risk import WindowRisk

MOST_SLOTS = 64  # among more, no window that can be afforded spans enough flights to rule anything out
MOST_HISTORIES = 10_000  # their weights take work as the square of this
MOST_WINDOWS, MOST_WEIGHTS = 3_000_000, 10_000_000  # for memory's sake
WORK_PER_KEY = 30  # of finding the paths
# Trying a window is most of the work, and keeping one untried is always safe. So a window is tried again only once its
# usage, taken to be at least LEAST_USAGE and to grow by GROWTH for each slot added, may have passed 1.
LEAST_USAGE, GROWTH = 0.15, 2.0


class Windows:
    """They hold for every budget up to the least that they were lengthened with. At first they have no length.

    A window's key has a digit for each choice, the latest last. Lists go by the number of slots passed.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.length, self._base = problem, 0, len(problem.methods) + 1
        self._keys = [np.zeros(1, dtype=np.int64) for _ in problem.ends]
        self._to_go = [np.zeros(1) for _ in problem.ends]
        self._feared = [np.full(1, LEAST_USAGE if passed else 0.0) for passed in range(len(problem.ends))]
        self._needed = float(sum(tables.histories**2 for tables in problem.setting.kinds.tables))  # for their weights

    @property
    def least(self) -> float:
        """No schedule within the budget costs less."""
        return float(self._to_go[0].min(initial=math.inf))

    def to_go(self, choices: Array) -> Array:
        """For branches with these choices, the least that is still to pay; infinite if they cannot be finished."""
        passed = choices.shape[1]
        latest = choices[:, max(passed - self.length, 0) :]
        return self._look_up(passed, latest @ self._base ** np.arange(latest.shape[1], dtype=np.int64)[::-1])

    def lengthen(self, budget: float, work: float, allowance: Allowance) -> bool:
        """By one slot, unless that is impossible or would take more than this `work`."""
        if work < self._needed or not self._can_grow():
            return False
        longer = self._longer(budget)
        feared = [
            GROWTH * before[np.searchsorted(shorter, self._shortened(keys))]
            for keys, shorter, before in zip(longer, self._keys, self._feared, strict=True)
        ]
        tries = [np.count_nonzero(own > 1) for own in feared]
        self._needed = sum(float(risk.work(self.length + 1) @ tries) for risk in self._risks)
        if work < self._needed:
            return False
        kept = [self._tried(passed, *own, allowance) for passed, own in enumerate(zip(longer, feared, strict=True))]
        self._keys, self._feared = map(list, zip(*kept, strict=True))
        self.length, self._to_go[-1] = self.length + 1, np.zeros(len(self._keys[-1]))
        for slot in reversed(range(len(self.problem.slots))):
            keys, prices = self._onward(slot)
            self._to_go[slot] = (prices + self._look_up(slot + 1, self._shortened(keys))).min(axis=1)
        self._needed = 0.0
        return True

    def _can_grow(self) -> bool:
        if not self.length < len(self.problem.slots) <= MOST_SLOTS or self._base ** (self.length + 2) >= 2**63:
            return False
        for tables in self.problem.setting.kinds.tables:
            if tables.histories > MOST_HISTORIES or tables.histories * len(tables.draws) > MOST_WEIGHTS:
                return False
        return self._base * sum(map(len, self._keys)) <= MOST_WINDOWS and all(risk.valid for risk in self._risks)

    def _tried(self, passed: int, keys: Array, feared: Array, allowance: Allowance) -> tuple[Array, Array]:
        """The longer windows that are not ruled out, and the usage that is feared of each."""
        allowance.spend(WORK_PER_KEY * len(keys))
        length, tried, usage = min(self.length + 1, passed), feared > 1, np.zeros(len(keys))
        if tried.any():
            usage[tried] = np.max([one.least_usage(passed, keys[tried], length, allowance) for one in self._risks], 0)
            # A window that reaches back to the first slot will never be any longer.
            feared[tried] = np.maximum(usage[tried], LEAST_USAGE) if length < passed else 0
        return keys[usage <= 1], feared[usage <= 1]

    @cached_property
    def _risks(self) -> list[WindowRisk]:
        return [WindowRisk(self.problem, limit) for limit in self.problem.setting.limits]

    def _longer(self, budget: float) -> list[Array]:
        """The keys of the windows that are one slot longer and lie on a path within the budget."""
        longer, spent = [self._keys[0]], np.zeros(len(self._keys[0]))
        for slot in range(len(self.problem.slots)):
            keys, prices = self._onward(slot)
            cost, shorter = spent[:, None] + prices, self._shortened(keys)
            within = cost + self._look_up(slot + 1, shorter) <= budget
            spent = np.full(len(self._keys[slot + 1]), math.inf)
            np.minimum.at(spent, np.searchsorted(self._keys[slot + 1], shorter[within]), cost[within])
            longer.append(keys[within])
        return longer

    def _onward(self, slot: int) -> tuple[Array, Array]:
        """The key of each window with each choice at this slot added, and the prices of the choices."""
        choices = np.array(self.problem.open_choices(slot))
        return self._keys[slot][:, None] * self._base + choices, self.problem.prices[slot, choices]

    def _shortened(self, keys: Array) -> Array:
        return keys % self._base**self.length

    def _look_up(self, passed: int, keys: Array) -> Array:
        known = self._keys[passed]
        place = np.searchsorted(known, keys)
        return np.where(np.append(known, -1)[place] == keys, np.append(self._to_go[passed], 0)[place], math.inf)
