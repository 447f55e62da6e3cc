"""An aircraft's findings at one location, sorted into the history of each part that was ever fitted there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from pdta.physics.detection import Method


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


@dataclass(frozen=True)
class Part:
    """`count` like sites share this history. A part that is `in_place` is still on the aircraft."""

    tail: str
    site: str
    fitted: int
    count: int
    in_place: bool
    history: History


@dataclass(eq=False)
class _Track:
    """Sites that have had the same history so far."""

    name: str
    count: int
    fitted: int = 0
    repaired: bool = False
    seen: list[Finding] = field(default_factory=list)

    @property
    def known_size(self) -> float | None:
        """The size of a crack that was found here and is still in, 0 if unmeasured; None if there is none."""
        cracks = [finding.size or 0.0 for finding in self.seen if finding.result == "crack"]
        return cracks[-1] if cracks else None


def parts_of(aircraft: Aircraft, sites: int) -> list[Part]:
    names = sorted({finding.site for finding in aircraft.findings} - {""}) if sites > 1 else []
    tracks = [_Track(name, 1) for name in names]
    if sites > len(names):
        tracks.append(_Track("", sites - len(names)))
    parts = []
    for flights, same_flight in groupby(sorted(aircraft.findings, key=_order), key=lambda finding: finding.flights):
        for _, inspection in groupby(same_flight, key=lambda finding: finding.method):
            _assign(list(inspection), tracks, sites)
        for track in tracks:
            today = [finding for finding in track.seen if finding.flights == flights]
            failed = any(finding.result == "failure" for finding in today)
            if failed or any(finding.action == "repair" for finding in today):
                parts.append(_part(aircraft, track, flights, failed, in_place=False))
                track.fitted, track.repaired, track.seen = flights, True, []
    return parts + [_part(aircraft, track, aircraft.flights, False, in_place=True) for track in tracks]


def _order(finding: Finding) -> tuple[int, str, bool, bool, float]:
    """Within one inspection: named sites, then unnamed cracks from the largest down, and last a clear for the rest."""
    method = finding.method.name if finding.method else ""
    return finding.flights, method, not finding.site, finding.result == "clear", -(finding.size or 0.0)


def _assign(inspection: Sequence[Finding], tracks: list[_Track], sites: int) -> None:
    covered: list[_Track] = []
    for finding in inspection:
        left = [track for track in tracks if track not in covered]
        if finding.site and sites > 1:
            chosen = [track for track in tracks if track.name == finding.site]
        elif finding.result == "clear":
            chosen = left
        else:
            chosen = [_likeliest(left or tracks, tracks)]
        for track in chosen:
            track.seen.append(finding)
        covered += chosen


def _likeliest(left: list[_Track], tracks: list[_Track]) -> _Track:
    """Where a crack with no site is taken to be: at the largest crack left in, else at a site as built."""
    track = max(left, key=lambda one: (one.known_size is not None, not one.name, one.known_size or 0.0, -one.fitted))
    if track.count > 1:
        track.count -= 1
        track = replace(track, count=1, seen=list(track.seen))
        tracks.append(track)
    return track


def _part(aircraft: Aircraft, track: _Track, end: int, failed: bool, in_place: bool) -> Part:
    usage, fitted = aircraft.usage, track.fitted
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
        for seen in track.seen
        if seen.flights <= sound and seen.result != "failure"
    )
    history = History(
        track.repaired,
        tuple(flights - fitted for flights in corners),
        tuple(usage.equivalent(flights) - origin for flights in corners),
        looks,
        usage.equivalent(sound + 1) - usage.equivalent(sound) if failed else None,
    )
    return Part(aircraft.tail, track.name, fitted, track.count, in_place, history)
