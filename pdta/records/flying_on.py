"""Moves an aircraft's recorded time on to that of a new finding."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pdta.errors import InputError
from pdta.records.aircraft_table import age_column
from pdta.tables.appending import spell, with_cells
from pdta.tables.table import Table

MOST_YEARS = 3.0  # of its flying; a finding that is further ahead, and doubles its age too, has a digit too many


@dataclass(frozen=True)
class FlownOn:
    """The new `cells` of one `row` of the table of aircraft."""

    fleet: Table
    row: int
    flights: float
    cells: dict[str, str]

    def __str__(self) -> str:
        return ", ".join(
            f"{' '.join(self.fleet.found[name].header.split())} {cell}" for name, cell in self.cells.items()
        )

    @property
    def by_hand(self) -> str:
        tail = self.fleet.frame["tail"][self.row]
        return f"{tail} has flown on, so bring {self.fleet.place(self.row)} up to date, to at least: {self}."

    def content(self) -> bytes | None:
        """None for a table that pdta does not write."""
        source = self.fleet.grid.source
        text = source and with_cells(self.fleet, source.text, self.row, self.cells)
        return source.encode(text) if source and text else None


def flown_on(fleet: Table, tail: str, flights: float, hours: float) -> FlownOn | None:
    """None unless the finding is past the aircraft's time. `hours` is NaN unless it was given in hours.

    The other clocks go on at the aircraft's own hours per flight and severity.
    """
    row = int(fleet.frame.index[fleet.frame["tail"] == tail][0])
    was = fleet.frame.loc[row]
    if (more := flights - was["flights"]) <= 0:
        return None
    if was["status"] == "retired" or more > max(was["flights"], MOST_YEARS * was["flights_per_year"]):
        when, total = f"flight {flights:.0f}", f"{was['flights']:.0f} flights"
        if not math.isnan(hours):
            when, total = f"{hours:.10g} h", f"{was['hours']:.10g} hours"
        how = "beyond" if was["status"] == "retired" else "far beyond"
        raise InputError(
            f"Not recorded: {when} is {how} the {total} of {tail}{', which is retired' * (how == 'beyond')}; if that "
            f"is right, first bring its total up to date in {fleet.place(row, age_column(fleet))}"
        )
    hours = round(flights * was["hours_per_flight"], 2) if math.isnan(hours) else hours
    used = (was["equivalent_flights"] + more * was["severity"]) / fleet.scales.get("equivalent_flights", 1.0)
    counts = {name: hours if name in fleet.in_hours else flights for name in ("flights", "hours")}
    written = fleet.grid.rows[fleet.grid.numbers.index(row)]
    cells = {
        name: spell(fleet, count)
        for name, count in (counts | {"equivalent_flights": round(used, 1)}).items()
        if name in fleet.found
        and not math.isnan(count)
        and any(map(str.isdecimal, str(written[fleet.found[name].index :][:1])))
    }
    return FlownOn(fleet, row, flights, cells)
