"""Checks and cleans the bookings: what is to be done to one aircraft at one location, in place of its plan."""

from __future__ import annotations

import pandas as pd

from pdta.config.names import Names
from pdta.notes import listing
from pdta.records.aircraft_table import by_tail
from pdta.records.rows import look_up, refuse_repeats, resolve_locations
from pdta.tables import columns
from pdta.tables.table import Table

NONE = "none"


def _check_repairs(table: Table, names: Names, repairs: set[str]) -> None:
    rows = table.sound()
    rows = rows[rows["method"].isin(repairs)]
    foreign = [name not in names.repairs.get(place, ()) for place, name in rows[["location", "method"]].to_numpy()]
    table.refuse(
        pd.Series(foreign, rows.index, bool),
        "method",
        lambda row: f"{row['location']} has no repair {row['method']!r}; add it to that location's `repairs`",
    )
    refuse_repeats(table, rows[["tail", "location", "flights", "date"]], "method", "a site gets one repair at a time")


def bookings(table: Table, names: Names, fleet: Table | None) -> pd.DataFrame:
    """`method` is "" where nothing is booked. `flights` is NaN in a row that goes by its date."""
    frame = table.frame
    resolve_locations(table, names)
    repairs = {name for own in names.repairs.values() for name in own}
    what = "a method or a repair" if repairs else "a method"
    table.resolve("method", {*names.methods, *repairs, NONE}, f"{what} in the config, nor `none`")
    _check_repairs(table, names, repairs - set(names.methods))
    nothing = (frame["method"] == NONE) & (NONE not in names.methods)
    if fleet is not None:
        known = by_tail(table, fleet)
        gone = frame["tail"].isin(known.index[known["status"] == "retired"])
        gone |= frame["flights"] > look_up(frame["tail"], known["retire_at"])
        if tails := sorted(set(frame["tail"][gone & ~nothing])):
            table.problems.warn(f"{table.name}: bookings after the retirement of {listing(tails)} play no part.")
    rows = table.sound()
    timeless = rows["flights"].isna() & (rows["date"] == "") & ~nothing[rows.index]
    table.refuse(timeless, None, "it does not say when; give the aircraft's flights or hours, or a date")
    rows, place = table.sound(), ["tail", "location"]
    booked = (~nothing[rows.index]).groupby([rows[name] for name in place]).transform("any")
    table.refuse(
        nothing[rows.index] & booked.astype(bool),
        "method",
        lambda row: f"`none` contradicts the other bookings of {row['tail']} at {row['location']}; delete it or them",
    )
    frame.loc[frame["flights"].notna() | nothing, "date"] = ""
    refuse_repeats(table, table.sound()[columns.BOOKINGS.names], None, "book it once")
    frame.loc[nothing, "method"] = ""
    return table.sound()[columns.BOOKINGS.names].sort_values(columns.BOOKINGS.names, ignore_index=True)
