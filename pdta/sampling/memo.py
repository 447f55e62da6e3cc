"""Rows that were worked out for one plan, kept for the next."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np

from pdta.arrays import Array


class Memo:
    """Functions of elapsed flights, each under a key, and row by row. It keeps up to `room` numbers."""

    def __init__(self, room: int) -> None:
        self._room = room
        self._rows: dict[Hashable, dict[float, Array]] = {}

    def __call__(self, key: Hashable, elapsed: Array, compute: Callable[[Array], Array]) -> Array:
        known, asked = self._rows.get(key, {}), elapsed.tolist()
        new = sorted(set(asked).difference(known))
        if asked and not new:
            return np.array([known[flight] for flight in asked])
        fresh = compute(np.array(new, dtype=elapsed.dtype))
        rows = dict(zip(new, fresh, strict=True))
        if new and fresh.size <= self._room:
            self._rows.setdefault(key, known).update(rows)
            self._room -= fresh.size
        return fresh if new == asked else np.array([(rows if flight in rows else known)[flight] for flight in asked])
