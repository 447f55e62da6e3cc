"""Checks and cleans the table of aircraft, and holds the other tables against each tail's own time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdta.config.names import Names
from pdta.notes import listing
from pdta.records.rows import in_order, look_up, refuse_repeats
from pdta.spelling import fold, in_yaml, quote
from pdta.tables import columns
from pdta.tables.clues import clock_of
from pdta.tables.headers import CHOSEN
from pdta.tables.table import Table, meanings_of

# An aircraft that is only out of service for now may fly again, so it keeps its risk.
STATUSES = {
    "active": "flying, in service, operational, current, serviceable, unserviceable, airworthy, available, FMC, PMC, "
    "NMC, AOG, depot, in depot, PDM, maintenance, in maintenance, overhaul, grounded, stored, storage, in storage",
    "retired": "withdrawn, withdrawn from use, WFU, scrapped, written off, struck off, struck off charge, stricken, "
    "decommissioned, disposed, destroyed, crashed, lost, attrited, museum, torn down, teardown",
}
EMPTY = "the cell is empty; fill it in or delete the row"
ODD_FLIGHT = 8.0  # times longer or shorter than the baseline flight: more than trainers and patrols of one type differ
HARD_SEVERITY = 1.3  # with a Paris exponent of 3, the growth of a stress about a tenth higher
ODD_SEVERITY = 6.0  # times more or less than the baseline: short of a slipped digit, beyond what roles differ by
MOST_PEAK_FACTOR = 5.0  # far past ultimate load, so a percentage or a stress


def aircraft(table: Table, names: Names, words: Mapping[str, str], hours_per_flight: float | None) -> pd.DataFrame:
    """Every count comes out in the tail's own flights, and `severity` per flight."""
    frame = table.frame
    if frame.empty:
        table.problems.error(f"{table.name}: there are no aircraft under the header; add them, or remove `fleet`")
    tails = frame.loc[frame["tail"] != "", "tail"]
    refuse_repeats(table, tails.map(str.casefold).to_frame(), "tail", "list each aircraft once")
    table.resolve("plan", {plan for plans in names.plans.values() for plan in plans}, "a plan of any location")
    _status(table, words)
    _age(table, hours_per_flight)
    for name in ("flights_per_year", "retire_at"):
        in_own_flights(table, name, frame["hours_per_flight"])
    _ask_for_units(table)
    frame.loc[frame["status"] == "retired", "flights_per_year"] = frame["flights_per_year"].fillna(0.0)
    table.refuse(frame["flights_per_year"].isna(), "flights_per_year", EMPTY)
    table.refuse(frame["retire_at"] == 0, "retire_at", "it must be above 0; leave it empty for no retirement")
    _peak_factor(table, names, _severity(table, hours_per_flight))
    return in_order(table, columns.AIRCRAFT.names)


def in_own_flights(table: Table, column: str, hours_per_flight: pd.Series) -> None:
    """The reader took hours at the study's `hours_per_flight`; each row's tail has its own."""
    flights = table.hours(column) / hours_per_flight
    whole = column in table.found and table.found[column].match.column.quantity == "flights"
    table.frame[column] = (flights.round() if whole else flights.round(9)).fillna(table.frame[column])


def _status(table: Table, words: Mapping[str, str]) -> None:
    typed, meanings = table.frame["status"], meanings_of(STATUSES, words)
    unknown = sorted(word for word in typed.unique() if word and (fold(word) or word) not in meanings)
    table.frame["status"] = typed.map(lambda word: meanings.get(fold(word) or word, "active")).astype(str)
    if unknown:
        table.unexplained |= {word: list(STATUSES) for word in unknown}
        line = ", ".join(f"{in_yaml(word)}: active|retired" for word in unknown[:10])
        table.problems.warn(
            f"{table.name}: aircraft with the status {listing(map(quote, unknown))} are taken to fly on. To settle "
            f"it, paste this beside the file in the config and keep one meaning for each: words: {{{line}}}"
        )


