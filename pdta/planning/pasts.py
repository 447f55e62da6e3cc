"""A correlated method's chance of a find, given when it missed that part before. Many branches share each answer."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Method
from pdta.physics.repeated_looks import Sighting, score_rule

MOST_KEPT = 6_000_000  # numbers, of the chances and of the states alike
BLOCK = 60_000  # numbers worked on at once, so that they stay in the processor's cache


class Pasts:
    """A past is the part's flights at each miss. They are numbered as they are met, and 0 has none.

    `found` gives the chance of a find at a first look, by elapsed flights and history.
    """

    def __init__(self, method: Method, found: Callable[[Array], Array], histories: int) -> None:
        self._method, self._found, self._histories = method, found, histories
        self._rule = score_rule(method.correlation)
        self._steps = [(0, 0)]  # of each past: the one before it, and the flights at its last miss
        self._numbers: dict[tuple[int, int], int] = {}
        self._chances: OrderedDict[int, Array] = OrderedDict()
        self._states: OrderedDict[int, Array] = OrderedDict()
        self._room = MOST_KEPT // (histories * len(self._rule))

    def looked(self, pasts: Array, elapsed: Array) -> tuple[Array, Array]:
        """For each row, the chance of a find by history, and the number of its past if that look misses too."""
        if not len(pasts):
            return np.zeros((0, self._histories)), pasts
        span = int(elapsed.max()) + 1
        keys, row = np.unique(pasts * span + elapsed, return_inverse=True)
        numbers = [self._number(divmod(key, span)) for key in keys.tolist()]
        self._room = max(self._room, 2 * len(np.unique(elapsed)))  # one schedule's parts must never start over
        new = [number for number in numbers if number not in self._chances]
        step = max(1, BLOCK // (self._histories * len(self._rule)))
        for first in range(0, len(new), step):
            self._work_out(new[first : first + step])
        chances = np.array([_recalled(self._chances, number) for number in numbers])
        _trim(self._chances, MOST_KEPT // self._histories)
        return chances[row], np.array(numbers)[row]

    def _number(self, step: tuple[int, int]) -> int:
        if step not in self._numbers:
            self._numbers[step] = len(self._steps)
            self._steps.append(step)
        return self._numbers[step]

    def _work_out(self, numbers: list[int]) -> None:
        before, elapsed = zip(*(self._steps[number] for number in numbers), strict=True)
        states = np.array([self._state(past) for past in before])
        chances = self._rule.look(states, Sighting.clear(self._method, self._found(np.array(elapsed))))
        for number, chance, state in zip(numbers, chances, states, strict=True):
            self._chances[number], self._states[number] = chance.copy(), state.copy()
        _trim(self._states, self._room)

    def _state(self, past: int) -> Array:
        forgotten, known = [], past
        while known and known not in self._states:
            forgotten.append(known)
            known = self._steps[known][0]
        for number in reversed(forgotten):
            self._work_out([number])
        return _recalled(self._states, past) if past else np.ones((self._histories, len(self._rule)))


def _recalled(kept: OrderedDict[int, Array], number: int) -> Array:
    kept.move_to_end(number)
    return kept[number]


def _trim(kept: OrderedDict[int, Array], room: int) -> None:
    while len(kept) > room:
        kept.popitem(last=False)
