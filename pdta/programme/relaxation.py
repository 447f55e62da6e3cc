"""What the rest of a schedule must cost at least, at one location of one aircraft.

Schedules that have used each method equally often form a class. A class is given the best of all its members: its
earlier looks came as late as they could for the risk, and as early as they could for the repairs, and no fitted part
ever fails. Classes are few, so the least cost from each is a backward recursion.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdta.arrays import Array
from pdta.programme.flat_tables import NEVER, FlatTables, Work

BEYOND = 0  # the class of all that is not followed: after a replacement, or after very many looks
SPARE_LOOKS = 2  # followed beyond the fewest that can hold, since cheaper methods and shared visits may take more
MOST_CLASSES = 150


class Reached(NamedTuple):
    """The slots in which a class can have its next task, and the state that this meets: by method, then by slot."""

    slots: Array
    risky: list[Array]
    common: list[Array]

    def joined(self, other: Reached) -> Reached:
        risky, common = map(np.minimum, self.risky, other.risky), map(np.maximum, self.common, other.common)
        return Reached(self.slots | other.slots, list(risky), list(common))


class Layer(NamedTuple):
    """The `classes` with equally many looks, each with a row of (tasks) or (tasks, slots) in the others."""

    classes: Array
    leads_to: Array
    deadlines: Array
    repairs: Array


class Relaxation:
    """If `strict`, it is only of schedules that never pass a limit."""

    def __init__(self, tables: FlatTables, deadline: int, strict: bool) -> None:
        self.tables, self.strict, part = tables, strict, tables.in_place
        self._numbers: dict[tuple[int, ...], int] = {}
        self._worth = self._least_repair_costs()
        common = part.common if self._worth.any() else ()
        level = {
            (0,) * tables.methods: Reached(
                tables.starts <= (deadline if strict else tables.months),
                *([one.scores[None].astype(np.float32) for one in looks] for looks in (part.risky, common)),
            )
        }
        # Made monotone, so that the best of a range of slots is at one end of it.
        risky = [np.minimum.accumulate(one.clear) for one in part.risky]
        found = [np.maximum.accumulate(one.clear[::-1])[::-1] for one in common]
        rows, spare = [], SPARE_LOOKS
        while level and spare >= 0 and len(self._numbers) + len(level) <= MOST_CLASSES:
            self._numbers |= {counts: number for number, counts in enumerate(level, len(self._numbers) + 1)}
            row, level = self._layer(level, risky, found)
            rows.append(row)
            spare -= spare < SPARE_LOOKS or (row[1][:, : tables.methods] == tables.months).any()
        self.layers = [
            Layer(np.array([self._numbers[one] for one in own]), np.array(list(map(self._after, own)), int), *arrays)
            for own, *arrays in rows
        ]
        self.classes = len(self._numbers) + 1

    def leads_to(self, work: Work) -> Array:
        """The class after each further task."""
        tasks = [task for _, task in work]
        if any(task >= self.tables.methods for task in tasks):
            return np.full(len(self.tables.prices), BEYOND)
        return np.array(self._after(tuple(map(tasks.count, range(self.tables.methods)))), int)

    def _after(self, counts: tuple[int, ...]) -> list[int]:
        looks = [self._numbers.get(_plus(counts, method), BEYOND) for method in range(len(counts))]
        return looks + [BEYOND] * len(self.tables.replacements)

    def _least_repair_costs(self) -> Array:
        """Of each common history, whenever it is called."""
        costs = np.einsum("msrh,sr->msh", self.tables.in_place.takes, self.tables.repair_prices)
        callable_ = self.tables.in_place.takes.sum(axis=2) > 0
        least = np.where(callable_, costs, np.inf).min(axis=(0, 1), initial=np.inf)
        return np.where(np.isfinite(least), least, 0.0)

    def _layer(
        self, level: dict[tuple[int, ...], Reached], risky: list[Array], found: list[Array]
    ) -> tuple[tuple[list[tuple[int, ...]], Array, Array], dict[tuple[int, ...], Reached]]:
        tables = self.tables
        deadlines = np.full((len(level), *tables.prices.shape), tables.months, np.int16)
        repairs = np.zeros(deadlines.shape, np.float32)
        following: dict[tuple[int, ...], Reached] = {}
        for row, (counts, reached) in enumerate(level.items()):
            for method in range(tables.methods):
                after = Reached(
                    reached.slots, _looked(reached.risky, risky, method), _looked(reached.common, found, method)
                )
                due = tables.deadlines(np.tensordot(_missed(after.risky), tables.in_place.risk, 1))
                deadlines[row, method] = np.where(reached.slots, due, 0)
                repairs[row, method] = np.maximum(1 - _missed(after.common), 0) @ self._worth if found else 0.0
                if (onward := self._onward(after, due)).slots.any():
                    more = _plus(counts, method)
                    following[more] = following[more].joined(onward) if more in following else onward
        return (list(level), deadlines, repairs), following

    def _onward(self, after: Reached, due: Array) -> Reached:
        """From the state after a look in each slot, that before the next look in each slot."""
        starts, slots = self.tables.starts, np.arange(len(due))
        in_time = after.slots[:, None] & ((due[:, None] >= starts) | (not self.strict))
        latest = np.maximum.accumulate(np.where(after.slots, slots, after.slots.argmax()))[np.maximum(slots - 1, 0)]
        earliest = np.maximum.accumulate(in_time.argmax(axis=0))
        return Reached(
            np.triu(in_time, 1).sum(axis=0) > 0,
            [state[latest] if len(state) > 1 else state for state in after.risky],
            [state[earliest] if len(state) > 1 else state for state in after.common],
        )


def _plus(counts: tuple[int, ...], method: int) -> tuple[int, ...]:
    return (*counts[:method], counts[method] + 1, *counts[method + 1 :])


def _looked(states: list[Array], clear: list[Array], method: int) -> list[Array]:
    return [state * clear[method] if own == method else state for own, state in enumerate(states)]


def _missed(states: list[Array]) -> Array:
    missed = np.ones(1)
    for state in states:
        missed = missed * (state @ np.ones(state.shape[-1], np.float32))
    return missed


class Outlook:
    """The least cost from any point on, with these `prices` of tasks, `visits` by slot, and `penalty` a month over.

    It counts the tasks to come, and all the repairs, past ones too.
    """

    def __init__(self, relaxation: Relaxation, prices: Array, visits: Array, penalty: float) -> None:
        self.tables, self.prices, self.penalty = relaxation.tables, prices, penalty
        slots = np.arange(len(visits))
        self._visits = np.where(slots > slots[:, None], visits, NEVER)
        self._entry = np.empty((relaxation.classes, len(visits)))
        self._entry[BEYOND] = prices.min(axis=0, initial=NEVER)
        for layer in reversed(relaxation.layers):
            self._entry[layer.classes] = self.doing(*layer[1:]).min(axis=1, initial=NEVER)

    def doing(self, leads_to: Array, deadlines: Array, repairs: Array) -> Array:
        """By task and slot, with that task done then."""
        unknown = np.where(leads_to[..., None] == BEYOND, repairs, 0.0)
        return self.prices + self.waiting(deadlines, repairs, self._entry[leads_to], unknown)

    def waiting(self, deadlines: Array, repairs: Array | float, entry: Array, added: Array | float = 0.0) -> Array:
        """By slot, with nothing more done until a later one. `entry` is the cost by the slot of the next task."""
        starts, months = self.tables.starts, self.tables.months
        over_from = np.maximum(deadlines, starts)
        later = np.maximum(starts - over_from[..., None], 0) * self.penalty
        later += self._visits
        later += entry[..., None, :]
        ending = repairs + (months - over_from) * self.penalty
        return np.where(deadlines == months, ending, np.minimum(ending, later.min(axis=-1) + added))