def _age(table: Table, baseline: float | None) -> None:
    frame = table.frame
    hours = table.hours("flights").fillna(table.hours("hours"))
    flights = frame["flights"].where(table.hours("flights").isna())
    flights = _unless_overruled(table, flights, hours, baseline)
    column = age_column(table)
    unread = frame.index.isin({row for row, name in table.blamed if name in ("flights", "hours")})
    table.refuse(flights.isna() & hours.isna() & ~unread, column, EMPTY)
    lopsided = ((flights == 0) & (hours > 0)) | ((flights > 0) & (hours == 0))
    table.refuse(lopsided, "hours", "one of flights and hours is 0 and the other is not; correct it, or leave it empty")
    own, stated = (hours / flights).where(~lopsided), frame["hours_per_flight"]
    # A stated length of flight gives way to the totals, unless they differ from it only by rounding.
    own = own.mask((hours / stated - flights).abs() <= 0.5).fillna(stated).fillna(baseline or np.nan)
    cause = "these are hours; set hours_per_flight at the top of the config, or give flights"
    if (flights.isna() & hours.notna() & own.isna()).any():
        table.problems.error(f"{table.place(table.grid.header_number, 'hours')}: {cause}")
    if baseline and (flights.notna() & hours.notna()).any():
        lacking = (flights.isna() != hours.isna()) & stated.isna() & (flights.fillna(hours) > 0)
        if lacking.any():
            table.problems.warn(
                f"{table.name}: only one of flights and hours is given for {listing(sorted(frame['tail'][lacking]))}, "
                f"so the study's {baseline:g} hours per flight were used there. Fill in the other."
            )
    frame["hours_per_flight"], frame["flights"] = own, flights.fillna((hours / own).round())
    frame["hours"] = hours.fillna((frame["flights"] * own).round(9))
    table.blamed.update((row, column) for row in frame.index[frame["flights"].isna()])
    if baseline and (odd := _is_odd(own, baseline)).any():
        table.problems.warn(
            f"{table.name}: the flights of {listing(sorted(frame['tail'][odd]))} last about {own[odd].median():.3g} "
            f"hours, against the study's {baseline:g}. Check that the columns of flights and hours are both totals."
        )


def _unless_overruled(table: Table, flights: pd.Series, hours: pd.Series, baseline: float | None) -> pd.Series:
    """Where the config chooses the column of hours alone, flights that cannot go with those hours are not used."""
    chosen = {name for name, place in table.found.items() if place.match.rank == CHOSEN}
    if not baseline or "flights" not in table.found or "flights" in chosen or "hours" not in chosen:
        return flights
    if not _is_odd(hours / flights, baseline).mean() > 0.5:
        return flights
    header = quote(table.found.pop("flights").header)
    table.problems.warn(f"{table.name}: {header} does not fit the hours that `columns:` names, and was not used.")
    return flights * np.nan


def _is_odd(hours_per_flight: pd.Series, baseline: float) -> pd.Series:
    return (hours_per_flight > baseline * ODD_FLIGHT) | (hours_per_flight < baseline / ODD_FLIGHT)


def _counts_flights(table: Table) -> bool:
    return "flights" in table.found and "flights" not in table.in_hours


def age_column(table: Table) -> str:
    return "flights" if "flights" in table.found else "hours"


def _ask_for_units(table: Table) -> None:
    if "hours" not in table.found and "flights" not in table.in_hours:
        return
    retire_at, rate = table.found.get("retire_at"), table.found["flights_per_year"]
    bare = table.frame["retire_at"].notna() & table.hours("retire_at").isna()
    plainly_flights = retire_at and retire_at.match.rank == 0 and _counts_flights(table)
    if retire_at and not retire_at.match.unit and not clock_of(retire_at.header) and not plainly_flights and bare.any():
        table.problems.warn(
            f"{table.name} gives ages in hours, but retire_at was read as flights. "
            "Head it `retire_at (hours)` or `retire_at (flights)` to say which it is."
        )
    is_said = rate.match.unit or clock_of(rate.header) or (rate.match.rank == CHOSEN and _counts_flights(table))
    if not is_said and table.hours("flights_per_year").isna().any():
        table.problems.warn(
            f"{table.name} gives ages in hours, but {quote(rate.header)} was read as flights per year. "
            "Head it `hours per year` or `flights per year` to say which it is."
        )


def _severity(table: Table, baseline: float | None) -> pd.Series:
    """Makes it per flight. Returns the greater of the past's and the future's, on the table's own clock."""
    frame, column = table.frame, "equivalent_flights"
    used, new = frame[column], frame["flights"] == 0
    table.refuse(new & (used > 1), column, "the aircraft has not flown, so it must be 0; correct it")
    table.refuse((frame["flights"] > 0) & (used == 0), column, "it must be above 0; correct it, or leave it empty")
    per_hour = baseline and (column in table.in_hours or not _counts_flights(table))
    scale = frame["hours_per_flight"] / baseline if per_hour and baseline else 1.0
    past = (used / frame["flights"]).where(~new)
    blank = frame["severity"].isna() & past.isna()
    if blank.any() and not blank.all():
        table.problems.warn(f"{table.name}: severity is empty in {blank.sum()} of {len(blank)} rows; 1 was used there.")
    frame["severity"] = (frame["severity"].mask(blank, 1.0) * scale).fillna(past)
    frame[column] = used.where(~new)
    question_severity(table, pd.concat([past / scale, frame["severity"] / scale]))
    return frame["severity"].clip(lower=past) / scale


