"""Which planned inspections an aircraft owes."""

from __future__ import annotations

from pdta.inference.parts import Aircraft, parts_of
from pdta.physics.detection import Inspection, Schedule

EARLY = 0.25  # of the interval before it: how early an inspection may be done and still count as the planned one


def next_inspection(schedule: Schedule, flights: int, retire_at: float) -> Inspection | None:
    return next((inspection for inspection in schedule if flights < inspection.flight <= retire_at), None)


def overdue_since(schedule: Schedule, aircraft: Aircraft, sites: int) -> int | None:
    """The earliest planned flight that has passed with some site having no record of its method from about then on."""
    records = [part.inspected for part in parts_of(aircraft, sites) if part.in_place]
    previous: dict[str, int] = {}
    for inspection in schedule:
        if inspection.flight > aircraft.flights:
            break
        for method in inspection.methods:
            earliest = inspection.flight - EARLY * (inspection.flight - previous.get(method.name, 0))
            if min(site.get(method.name, 0) for site in records) < earliest:
                return inspection.flight
            previous[method.name] = inspection.flight
    return None
