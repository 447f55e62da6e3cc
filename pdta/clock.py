"""How times and rates are worded. All is worked out in flights, but a study kept in hours is answered in hours."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Clock:
    """`in_hours` puts hours first, and `per_hour` gives rates by the hour, as the study's limit does."""

    hours_per_flight: float | None = None
    in_hours: bool = False
    per_hour: bool = False

    def of(self, row: dict[str, Any]) -> Clock:
        """That of the aircraft in a row of the results."""
        own = row.get("hours_per_flight", math.nan)
        return replace(self, hours_per_flight=own) if own > 0 else self

    @property
    def unit(self) -> str:
        return "hours" if self.in_hours else "flights"

    @property
    def title(self) -> str:
        return "Flight hours" if self.in_hours else "Flights"

    @property
    def scale(self) -> float:
        """From flights to the `unit`."""
        return self.hours_per_flight if self.in_hours and self.hours_per_flight else 1.0

    @property
    def per(self) -> str:
        return "per hour" if self.per_hour else "per flight"

    def rate(self, per_flight: Any) -> Any:
        return per_flight / self.hours_per_flight if self.per_hour else per_flight

    def count(self, flights: float, hours: float | None = None) -> str:
        """`4,000` or `6,000 h`. `hours` are the exact ones, where those are known."""
        if not self.in_hours:
            return f"{flights:,.0f}"
        return f"{flights * self.scale if hours is None or math.isnan(hours) else hours:,.0f} h"

    def at(self, flight: float, hours: float | None = None) -> str:
        """`flight 4,000` or `6,000 h`."""
        return self.count(flight, hours) if self.in_hours else f"flight {flight:,.0f}"

    def span(self, flights: float) -> str:
        """`4,000 flights` or `6,000 h`."""
        return self.count(flights) + " flights" * (not self.in_hours)

    def both(self, flight: float) -> str:
        """With the other count in brackets, where the study has both."""
        other = self.other()
        return self.at(flight) + (f" ({other.at(flight)})" if other else "")

    def other(self) -> Clock | None:
        return replace(self, in_hours=not self.in_hours) if self.hours_per_flight else None


IN_FLIGHTS = Clock()
