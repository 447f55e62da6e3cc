"""The fleet's cheapest programme, with a bound on how much cheaper any other can be.

Aircraft meet only in the hangar. Put a toll on each of its slots, and each aircraft can be solved alone:

    least cost ≥ Σ (each aircraft's least cost, tolls included) − Σ toll × capacity

That holds for any tolls, and column generation finds the best. An integer program then chooses among the options met.
A better programme can use only options within the gap of each aircraft's least, so listing those closes the gap.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array
from pdta.programme import hangar
from pdta.programme.flat_tables import NEVER
from pdta.programme.pricing import Candidate, Effort, Option, Works

STEPS = 60  # of one aircraft's search at first; most need under 20
GROWTH = 4  # of the effort, from one round to the next
MOST_ROUNDS = 5  # the last follows 60,000 beginnings of each aircraft, and more would not fit in memory
SHARE = 0.2  # of the tolerance, that each of the aircraft's searches, the tolls and the integer program may leave
NODES = 100  # of the integer program at first
SMALL, PROVING_ROUNDS = 400, 3  # up to so many aircraft × slots, so many rounds go to a proof whatever the tolerance
PROVEN = 1e-6  # a gap within the rounding of the tables
MOST_PRICINGS = 60  # of the whole fleet, for one set of tolls
MOST_COLUMNS = 5000  # in the first integer program
TOLL_GROWTH = 30.0


@dataclass(frozen=True)
class Gap:
    """No programme has fewer than `months` over a limit, and none with as few as the best costs less than `cost`."""

    months: int
    cost: float
    share: float


class FleetSearch:
    """`capacity` is (bases, slots), and `deadline` on the monotonic clock. `chosen` is the best programme so far."""

    def __init__(
        self,
        fleet: Sequence[Candidate],
        capacity: Array,
        tolerance: float,
        deadline: float,
        progress: Callable[[str], None],
    ) -> None:
        self.fleet, self.capacity, self.tolerance = fleet, capacity, tolerance
        self.deadline, self.progress, self.timed_out = deadline, progress, False
        # More than any programme can cost, so that the fewest months over a limit come first.
        self.penalty = 2 * sum(one.dearest_visit * len(one.starts) for one in fleet) + 1
        self.options: list[dict[Works, Option]] = [{} for _ in fleet]
        self.chosen: list[Option] = []
        self.bound, self.tolls, self._toll_bound = 0.0, np.zeros(capacity.shape), -np.inf
        self.is_small = sum(len(one.starts) for one in fleet) <= SMALL
        self._effort = Effort(STEPS, SHARE * tolerance)
        self._alone = [self._price(number, self.tolls, self._effort) for number in range(len(fleet))]
        self._note_bound(self.tolls, [bound for _, bound, _ in self._alone])

    def value(self, options: Sequence[Option]) -> float:
        return sum(one.cost + self.penalty * one.months_over for one in options)

    def gap(self, options: Sequence[Option]) -> Gap:
        cost, months = sum(one.cost for one in options), sum(one.months_over for one in options)
        fewest = min(int(np.ceil(self.bound / self.penalty - 0.5)), months)
        least = float(np.clip(self.bound - self.penalty * months, 0, cost))
        share = 1.0 if fewest < months else 1 - least / cost if cost else 0.0
        return Gap(fewest, least, share) if share > PROVEN else Gap(fewest, cost, 0.0)

    def is_late(self) -> bool:
        self.timed_out = self.timed_out or time.monotonic() > self.deadline
        return self.timed_out

    def solve(self) -> None:
        """There is a programme after it, however short the time."""
        self.offer(self.filled({}))
        if self._is_enough(0):
            return
        self._find_tolls()
        self.offer(self.filled({}))
        for number in range(MOST_ROUNDS + 1):
            if self._is_enough(number):
                return
            self._close_in(number)
            self._report(f"round {number + 1}")

    def offer(self, options: Sequence[Option]) -> None:
        if not self.chosen or self.value(options) < self.value(self.chosen):
            self.chosen = list(options)

    def add(self, number: int, options: Sequence[Option]) -> list[Option]:
        """Returns them as they are known, which for one that was checked may be with other months."""
        return [self.options[number].setdefault(one.works, one) for one in options]

    def filled(self, fixed: dict[int, Option]) -> list[Option]:
        """The other aircraft take the best of the slots that are left, the most urgent first."""
        chosen = dict(fixed)
        room = self.room(chosen)
        urgency = [min(tree.root.deadline for tree in one.trees) for one in self.fleet]
        for number in sorted(set(range(len(self.fleet))) - set(fixed), key=lambda number: (urgency[number], number)):
            chosen[number] = self._priced(number, self.tolls_within(room))[0]
            room[self.fleet[number].hangar, list(chosen[number].visits)] -= 1
        return [chosen[number] for number in range(len(self.fleet))]

    def room(self, chosen: dict[int, Option]) -> Array:
        room = self.capacity.copy()
        for number, option in chosen.items():
            room[self.fleet[number].hangar, list(option.visits)] -= 1
        return room

    def tolls_within(self, room: Array) -> Array:
        return np.where(room < 1, NEVER, np.minimum(self.tolls, self.penalty / (2 * room.shape[1])))

    def choose(
        self, listed: Sequence[Sequence[Option]], value: Callable[[int, Option], float], gap: float, nodes: int
    ) -> tuple[list[Option] | None, float]:
        """One of those `listed` for each aircraft, to within an amount `gap` of the least sum of `value`."""
        options, columns = self._columns(listed, value)
        numbers, bound = hangar.choose(
            columns, self.capacity, gap / (self.value(self.chosen) or 1), nodes, self.deadline
        )
        self.is_late()
        return [options[number] for number in numbers] if numbers else None, bound

    def shortlist(self, number: int, most: int) -> tuple[list[Option], float]:
        """Its chosen option and the best under the tolls, and what the best of the rest comes to."""
        best: dict[tuple[int, ...], tuple[float, Option]] = {}
        for option in self.options[number].values():
            own = self._tolled(number, option, self.tolls), option
            best[option.visits] = min(best.get(option.visits, own), own)
        ranked = sorted(best.values())
        rest = ranked[most][0] if len(ranked) > most else np.inf
        return [self.chosen[number], *(option for _, option in ranked[:most])], rest

    def _is_enough(self, rounds: int) -> bool:
        aim = 0.0 if self.is_small and rounds <= PROVING_ROUNDS else self.tolerance
        return self.gap(self.chosen).share <= aim or self.is_late()

    def _report(self, stage: str) -> None:
        months = sum(one.months_over for one in self.chosen)
        over = f", {months:,} aircraft-months over the limit" if months else ""
        cost = sum(one.cost for one in self.chosen)
        self.progress(f"best cost {cost:.6g}{over}, gap {self.gap(self.chosen).share:.1%}; {stage}")

    def _tolled(self, number: int, option: Option, tolls: Array) -> float:
        row = tolls[self.fleet[number].hangar]
        return self.value([option]) + sum(row[slot] for slot in option.visits)

    def _price(self, number: int, tolls: Array, effort: Effort) -> tuple[Option, float, float]:
        """Its best option, the bound, and the floor."""
        aircraft = self.fleet[number]
        if not self.chosen:
            self.progress(f"first schedules: aircraft {number + 1:,} of {len(self.fleet):,}")
        options, bound, floor = aircraft.price(tolls[aircraft.hangar], self.penalty, effort)
        return min(self.add(number, options), key=lambda one: self._tolled(number, one, tolls)), bound, floor

    def _priced(self, number: int, tolls: Array) -> tuple[Option, float]:
        """Tolls cannot improve on what is best without them, so that needs no search if it meets none."""
        best, bound, _ = self._alone[number]
        best = self.options[number][best.works]
        if best.months_over > self._alone[number][0].months_over or self._tolled(number, best, tolls) > self.value(
            [best]
        ):
            best, own, _ = self._price(number, tolls, self._effort)
            bound = max(bound, own)
        return best, bound

    def _note_bound(self, tolls: Array, bounds: Sequence[float]) -> float:
        bound = sum(bounds) - float((tolls * np.where(tolls > 0, self.capacity, 0)).sum())
        if bound > self._toll_bound:
            self._toll_bound, self.tolls = bound, tolls
        self.bound = max(self.bound, bound)
        return bound

    def _columns(
        self, listed: Sequence[Sequence[Option]], value: Callable[[int, Option], float]
    ) -> tuple[list[Option], list[hangar.Column]]:
        options, columns = [], []
        for number, own in enumerate(listed):
            first = self.fleet[number].hangar * self.capacity.shape[1]
            for option in dict.fromkeys(own):
                options.append(option)
                columns.append(hangar.Column(number, value(number, option), [first + slot for slot in option.visits]))
        return options, columns

    def _find_tolls(self) -> None:
        if not np.isfinite(self.capacity).any():
            return
        most = max(one.dearest_visit for one in self.fleet) or 1.0
        for number in range(MOST_PRICINGS):
            listed = [list(own.values()) for own in self.options]
            shared = hangar.share(self._columns(listed, lambda _, one: self.value([one]))[1], self.capacity, most)
            priced = []
            for aircraft in range(len(self.fleet)):
                if self.is_late():
                    return
                priced.append(self._priced(aircraft, shared.tolls))
            self._note_bound(shared.tolls, [bound for _, bound in priced])
            self._report(f"pricing the hangar, pass {number + 1}")
            reached = sum(self._tolled(own, option, shared.tolls) for own, (option, _) in enumerate(priced))
            reached -= float((shared.tolls * np.where(shared.tolls > 0, self.capacity, 0)).sum())
            share = PROVEN if self.is_small else SHARE * self.tolerance
            if self._is_enough(0):
                return
            if shared.value - reached <= share * sum(option.cost for option, _ in priced):
                if shared.overflow < PROVEN:
                    return
                most *= TOLL_GROWTH

    def _close_in(self, rounds: int) -> None:
        """The first round only chooses. Each later one first lists what a better programme could use."""
        bounds, floors = np.zeros((2, len(self.fleet)))
        slack = self.value(self.chosen) - self._toll_bound
        for number in range(len(self.fleet)) if rounds else ():
            if self.is_late():
                return
            _, bounds[number], floors[number] = self._price(
                number, self.tolls, Effort(STEPS * GROWTH**rounds, 0, slack)
            )
        most = max(MOST_COLUMNS * 2**rounds // len(self.fleet), 2)
        listed, rests = zip(*(self.shortlist(number, most) for number in range(len(self.fleet))), strict=True)
        share = PROVEN / 2 if self.is_small else SHARE * self.tolerance
        gap = share * sum(one.cost for one in self.chosen)
        options, bound = self.choose(listed, lambda _, one: self.value([one]), gap, NODES * GROWTH**rounds)
        if options:
            self.offer(options)
        if rounds:
            with_another = self._note_bound(self.tolls, bounds.tolist()) + (np.minimum(floors, rests) - bounds).min()
            self.bound = max(self.bound, min(bound, with_another))