def question_severity(table: Table, severity: pd.Series) -> None:
    odd = severity[(severity > ODD_SEVERITY) | ((severity > 0) & (severity < 1 / ODD_SEVERITY))]
    if not odd.empty:
        tails = listing(sorted(set(table.frame["tail"][odd.index]) - {""})) or "some rows"
        table.problems.warn(
            f"{table.name}: the usage of {tails} is about {odd.median():.3g} times as severe as the baseline. "
            "Check that severity is a factor such as 1.2, and that equivalent time is in full, not an index."
        )


def _peak_factor(table: Table, names: Names, severity: pd.Series) -> None:
    frame = table.frame
    cause = "it multiplies the peak stress; write 1.15 for 15% more"
    table.refuse(frame["peak_factor"] > MOST_PEAK_FACTOR, "peak_factor", cause)
    hard = frame["peak_factor"].isna() & (severity >= HARD_SEVERITY) & (frame["status"] != "retired")
    if hard.any() and names.stressed:
        table.problems.assume(
            f"{table.name}: severity is {HARD_SEVERITY:g} or more with no peak_factor for "
            f"{listing(sorted(frame['tail'][hard]))}. Severity only makes cracks grow faster. If these aircraft also "
            "meet higher loads, their risk is understated; give each a `peak_factor`, or 1 to confirm that they do not."
        )
    frame["peak_factor"] = frame["peak_factor"].fillna(1.0)


def by_tail(table: Table, fleet: Table) -> pd.DataFrame:
    """Respells the tails and turns hours into each one's flights. Returns the aircraft by tail, with their `row`."""
    known = fleet.frame.assign(row=fleet.frame.index)[~fleet.frame["tail"].map(str.casefold).duplicated()]
    known = known.set_index("tail")
    table.resolve("tail", known.index, f"a tail in {fleet.name}")
    in_own_flights(table, "flights", look_up(table.frame["tail"], known["hours_per_flight"]))
    return known


def typed_hours(table: Table) -> dict[tuple[str, int], float]:
    """The hours as they were typed, by tail and flights, for results to give them back so."""
    rows = table.frame[["tail", "flights"]].assign(hours=table.hours("flights")).dropna().sort_values("hours")
    return {(tail, int(flights)): hours for tail, flights, hours in rows.to_numpy().tolist()}


def against_aircraft(table: Table, fleet: Table | None) -> None:
    """Known tails, and no record from flights that the aircraft has not flown."""
    if fleet is None:
        return
    known, hours = by_tail(table, fleet), table.hours("flights")

    def beyond(row: Any) -> str:
        entry = known.loc[row["tail"]]
        when, total, column = f"flight {row['flights']:.0f}", f"{entry['flights']:.0f} flights", age_column(fleet)
        if not np.isnan(hours[row.name]):
            when, total = f"{hours[row.name]:.10g} h", f"{entry['hours']:.10g} hours"
            column = "hours" if "hours" in fleet.found else column
        return (
            f"{when} is beyond the {total} of {row['tail']}; if it has flown on, first bring its total up to date in "
            f"{fleet.place(entry['row'], column)}"
        )

    if fleet.is_final:
        table.refuse(table.frame["flights"] > look_up(table.frame["tail"], known["flights"]), "flights", beyond)
    retire_at = look_up(table.frame["tail"], known["retire_at"])
    table.refuse(
        table.frame["flights"] > retire_at,
        "flights",
        lambda row: (
            f"flight {row['flights']:.0f} is after the retirement of {row['tail']} at {retire_at[row.name]:.0f};"
            f" correct it, or {fleet.place(known['row'][row['tail']], 'retire_at')}"
        ),
    )


def check_dates(table: Table, strict: bool = False) -> None:
    """Time that runs backwards. In a log of flights it is only warned of, since there the dates play no other part."""
    rows = table.sound()
    rows = rows[rows["date"] != ""].sort_values(["date", "flights"])
    most = rows.groupby("tail")["flights"].cummax()
    if not (back := rows["flights"] < most).any():
        return
    ahead = rows.index.to_series().where(~back).groupby(rows["tail"]).ffill().astype(int)
    hours = table.hours("flights")

    def count(row: int) -> str:
        return f"{rows['flights'][row]:.0f} flights" if np.isnan(hours[row]) else f"{hours[row]:.10g} h"

    def cause(row: int) -> str:
        return (
            f"time runs backwards: {rows['tail'][row]} has {count(row)} on {rows['date'][row]}, but had "
            f"{count(ahead[row])} on {rows['date'][ahead[row]]} ({table.place(ahead[row]).rpartition(', ')[2]}); "
            f"correct one, or add `ignore: [{in_yaml(table.found['date'].header)}]` if the dates cannot be trusted"
        )

    if strict or hours.notna().any():
        table.refuse_rows(rows.index[back], "flights", cause)
    else:
        table.problems.warn(f"{table.place(first := rows.index[back][0])}: {cause(first)}.")
