"""The ways in which another part gets fitted at a site: after a find, by its size, or on schedule."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Schedule

if TYPE_CHECKING:
    from pdta.physics.detail import Detail

AS_BUILT = ""  # names the kind of part that no repair has touched
ONLY_REPAIR = "repair"  # names the repair of a site that has no list of them
JUST_OVER = 1 + 1e-9  # a crack of exactly `up_to` is still taken


@dataclass(frozen=True, eq=False)
class Repair:
    """It leaves this `part`, or None if it is ideal and never fails again.

    It takes true sizes `up_to` this, unless one with a lesser `up_to` does. No find selects one that is `scheduled`.
    """

    name: str
    part: Detail | None
    up_to: float = math.inf
    scheduled: bool = False


class Repairs:
    """A site's repairs, numbered from 0. Those `by_size` come first, from the smallest cracks up."""

    def __init__(self, repairs: Sequence[Repair]) -> None:
        # Stored results go by these numbers, and the order of the config's keys reruns nothing.
        self._all = sorted(repairs, key=lambda one: (one.scheduled, one.up_to, one.name))
        self.names = [one.name for one in self._all]
        self._limits = [one.up_to for one in self._all if not one.scheduled]
        self.by_size = slice(len(self._limits))
        if math.inf not in self._limits or len(set(self._limits)) < len(self._limits):
            raise ValueError("each size needs one repair: give each its own up_to, and leave it out of exactly one")
        if AS_BUILT in self.names or len(set(self.names)) < len(self.names):
            raise ValueError("give each repair a name of its own")

    def __len__(self) -> int:
        return len(self._all)

    def __iter__(self) -> Iterator[Repair]:
        return iter(self._all)

    def __getitem__(self, number: int) -> Repair:
        return self._all[number]

    def number(self, name: str) -> int:
        if name not in self.names:
            raise ValueError(f"{name!r} is not a repair of this site, which has {', '.join(self.names)}")
        return self.names.index(name)

    @cached_property
    def sizes(self) -> tuple[float, ...]:
        """The least size that each of those `by_size` takes, apart from the first."""
        return tuple(limit * JUST_OVER for limit in self._limits[:-1])

    def leaving(self, part: Detail) -> list[int]:
        return [number for number, one in enumerate(self._all) if one.part is part]

    def parts(self, schedule: Schedule = ()) -> list[Detail]:
        """The kinds of part that a find, or a replacement in the schedule, may fit."""
        planned = {inspection.replacement for inspection in schedule}
        chosen = [one for one in self._all if not one.scheduled or one.name in planned]
        return list(dict.fromkeys(one.part for one in chosen if one.part))

    def fittings(self, schedule: Schedule) -> dict[Detail, list[int]]:
        """For each kind of part, the numbers of the inspections at which one may be fitted."""
        fittings: dict[Detail, list[int]] = {}
        for i, inspection in enumerate(schedule):
            name = inspection.replacement
            for part in {one.part for one in (self._all[self.by_size] if name is None else [self[self.number(name)]])}:
                if part:
                    fittings.setdefault(part, []).append(i)
        return {part: fittings[part] for part in self.parts(schedule) if part in fittings}

    def for_measured(self, least: float, likeliest: float, most: float) -> tuple[str, ...]:
        """The repairs that a crack with a size in this range may have had, the likeliest first."""
        first, own, last = np.searchsorted(self.sizes, [least, likeliest, most], "right")
        return tuple(dict.fromkeys([self.names[own], *self.names[first : last + 1]]))


@dataclass(frozen=True)
class RepairCosts:
    """For each repair in order, its (flight, cost) rows: linear between them, and level beyond."""

    rows: tuple[tuple[tuple[float, float], ...], ...]

    def __bool__(self) -> bool:
        return any(cost for rows in self.rows for _, cost in rows)

    def at(self, flights: Sequence[float] | Array) -> Array:
        """Shaped (flights, repairs)."""
        return np.stack([np.interp(flights, *np.transpose(rows)) for rows in self.rows], axis=-1)
