"""An aircraft's findings at one location, sorted into the history of each part that was ever fitted there."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import groupby

import numpy as np

from pdta.arrays import TINY
from pdta.physics.detection import Method, TablePod

LEAST_SIZING_ERROR = 0.005  # stands in for an error of 0, at which two measurements could not both be right
# A crack that turns up outside an inspection shows that it is there, and how large, but nothing about any POD.
BY_CHANCE = Method("", TablePod(np.zeros(1), np.ones(1)))


@dataclass(frozen=True)
class Finding:
    """One row of the findings. `method` is None for a failure, or a crack that was found outside any inspection."""

    flights: int
    result: str
    method: Method | None = None
    size: float | None = None
    action: str = "none"
    site: str = ""


@dataclass(frozen=True)
class Usage:
    """Equivalent flights against flights, both cumulative. After the last row they go on at `severity`."""

    severity: float = 1.0
    flights: tuple[float, ...] = (0.0,)
    equivalent_flights: tuple[float, ...] = (0.0,)

    def equivalent(self, flights: float) -> float:
        if flights >= self.flights[-1]:
            return self.equivalent_flights[-1] + self.severity * (flights - self.flights[-1])
        return float(np.interp(flights, self.flights, self.equivalent_flights))


@dataclass(frozen=True)
class Aircraft:
    """`flights` is how far it is known to have flown: to today, or to its retirement."""

    tail: str
    flights: int
    usage: Usage = Usage()
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Look:
    """What one method saw on one part. Flights count from the fitting of the part."""

    flights: int
    equivalent_flights: float
    method: Method | None
    found: bool
    size: float | None = None

    @property
    def seen_by(self) -> Method:
        return self.method or BY_CHANCE

    @property
    def sizing_error(self) -> float:
        return max(self.seen_by.sizing_error, LEAST_SIZING_ERROR)

    @property
    def log_size(self) -> float:
        assert self.size is not None
        return float(np.log(max(self.size, TINY)))


@dataclass(frozen=True)
class History:
    """All that is known of one part. Equal histories have equal likelihoods, whichever aircraft they come from.

    The part was sound through the last of `flights`, which with `equivalent_flights` are the corners of its usage.
    If it then failed, `failure_severity` is that of its last flight.
    """

    repaired: bool
    flights: tuple[float, ...]
    equivalent_flights: tuple[float, ...]
    looks: tuple[Look, ...] = ()
    failure_severity: float | None = None

    @property
    def measured(self) -> list[Look]:
        return [look for look in self.looks if look.found and look.size is not None]

    def until(self, look: Look) -> History:
        """What was known just after that look. Its usage is taken as even."""
        looks = self.looks[: self.looks.index(look) + 1]
        return History(self.repaired, (0, look.flights), (0.0, look.equivalent_flights), looks)

    def since(self, flights: float, used: float) -> History:
        """What followed so many flights and equivalent flights, counted from then."""
        corners = zip(self.flights, self.equivalent_flights, strict=True)
        later = [(0.0, 0.0), *((real - flights, equivalent - used) for real, equivalent in corners if real > flights)]
        looks = tuple(
            replace(look, flights=round(look.flights - flights), equivalent_flights=look.equivalent_flights - used)
            for look in self.looks
            if look.flights > flights
        )
        return History(self.repaired, tuple(one for one, _ in later), tuple(one for _, one in later), looks)


@dataclass(frozen=True)
class Part:
    """`count` like sites share this history. A part that is `in_place` is still on the aircraft.

    `inspected` is the aircraft's flights at each method's last look at the site, whichever part was there.
    """

    tail: str
    site: str
    fitted: int
    count: int
    in_place: bool
    history: History
    inspected: Mapping[str, int] = field(compare=False)


class Reading(Enum):
    """Which of the rows with no site are about a crack that was left in before. The others are about another site."""

    LIKELIEST = ("left in", "removed", "clear")
    STILL_IN = ("left in",)
    APART = ()


Installed = tuple[tuple[History, int], ...]  # the parts on an aircraft: each history, and how many sites have it


@dataclass(eq=False)
class _Sites:
    """Sites that have had the same history so far."""

    name: str
    count: int
    fitted: int = 0
    repaired: bool = False
    seen: list[Finding] = field(default_factory=list)
    inspected: dict[str, int] = field(default_factory=dict)

    @property
    def known_size(self) -> float | None:
        """The size of a crack that was found here and is still in, 0 if unmeasured; None if there is none."""
        cracks = [finding.size or 0.0 for finding in self.seen if finding.result == "crack"]
        return cracks[-1] if cracks else None


def parts_of(aircraft: Aircraft, sites: int, reading: Reading = Reading.LIKELIEST) -> list[Part]:
    names = sorted({finding.site for finding in aircraft.findings} - {""}) if sites > 1 else []
    groups = [_Sites(name, 1) for name in names]
    if sites > len(names):
        groups.append(_Sites("", sites - len(names)))
    parts = []
    for flights, same_flight in groupby(sorted(aircraft.findings, key=_order), key=lambda finding: finding.flights):
        for _, inspection in groupby(same_flight, key=lambda finding: finding.method):
            _assign(list(inspection), groups, reading if sites > 1 else Reading.LIKELIEST, aircraft.findings)
        for group in groups:
            today = [finding for finding in group.seen if finding.flights == flights]
            failed = any(finding.result == "failure" for finding in today)
            if failed or any(finding.action == "repair" for finding in today):
                parts.append(_part(aircraft, group, flights, failed, in_place=False))
                group.fitted, group.repaired, group.seen = flights, True, []
    return parts + [_part(aircraft, group, aircraft.flights, False, in_place=True) for group in groups]


def readings_of(aircraft: Aircraft, sites: int) -> tuple[Installed, ...]:
    """What may be on the aircraft today. There is more than one answer where a row should have named its site."""
    watched = any(finding.result == "crack" and finding.action == "none" for finding in aircraft.findings)
    readings: dict[frozenset, Installed] = {}
    for reading in Reading if watched else [Reading.LIKELIEST]:
        counts: Counter[History] = Counter()
        for part in parts_of(aircraft, sites, reading):
            if part.in_place:
                counts[part.history] += part.count
        readings.setdefault(frozenset(counts.items()), tuple(counts.items()))
    return tuple(readings.values())


def _order(finding: Finding) -> tuple[int, str, bool, bool, float]:
    """Within one inspection: named sites, then unnamed cracks from the largest down, and last a clear for the rest."""
    method = finding.method.name if finding.method else ""
    return finding.flights, method, not finding.site, finding.result == "clear", -(finding.size or 0.0)


def _assign(inspection: Sequence[Finding], groups: list[_Sites], reading: Reading, every: Sequence[Finding]) -> None:
    covered: list[_Sites] = []
    for finding in inspection:
        left = [group for group in groups if group not in covered]
        if named := [group for group in groups if finding.site and group.name == finding.site]:
            chosen = named
        elif finding.result == "clear":
            chosen = [group for group in left if group.known_size is None or "clear" in reading.value]
        else:
            chosen = [_one_of(_site_of(finding, left or groups, reading, every), groups)]
        for group in chosen:
            group.seen.append(finding)
            if finding.method is not None:
                group.inspected[finding.method.name] = finding.flights
        covered += chosen


def _site_of(crack: Finding, left: list[_Sites], reading: Reading, every: Sequence[Finding]) -> _Sites:
    """Where a crack with no site is taken to be: at the largest crack left in, or else as far from any as can be."""
    stays = crack.result == "crack" and crack.action == "none"
    watched, sound = ([one for one in left if (one.known_size is None) == unseen] for unseen in (False, True))
    if watched and ("left in" if stays else "removed") in reading.value:
        return max(watched, key=lambda one: (not one.name, one.known_size or 0.0, -one.fitted))
    if not sound:
        return min(watched, key=lambda one: one.known_size or 0.0)

    def undisturbed(one: _Sites) -> tuple[float, int]:
        """A later row that names the site would repair this crack, or argue it away."""
        later = [row for row in every if one.name and row.site == one.name and row.flights > crack.flights]
        return min((row.flights for row in later if row.action == "repair"), default=np.inf), -len(later)

    cautious = stays and reading is not Reading.LIKELIEST
    return max(sound, key=lambda one: (not one.name, undisturbed(one) if cautious else (), -one.fitted))


def _one_of(group: _Sites, groups: list[_Sites]) -> _Sites:
    if group.count > 1:
        group.count -= 1
        group = replace(group, count=1, seen=list(group.seen), inspected=dict(group.inspected))
        groups.append(group)
    return group


def _part(aircraft: Aircraft, group: _Sites, end: int, failed: bool, in_place: bool) -> Part:
    usage, fitted = aircraft.usage, group.fitted
    sound = max(end - failed, fitted)
    origin = usage.equivalent(fitted)
    corners = sorted({fitted, sound, *(flights for flights in usage.flights if fitted < flights < sound)})
    looks = tuple(
        Look(
            seen.flights - fitted,
            usage.equivalent(seen.flights) - origin,
            seen.method,
            seen.result == "crack",
            seen.size,
        )
        for seen in group.seen
        if seen.flights <= sound and seen.result != "failure"
    )
    history = History(
        group.repaired,
        tuple(flights - fitted for flights in corners),
        tuple(usage.equivalent(flights) - origin for flights in corners),
        looks,
        usage.equivalent(sound + 1) - usage.equivalent(sound) if failed else None,
    )
    return Part(aircraft.tail, group.name, fitted, group.count, in_place, history, dict(group.inspected))
