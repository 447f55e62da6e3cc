"""One aircraft's cheapest work over all its locations, when each slot of the hangar has a price.

It is an A* search that adds one task at a time, in order of slot and then of location. The estimate of what is left
lets one location pay for all the visits, and the others come along free. So whenever it stops, it knows a bound.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdta.arrays import Array
from pdta.programme.flat_tables import NEVER, Work
from pdta.programme.relaxation import Outlook
from pdta.programme.schedule_tree import Node, ScheduleTree

IMPOSSIBLE = NEVER / 10
ROUNDING = 1e-7  # of a cost; the tables are in single precision
SIBLINGS = 4  # other ends of the same beginning, which come free and give the hangar a choice

Works = tuple[Work, ...]  # by location


class Option(NamedTuple):
    """One way for one aircraft to go through the horizon."""

    works: Works
    cost: float
    months_over: int

    @property
    def visits(self) -> tuple[int, ...]:
        return tuple(sorted({slot for work in self.works for slot, _ in work}))


class Priced(NamedTuple):
    """No option comes to less than `bound`, and none but the `options` to less than `floor`. The best is first."""

    options: list[Option]
    bound: float
    floor: float


@dataclass(frozen=True)
class Effort:
    """Follow up to `steps` beginnings. Find all within `slack` of the best; or the best, to a share of `closeness`."""

    steps: int
    closeness: float = 0.0
    slack: float = 0.0


@dataclass(eq=False)
class Candidate:
    """An aircraft that needs work. `trees` are its locations that do, and `hangar` numbers its row of the capacity."""

    trees: Sequence[ScheduleTree]
    visit_cost: float
    hangar: int = 0

    @property
    def starts(self) -> Array:
        return self.trees[0].tables.starts

    @cached_property
    def dearest_visit(self) -> float:
        """With the dearest task at each location, and every site repaired."""
        tables = [tree.tables for tree in self.trees]
        tasks = sum(one.prices.max(where=one.prices < IMPOSSIBLE, initial=0.0) for one in tables)
        return float(self.visit_cost + tasks + sum(one.sites * one.repair_prices.max() for one in tables))

    def option(self, works: Works) -> Option:
        pairs = list(zip(self.trees, works, strict=True))
        visits = len({slot for work in works for slot, _ in work})
        months = np.any([tree.over(work) for tree, work in pairs], axis=0).sum()
        return Option(works, visits * self.visit_cost + sum(tree.cost(work) for tree, work in pairs), int(months))

    def price(self, tolls: Array, penalty: float, effort: Effort, extra: Sequence[Array] | None = None) -> Priced:
        """`tolls` are by slot, `penalty` is for each month over a limit, and `extra` is added to the tasks' prices."""
        visits = self.visit_cost + tolls[: len(self.starts)]
        strict = _Search(self, visits, NEVER, extra)
        floor = strict.run(effort)
        if strict.best + effort.slack < penalty:
            return self._priced(strict.found, min(floor, penalty))
        lenient = _Search(self, visits, penalty, extra, dict(strict.found))
        return self._priced(lenient.found, max(lenient.run(effort), min(floor, penalty)))

    def _priced(self, found: dict[Works, float], floor: float) -> Priced:
        ranked = sorted(found, key=found.__getitem__)
        return Priced([self.option(works) for works in ranked], min(floor, found[ranked[0]]), floor)


class _View:
    """One location's outlook, at the nodes of its tree."""

    def __init__(self, tree: ScheduleTree, strict: bool, prices: Array, visits: Array, penalty: float) -> None:
        self.tree, self.relaxation = tree, tree.relaxation(strict)
        self.outlook = Outlook(self.relaxation, prices, visits, penalty)
        self._seen: dict[Node, tuple[Array, Array, Array]] = {}

    def at(self, node: Node) -> tuple[Array, Array, Array]:
        """By task and slot, if it is done then; by slot, if nothing is until a later one; and if either may be."""
        if node not in self._seen:
            after = self.tree.next(node)
            doing = self.outlook.doing(self.relaxation.leads_to(node.work), after.deadlines, after.repairs)
            if node.work and (flights := self.tree.tables.flights) is not None:
                # An aircraft that seldom flies has several slots on one flight, and a task counts once there.
                doing[:, flights == flights[node.work[-1][0]]] = NEVER
            entry = doing.min(axis=0, initial=NEVER)
            later = self.outlook.waiting(np.array(node.deadline), node.repairs, entry)
            self._seen[node] = doing, later, np.minimum(later, entry)
        return self._seen[node]


