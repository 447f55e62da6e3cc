"""The cheapest schedule that holds the limits, with proof.

The problem is solved for ever longer lives, slot by slot, as in Russian doll search. The least cost of each shorter
life tightens the bound for the longer ones. Rounds of growing effort repeat this until the best schedule is proven,
so a true gap is known whenever the allowance runs out. Where a life is too long for that, windows take over.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Schedule
from pdta.planning.beam import beam
from pdta.planning.descent import Descent, cheaper_than, tick
from pdta.planning.longest import Reach
from pdta.planning.problem import Allowance, Problem, Spent
from pdta.planning.proposal import Proposal
from pdta.planning.windows import Windows

FIRST_WIDTH = 32
SLOTS_PER_WIDTH = 2
FIRST_EFFORT = 4_000
FEW_SCHEDULES = 50_000  # a tree this small is tried whole before any shorter life
TRIES = 3  # budgets tried for one life in one round
WINDOW_SHARES = (0.5, 6.0)  # work for the windows over that spent in vain, before and once they are KEEPING_UP
KEEPING_UP = 0.3  # the windows' bound over the best known; repair costs or a wide posterior may keep it far lower
LEAST_FOR_WINDOWS = 2e8  # with less work in all, as for a point of the cost curve, descents alone leave a narrower gap
WITHIN_SIGHT = 0.7  # their bound over the best cost, from which a descent has a chance
SIDE_WORK = 1e8  # for each question that is left once no schedule can hold the limits; a few seconds

Progress = Callable[[str], None]


class Search:
    """`least` and `most` bound the least cost of holding the limits up to each of the problem's ends."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.least, self.most = np.zeros(len(problem.ends)), np.full(len(problem.ends), math.inf)
        self.reached, self.choices = -1, np.zeros(0, dtype=int)
        self._windows, self._in_vain = Windows(problem), 0.0

    @property
    def gap(self) -> float:
        proven = cheaper_than(self.problem, self.most[-1]) <= self.least[-1]
        return 0.0 if proven else float(1 - self.least[-1] / self.most[-1])

    def proposal(self) -> Proposal:
        return Proposal(self.problem.schedule(self.choices), self.problem.last, self.gap)

    def offer(self, cost: float, choices: Array) -> None:
        """A branch that holds the limits up to its next slot."""
        end = len(choices)
        if (end, -cost) > (self.reached, -self.most[end]):
            self.reached, self.choices = end, choices
        self.most[: end + 1] = np.minimum(self.most[: end + 1], cost)

    def scout(self, width: int, allowance: Allowance) -> None:
        slots, fewer = self.problem.slots, self.problem.thinned(self._stride(width))
        places = np.append(np.searchsorted(slots, fewer.slots), len(slots))
        for cost, few in beam(fewer, width, allowance):
            choices = np.zeros(places[len(few)], dtype=int)
            choices[places[: len(few)]] = few
            self.offer(cost, choices)

    def rounds(self, allowance: Allowance, progress: Progress) -> Iterator[Proposal]:
        """The best schedule at first, and after each round. One that holds throughout must have been offered."""
        yield self.proposal()
        small = (len(self.problem.methods) + 1) ** len(self.problem.slots) <= FEW_SCHEDULES
        try:
            for number in itertools.count():
                if not self.gap:
                    return
                width = FIRST_WIDTH * 2**number
                if number:
                    self.scout(width, allowance)
                lives = list(enumerate(self.problem.ends))[:: -self._stride(width)][::-1]
                for end, flight in lives[-1:] if small and not number else lives:
                    self._close_in(end, FIRST_EFFORT * 4**number, allowance)
                    self._lengthen_windows(allowance)
                    progress(
                        f"best cost {self.most[-1]:.6g}, gap {self.gap:.1%}; round {number + 1}, flight {flight:,}"
                    )
                    if not self.gap:
                        break
                yield self.proposal()
        except Spent:
            yield self.proposal()

    def _stride(self, width: int) -> int:
        """Among very many slots, the first rounds attend only to some, evenly spread."""
        return max(1, math.ceil(len(self.problem.slots) / (SLOTS_PER_WIDTH * width)))

    def _close_in(self, end: int, effort: int, allowance: Allowance) -> None:
        """Try to rule out all that is cheaper than the best so far, and failing that, the cheaper half."""
        step = tick(self.problem)
        aim, ceiling = self.most[end], math.inf
        for _ in range(TRIES):
            if cheaper_than(self.problem, aim) <= self.least[end]:
                return
            before = allowance.spent
            if not self._rule_out(end, aim, effort, allowance):
                ceiling = aim
            if ceiling < math.inf:
                self._in_vain += allowance.spent - before
            aim = (self.least[end] + min(ceiling, self.most[end])) / 2
            aim = math.floor(aim / step + 0.25) * step if step else aim

    def _rule_out(self, end: int, aim: float, effort: int, allowance: Allowance) -> bool:
        """Whether all schedules up to that end that cost less than `aim` could be gone through."""
        problem = self.problem.until(self.problem.ends[end])
        to_go = self._windows.to_go if problem.last == self.problem.last and self._windows.length else None
        descent = Descent(problem, cheaper_than(problem, aim), self.least, effort, allowance, to_go)
        for cost, choices in descent:
            self.offer(cost, choices)
        if descent.complete:
            self.least[end:] = np.maximum(self.least[end:], min(aim, self.most[end]))
        return descent.complete

    def _lengthen_windows(self, allowance: Allowance) -> None:
        """They get work in proportion to what descents have spent in vain, so an easy problem never pays for them."""
        windows = self._windows
        while self.gap and allowance.work >= LEAST_FOR_WINDOWS:
            share, before = WINDOW_SHARES[int(windows.least >= KEEPING_UP * self.least[-1])], allowance.spent
            if not windows.lengthen(cheaper_than(self.problem, self.most[-1]), share * self._in_vain, allowance):
                return
            self._in_vain -= (allowance.spent - before) / share
            self.least[-1] = max(self.least[-1], min(windows.least, self.most[-1]))
            if self.gap and windows.least >= WITHIN_SIGHT * self.most[-1]:
                self._rule_out(-1, self.most[-1], FIRST_EFFORT, allowance)


