"""When an aircraft's work comes due, and what it owes. Flights are those of what carries the location."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from pdta.inference.attribution import parts_of
from pdta.inference.parts import Aircraft
from pdta.physics.detection import Inspection, Schedule, schedule_of, tasks_of

EARLY = 0.25  # of the interval before it: how early an inspection may be done and still count as the planned one


def retimed(schedule: Schedule, flights: Iterable[int]) -> Schedule:
    """The same work at other flights. What then falls on one flight is one inspection."""
    moved: dict[int, Inspection] = {}
    for one, flight in zip(schedule, flights, strict=True):
        moved[flight] = _joined(moved[flight], one) if flight in moved else replace(one, flight=flight)
    return tuple(moved[flight] for flight in sorted(moved))


def _joined(first: Inspection, second: Inspection) -> Inspection:
    methods = tuple(sorted({*first.methods, *second.methods}, key=lambda method: method.name))
    return Inspection(first.flight, methods, second.replacement or first.replacement)


def overdue_since(schedule: Schedule, aircraft: Aircraft, sites: int, most_early: float = float("inf")) -> int | None:
    """The earliest flight of the schedule that has passed with some site having no record of it from about then on.

    A site whose part has since been replaced owes no inspection of the part before.
    """
    records = [part for part in parts_of(aircraft, sites) if part.in_place]
    previous: dict[str, int] = {}
    for flight, task in tasks_of(schedule):
        if flight > aircraft.flights:
            break
        name = task if isinstance(task, str) else task.name
        owing = [part for part in records if isinstance(task, str) or not 0 < part.replaced >= flight]
        earliest = flight - min(EARLY * (flight - previous.get(name, 0)), most_early)
        if any(part.inspected.get(name, -1) < earliest for part in owing):
            return flight
        previous[name] = flight
    return None


def still_to_do(inspection: Inspection, aircraft: Aircraft, sites: int) -> Inspection | None:
    """Of what is booked for the aircraft's present flights, that which has no record there yet."""
    left = (
        task
        for task in tasks_of((inspection,))
        if overdue_since(schedule_of([task]), aircraft, sites, most_early=0) is not None
    )
    return next(iter(schedule_of(left)), None)
