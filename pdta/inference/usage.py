"""How an aircraft or a component has been flown: its three clocks, and the aircraft that it has been on."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pdta.arrays import Array


@dataclass(frozen=True)
class Stint:
    """From `start` flights of its own, it was on the aircraft `tail`, whose count was `offset` more than its own."""

    start: int = 0
    tail: str = ""
    offset: int = 0
    hours_per_flight: float = 1.0
    peak_factor: float = 1.0


@dataclass(frozen=True)
class Usage:
    """Equivalent flights against flights, both cumulative. After the last row they go on at `severity`.

    An aircraft has one stint. A component has one for each aircraft, and each starts at one of `flights`.
    """

    severity: float = 1.0
    flights: tuple[float, ...] = (0.0,)
    equivalent_flights: tuple[float, ...] = (0.0,)
    stints: tuple[Stint, ...] = (Stint(),)

    def equivalent(self, flights: float) -> float:
        if flights >= self.flights[-1]:
            return self.equivalent_flights[-1] + self.severity * (flights - self.flights[-1])
        return float(np.interp(flights, self.flights, self.equivalent_flights))

    def flights_at(self, counts: Array, clock: str) -> Array:
        """The flights at which a clock shows the `counts`: flights, hours, or `equivalent` flights."""
        if clock == "flights":
            return counts
        flights, shown, pace = np.array(self.flights), np.array(self.equivalent_flights), self.severity
        if clock == "hours":
            flights, paces = np.array([(stint.start, stint.hours_per_flight) for stint in self.stints]).T
            shown, pace = np.append(0.0, np.cumsum(np.diff(flights) * paces[:-1])), paces[-1]
        return np.interp(counts, shown, flights) + np.maximum(counts - shown[-1], 0) / pace

    def count_at(self, flights: float, clock: str) -> float:
        """What a clock shows after so many flights."""
        if clock != "hours":
            return flights if clock == "flights" else self.equivalent(flights)
        ends = [min(stint.start, flights) for stint in self.stints[1:]] + [flights]
        spans = zip(self.stints, pairwise([0, *ends]), strict=True)
        return sum(stint.hours_per_flight * (end - start) for stint, (start, end) in spans)

    def stint(self, flights: float) -> Stint:
        return next((stint for stint in reversed(self.stints) if stint.start <= flights), self.stints[0])

    def peaks(self, fitted: int, end: int) -> tuple[float, tuple[tuple[float, float], ...]]:
        """The peak factor at `end`; and each other since `fitted`, after the flights from then until which it held."""
        changes = [(a, b) for a, b in pairwise(self.stints) if a.peak_factor != b.peak_factor]
        earlier = tuple((b.start - fitted, a.peak_factor) for a, b in changes if fitted < b.start <= end)
        return self.stint(end).peak_factor, earlier
