"""The methods that a location may meet outside its plans and findings."""

from __future__ import annotations

from pdta.records.inputs import Inputs


def bookable_methods(inputs: Inputs, location: str) -> set[str]:
    """Those that are booked there, or that the programme may book."""
    names, table = set(inputs.config.programme_tasks(location)), inputs.bookings
    if table is not None:
        names |= set(table.loc[table["location"] == location, "method"])
    return names & set(inputs.config.methods)
