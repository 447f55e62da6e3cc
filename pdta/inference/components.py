"""A serialised component's own record, joined from those of the aircraft that it has been on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pdta.inference.parts import Aircraft, Finding
from pdta.inference.usage import Stint, Usage

Findings = Mapping[tuple[str, str], Sequence[Finding]]  # by tail and serial, at the aircraft's flights


@dataclass(frozen=True)
class Fitting:
    """From its `flights` on, the aircraft has this serial, which had flown at least `prior` flights by then."""

    serial: str
    tail: str
    flights: int
    prior: float = 0


def components_of(
    fleet: Mapping[str, Aircraft], findings: Findings, fittings: Sequence[Fitting], hours_per_flight: float | None
) -> tuple[list[Aircraft], dict[str, Aircraft]]:
    """Every component, and by tail the last that each aircraft got. Each serial's `fittings` must be in order.

    An aircraft with no fitting at 0 starts with an original that has no serial.
    """
    changes: dict[str, list[int]] = defaultdict(list)
    careers: dict[str, list[Fitting]] = defaultdict(list)
    for fitting in fittings:
        changes[fitting.tail].append(fitting.flights)
        careers[fitting.serial].append(fitting)
    originals = [[Fitting("", tail, 0)] for tail in fleet if 0 not in changes[tail]]
    every, last = [], {}
    for career in (*originals, *careers.values()):
        removals = [min((at for at in changes[one.tail] if at > one.flights), default=None) for one in career]
        every.append(_joined(fleet, findings, career, removals, hours_per_flight))
        if removals[-1] is None:
            last[career[-1].tail] = every[-1]
    return every, last


def _joined(
    fleet: Mapping[str, Aircraft],
    seen: Findings,
    career: Sequence[Fitting],
    removals: Sequence[int | None],
    baseline: float | None,
) -> Aircraft:
    corners: dict[float, float] = {0.0: 0.0}
    stints: list[Stint] = []
    findings: list[Finding] = []
    flights, used = 0, 0.0
    for fitting, removal in zip(career, removals, strict=True):
        aircraft, first = fleet[fitting.tail], fitting.flights
        usage, (own,) = aircraft.usage, aircraft.usage.stints
        if (prior := round(fitting.prior) - flights) > 0:  # flown outside the records, so taken as baseline flights
            stints.append(Stint(flights, hours_per_flight=baseline or own.hours_per_flight))
            flights, used = flights + prior, used + prior
            corners[flights] = used
        last, offset = max(aircraft.flights if removal is None else removal, first), first - flights
        stints.append(replace(own, start=flights, offset=offset))
        for corner in (*(at for at in usage.flights if first < at < last), last):
            corners[corner - offset] = used + usage.equivalent(corner) - usage.equivalent(first)
        findings += [
            replace(one, flights=one.flights - offset)
            for one in seen.get((fitting.tail, fitting.serial), ())
            if first <= one.flights <= last
        ]
        flights, used = last - offset, corners[last - offset]
    joined = Usage(usage.severity, tuple(corners), tuple(corners.values()), tuple(stints))
    return Aircraft(aircraft.tail, flights, joined, tuple(findings), fitting.serial)