def cheapest(problem: Problem, allowance: Allowance, progress: Progress, longest: bool = True) -> Iterator[Proposal]:
    """Ever better proposals. If none can hold the limits throughout, the one that holds `longest`, or else any."""
    problem.prepare()
    search = Search(problem)
    search.scout(FIRST_WIDTH, Allowance())  # there must be something to return, however short the time
    reach = Reach(problem, [*problem.ends, 0][search.reached], search.most[search.reached], search.choices)
    with suppress(Spent):
        reach.settle(FIRST_EFFORT, allowance, progress)
    if reach.holds_until == problem.last:
        search.offer(reach.cost, reach.choices)
        yield from search.rounds(allowance, progress)
        return
    if longest:
        side = Allowance(allowance.deadline, SIDE_WORK)
        with suppress(Spent):
            reach.stretch(FIRST_EFFORT, side)
        allowance.timed_out |= side.timed_out
    schedule = (
        _economical(reach, allowance, progress) if longest and reach.holds_until else problem.schedule(reach.choices)
    )
    yield Proposal(schedule, reach.holds_until, None, reach.out_of_reach)


def _economical(reach: Reach, allowance: Allowance, progress: Progress) -> Schedule:
    """A cheap one among the schedules that hold as long as any."""
    search, side = Search(reach.problem.until(reach.holds_until)), Allowance(allowance.deadline, SIDE_WORK)
    search.offer(reach.cost, reach.choices)
    search.scout(FIRST_WIDTH, Allowance())
    *_, best = search.rounds(side, progress)
    allowance.timed_out |= side.timed_out
    return best.schedule
