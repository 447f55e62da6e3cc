"""What is on record of an aircraft at one location, and of each part that was ever fitted there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pdta.arrays import TINY, Real, Values
from pdta.inference.usage import Usage
from pdta.physics.detection import Method, TablePod
from pdta.physics.repairs import ONLY_REPAIR

LEAST_SIZING_ERROR = 0.005  # stands in for an error of 0, at which two measurements could not both be right
# A crack that turns up outside an inspection shows that it is there, and how large, but nothing about any POD.
BY_CHANCE = Method("", TablePod(np.zeros(1), np.ones(1)))


@dataclass(frozen=True, slots=True)
class Finding:
    """One row of the findings. `method` is None for a failure, a replacement, or a crack found by chance."""

    flights: int
    result: str
    method: Method | None = None
    size: float | None = None
    action: str = "none"
    site: str = ""
    at_most: float | None = None  # in place of `size`, where the crack was recorded as `<0.03`
    repairs: tuple[str, ...] = (ONLY_REPAIR,)  # those that it may have had if a part was fitted, the likeliest first


@dataclass(frozen=True)
class Aircraft:
    """What carries a location: an aircraft, or a serialised component such as a wing. Flights are its own.

    `flights` is how far it is known to have flown: to today, or to its retirement or removal. `tail` is its last.
    """

    tail: str
    flights: int
    usage: Usage = field(default_factory=Usage)
    findings: tuple[Finding, ...] = ()
    serial: str = ""


@dataclass(frozen=True, slots=True)
class Look:
    """What one method saw on one part. Flights count from the fitting of the part."""

    flights: int
    equivalent_flights: float
    method: Method | None
    found: bool
    size: float | None = None
    at_most: float | None = None  # in place of `size`: all that is known of the measurement

    @property
    def seen_by(self) -> Method:
        return self.method or BY_CHANCE

    @property
    def is_sized(self) -> bool:
        return self.found and bool(self.size or self.at_most)

    @property
    def sizing_error(self) -> float:
        return float(self.sizing_error_at({}))

    def sizing_error_at(self, values: Values) -> Real:
        """At these values of its method's unknowns."""
        return np.maximum(self.seen_by.at(values).sizing_error, LEAST_SIZING_ERROR)

    @property
    def log_size(self) -> float:
        """Of the size, or of its bound."""
        size = self.at_most if self.size is None else self.size
        assert size is not None
        return float(np.log(max(size, TINY)))


@dataclass(frozen=True)
class History:
    """All that is known of one part. Equal histories have equal likelihoods, whichever aircraft they come from.

    The part was sound through the last of `flights`, which with `equivalent_flights` are the corners of its usage.
    If it then failed, `failure_severity` is that of its last flight. `peak_factor` is that of its last aircraft, and
    `earlier_peaks` those of the ones before, each after the corner until which it held.
    `kind` is its name in `Site.kinds`. Where the records leave that open it is the likeliest, beside `other_kinds`.
    """

    kind: str
    flights: tuple[float, ...]
    equivalent_flights: tuple[float, ...]
    looks: tuple[Look, ...] = ()
    failure_severity: float | None = None
    peak_factor: float = 1.0
    earlier_peaks: tuple[tuple[float, float], ...] = ()
    other_kinds: tuple[str, ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """A large fleet's histories are looked up often. It is of numbers alone, and so the same in every process."""
        looks = [(look.equivalent_flights, look.found, look.size or 0) for look in self.looks]
        return hash((self.flights, self.equivalent_flights, self.peak_factor, *looks))

    @property
    def measured(self) -> list[Look]:
        return [look for look in self.looks if look.found and look.size is not None]

    def peak_at(self, flights: float) -> float:
        return next((factor for until, factor in self.earlier_peaks if flights <= until), self.peak_factor)

    def until(self, look: Look) -> History:
        """What was known just after that look. Its usage is taken as even."""
        looks = self.looks[: self.looks.index(look) + 1]
        peak = self.peak_at(look.flights)
        return History(self.kind, (0, look.flights), (0.0, look.equivalent_flights), looks, peak_factor=peak)

    def since(self, flights: float, used: float) -> History:
        """What followed so many flights and equivalent flights, counted from then."""
        corners = zip(self.flights, self.equivalent_flights, strict=True)
        later = [(0.0, 0.0), *((real - flights, equivalent - used) for real, equivalent in corners if real > flights)]
        looks = tuple(
            replace(look, flights=round(look.flights - flights), equivalent_flights=look.equivalent_flights - used)
            for look in self.looks
            if look.flights > flights
        )
        peaks = tuple((until - flights, factor) for until, factor in self.earlier_peaks if until > flights)
        real, equivalent = zip(*later, strict=True)
        return History(self.kind, real, equivalent, looks, None, self.peak_factor, peaks)


@dataclass(frozen=True)
class Part:
    """`count` like sites share this history. A part that is `in_place` is still on the aircraft.

    `inspected` is the aircraft's flights at each method's last look at the site, whichever part was there, and
    at the last of each repair that it surely had.
    `replaced` those at which the site's part was last replaced outright. `usage` is that of the whole aircraft.
    """

    tail: str
    site: str
    fitted: int
    count: int
    in_place: bool
    history: History
    inspected: Mapping[str, int] = field(compare=False)
    replaced: int = 0
    usage: Usage = field(default_factory=Usage, compare=False)

    def where(self, flights: int) -> tuple[str, int]:
        """The tail that it was on after so many flights of its own, and that aircraft's flights then."""
        stint = self.usage.stint(self.fitted + flights - 0.5)
        return stint.tail or self.tail, self.fitted + flights + stint.offset

    def ages(self, looks: Sequence[Look]) -> list[int]:
        """The flights of the aircraft that it was on at each look."""
        if len(self.usage.stints) > 1:
            return [self.where(look.flights)[1] for look in looks]
        start = self.fitted + self.usage.stints[0].offset
        return [start + look.flights for look in looks]


Installed = tuple[tuple[History, int], ...]  # the parts on an aircraft: each history, and how many sites have it
