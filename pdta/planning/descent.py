"""Branch and bound: a depth-first search of the whole tree within a budget, on batches of branches."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pdta.arrays import Array
from pdta.planning.bound import Bound
from pdta.planning.branches import Branches
from pdta.planning.problem import Allowance, Problem, ToGo

MOST_WAITING = 30_000_000  # numbers held by all the batches on the stack
TIE = 1e-9  # costs within this share of each other are the same


def tick(problem: Problem) -> float:
    """The least by which two schedules can differ in cost."""
    return 0.0 if problem.repair_costs else problem.quantum


def cheaper_than(problem: Problem, cost: float) -> float:
    """A budget that admits exactly the schedules that cost less."""
    return cost - tick(problem) / 2 if tick(problem) else cost * (1 - TIE)


class Descent:
    """Iterating gives the cost and choices of ever cheaper schedules within the budget that hold the limits.

    It gives up after about `effort` branches. If it has not had to, it is `complete`: there is no cheaper schedule.
    `least` holds lower bounds on the cost of holding the limits up to each of the problem's ends. With `to_go`, the
    branches that may end cheapest go first.
    """

    def __init__(
        self,
        problem: Problem,
        budget: float,
        least: Array,
        effort: int,
        allowance: Allowance,
        to_go: ToGo | None = None,
    ) -> None:
        self.problem, self.budget, self.effort, self.allowance = problem, budget, effort, allowance
        self.bound = Bound(problem, budget, least, allowance)
        self.to_go, self.complete = to_go, False

    def __iter__(self) -> Iterator[tuple[float, Array]]:
        problem, slots = self.problem, len(self.problem.slots)
        share = 1 / ((slots + 1) * (len(problem.methods) + 1))
        stack: list[Branches] = []
        branches, left = problem.root(), self.effort
        while True:
            self.allowance.spend(branches.size)
            left -= len(branches)
            usage = problem.usage(branches)
            hope = self.bound.usage(branches)
            promise = usage if hope is None else hope
            alive = np.flatnonzero((usage <= 1) & (promise <= 1) & (branches.cost <= self.budget))
            if len(alive) and branches.choices.shape[1] == slots:
                best = alive[np.lexsort((usage[alive], branches.cost[alive]))[0]]
                self.budget = cheaper_than(problem, branches.cost[best]) if branches.cost[best] else -math.inf
                yield float(branches.cost[best]), branches.choices[best]
            elif len(alive):
                # The first way down is a beam as wide as half of the effort allows.
                batch = max(1, int(share * min(MOST_WAITING * len(branches) / branches.size, self.effort / 2)))
                alive = alive[np.lexsort((branches.cost[alive], promise[alive], self._least_cost(branches)[alive]))]
                stack += [branches.take(alive[first : first + batch]) for first in range(0, len(alive), batch)][::-1]
            while stack and stack[-1].cost.min() > self.budget:
                stack.pop()
            self.complete = not stack
            if self.complete or left <= 0:
                return
            branches = problem.children(stack.pop(), self.budget, self.to_go)

    def _least_cost(self, branches: Branches) -> Array:
        """In single precision, so that the same prices summed in another order tie."""
        return (branches.cost + self.to_go(branches.choices) if self.to_go else 0 * branches.cost).astype(np.float32)