class _Begun(NamedTuple):
    """The latest task was in `slot`, at location number `place`. `spent` is all but the repairs."""

    nodes: tuple[Node, ...]
    slot: int
    place: int
    spent: float


class _Ways(NamedTuple):
    """The ways on from a beginning, the most hopeful first."""

    begun: _Begun
    least: list[float]
    places: Array
    tasks: Array
    slots: Array
    tolls: Array


class _Search:
    """With a `penalty` of NEVER, no limit may be passed."""

    def __init__(
        self,
        aircraft: Candidate,
        visits: Array,
        penalty: float,
        extra: Sequence[Array] | None,
        found: dict[Works, float] | None = None,
    ) -> None:
        self.trees, self.visits, self.penalty, self.found = aircraft.trees, visits, penalty, found or {}
        self.starts, self.months, self.strict = aircraft.starts, self.trees[0].tables.months, penalty == NEVER
        self.prices = [tree.tables.prices + (extra[place] if extra else 0.0) for place, tree in enumerate(self.trees)]
        self.best = min(self.found.values(), default=np.inf)
        self._open: list[tuple[float, int, int, _Ways]] = []
        self._count = itertools.count()

        def views(visits: Array, penalty: float) -> list[_View]:
            own = zip(self.trees, self.prices, strict=True)
            return [_View(tree, self.strict, prices, visits, penalty) for tree, prices in own]

        # A month over counts once, so the locations share its penalty. Two ways of sharing it give two bounds.
        others = len(self.trees) - 1
        shares = [NEVER] if self.strict else [0.0, aircraft.dearest_visit][: 1 + bool(others)]
        self._pairs = []
        for share in shares:
            paying = views(visits, NEVER if self.strict else penalty - others * share)
            self._pairs.append((paying, views(0 * visits, share) if others else paying))

    def run(self, effort: Effort) -> float:
        """Returns the least that any option not `found` may come to."""
        root = _Begun(tuple(tree.root for tree in self.trees), -1, 0, 0.0)
        self._dive(self._follow(root, 0.0))
        for _ in range(effort.steps):
            close = max(effort.closeness, ROUNDING) * (self.best % self.penalty if self.found else 0.0)
            if not self._open or self._open[0][0] >= self.best + (effort.slack or -close):
                break
            _, _, rank, ways = heapq.heappop(self._open)
            self._push(ways, rank + 1)
            self._follow(self._step(ways, rank), ways.least[rank])
        else:
            if self._open:
                _, _, rank, ways = self._open[0]
                if not self._ends(begun := self._step(ways, rank)):
                    self._dive(self._ways(begun, ways.least[rank]))
            self._dive(self._ways(root, 0.0), by_rate=True)
        return min(self._open[0][0] if self._open else np.inf, self.best + self.penalty)

    def _dive(self, ways: _Ways | None, by_rate: bool = False) -> None:
        """Straight to an end, so that there is something to return. It leaves the open beginnings as they are."""
        while ways and ways.least:
            rank = self._best_rate(ways) if by_rate else 0
            begun = self._step(ways, rank)
            if self._ends(begun):
                for other in range(1, min(1 + SIBLINGS, len(ways.least))):
                    self._ends(self._step(ways, other))
                return
            ways = self._ways(begun, ways.least[rank])

    def _best_rate(self, ways: _Ways) -> int:
        """Where the relaxation knows little, the most urgent location's task that buys time most cheaply."""
        place = int(np.argmin([node.deadline for node in ways.begun.nodes]))
        node, least = ways.begun.nodes[place], np.array(ways.least)
        own = np.flatnonzero((ways.places == place) & (least < least[0] + self.penalty / 2))
        if not len(own):
            return 0
        at = ways.tasks[own], ways.slots[own]
        gained = np.maximum(self.trees[place].next(node).deadlines[at] - node.deadline, ROUNDING)
        return int(own[((self.prices[place][at] + ways.tolls[at[1]] + ROUNDING) / gained).argmin()])

    def _follow(self, begun: _Begun, least: float) -> _Ways | None:
        if self._ends(begun):
            return None
        self._push(ways := self._ways(begun, least), 0)
        return ways

    def _push(self, ways: _Ways, rank: int) -> None:
        if rank < len(ways.least):  # among equals, the newest first
            heapq.heappush(self._open, (ways.least[rank], -next(self._count), rank, ways))

    def _over_from(self, begun: _Begun) -> int:
        return max(min(node.deadline for node in begun.nodes), int(self.starts[max(begun.slot, 0)]))

    def _ends(self, begun: _Begun) -> bool:
        """Whether it needs nothing more. If it may stop here, it is an option."""
        left = self.months - self._over_from(begun)
        if not (left and self.strict):
            value = begun.spent + sum(node.repairs for node in begun.nodes) + left * self.penalty
            if not left or value < self.best + self.penalty:
                self.found[tuple(node.work for node in begun.nodes)], self.best = value, min(self.best, value)
        return not left

    def _step(self, ways: _Ways, rank: int) -> _Begun:
        place, task, slot = int(ways.places[rank]), int(ways.tasks[rank]), int(ways.slots[rank])
        nodes = list(ways.begun.nodes)
        nodes[place] = self.trees[place].child(nodes[place], slot, task)
        return _Begun(tuple(nodes), slot, place, ways.begun.spent + ways.tolls[slot] + self.prices[place][task, slot])

    def _ways(self, begun: _Begun, at_least: float) -> _Ways:
        tolls = self.visits + np.maximum(self.starts - self._over_from(begun), 0) * self.penalty
        tolls[: max(begun.slot, 0)] = NEVER
        if begun.slot >= 0:
            tolls[begun.slot] = 0.0
        places = [place for place, node in enumerate(begun.nodes) if node.deadline < self.months]
        settled = begun.spent + sum(node.repairs for node in begun.nodes if node.deadline == self.months)
        rows = []
        for place in places:
            left = np.max([self._left(begun, places, place, *pair) for pair in self._pairs], axis=0)
            if begun.slot >= 0 and place <= begun.place:
                left[:, begun.slot] = NEVER
            rows.append(left)
        least = np.maximum(np.vstack(rows) + (settled + tolls), at_least)[:, ::-1]  # among equals, the latest first
        order = np.argsort(least.T, axis=None, kind="stable")[: np.count_nonzero(least < IMPOSSIBLE)]
        back, row = np.divmod(order, len(least))
        counts = [len(one) for one in rows]
        tasks = np.concatenate([np.arange(count) for count in counts])
        slots = len(tolls) - 1 - back
        return _Ways(begun, least[row, back].tolist(), np.repeat(places, counts)[row], tasks[row], slots, tolls)

    def _left(self, begun: _Begun, places: list[int], place: int, paying: list[_View], free: list[_View]) -> Array:
        """By task and slot at that location, the least that it and all the rest can come to."""
        left = paying[place].at(begun.nodes[place])[0]
        if len(places) == 1:
            return left
        rest, added = np.zeros(1), np.full(1, -NEVER)
        for other in places:
            if other != place:
                own, lead = (views[other].at(begun.nodes[other])[1 + (other > place)] for views in (free, paying))
                rest, added = rest + own, np.maximum(added, lead - own)
        return rest + np.maximum(left, free[place].at(begun.nodes[place])[0] + added)
