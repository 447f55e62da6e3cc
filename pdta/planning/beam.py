"""A quick pass through the tree that keeps a few promising branches at each slot: good schedules, but no proof."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pdta.arrays import Array
from pdta.planning.branches import Branches
from pdta.planning.problem import Allowance, Problem

LOOK_AHEAD = (0.1, 0.25, 0.45)  # shares of the slots
COST_RATIO = 1.3  # from one class of extra cost to the next
MOST_HELD = 3_000_000
WORK_PER_WIDTH = 4_000_000


def beam(problem: Problem, width: int, allowance: Allowance) -> Iterator[tuple[float, Array]]:
    """For each of the problem's ends, the cost and choices of a cheap branch that holds until then, while any does."""
    branches, slots = problem.root(), len(problem.slots)
    for passed in range(slots + 1):
        allowance.spend(branches.size)
        usage = problem.usage(branches)
        holding = np.flatnonzero(usage <= 1)
        if not len(holding):
            return
        best = holding[np.lexsort((usage[holding], branches.cost[holding]))[0]]
        yield float(branches.cost[best]), branches.choices[best]
        if passed == slots:
            return
        room = min(MOST_HELD, WORK_PER_WIDTH * width / slots) * len(branches) / branches.size
        branches, most = branches.take(holding), int(np.clip(room, 4, width))
        if len(branches) > most:
            branches = branches.take(_promising(problem, branches, usage[holding], most))
        branches = problem.children(branches)


def _promising(problem: Problem, branches: Branches, usage: Array, most: int) -> Array:
    """Among branches of like cost, the cheapest and those with the least risk soon, later and much later."""
    passed, slots = branches.choices.shape[1], len(problem.slots)
    ahead = sorted({min(passed + 1 + int(share * slots), slots) for share in LOOK_AHEAD})
    risks = [branches.usage(problem.ends[end], problem.setting.limits) for end in ahead]
    extra = branches.cost - branches.cost.min()
    tick = problem.prices.min(where=problem.prices > 0, initial=extra.max() or 1.0)
    classes = np.floor(np.log1p(extra / tick) / np.log(COST_RATIO))
    rank = np.full(len(branches), len(branches))
    for score in (branches.cost, usage, *risks):
        order = np.lexsort((risks[0], score, classes))
        rank[order] = np.minimum(rank[order], np.arange(len(order)) - np.searchsorted(classes[order], classes[order]))
    rank[[np.argmin(risks[0]), np.argmin(risks[-1])]] = -1  # the safest go on, whatever they cost
    return np.lexsort((branches.cost, rank))[:most]
