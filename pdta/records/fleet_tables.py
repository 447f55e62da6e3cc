"""Checks and cleans the tables that record aircraft: the fleet, its findings and its usage."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pdta.config.names import Names
from pdta.spelling import fold, quote
from pdta.tables import columns
from pdta.tables.clues import clock_of
from pdta.tables.columns import Kind
from pdta.tables.table import Table, meanings_of
from pdta.tables.units import CLOCKS
from pdta.tables.unused import Known

RESULTS = {
    "clear": "NCF, no crack, no cracks, no crack found, no cracks found, no crack detected, not cracked, uncracked, "
    "pass, passed, OK, nil, negative, clean, NFF, no fault found, no finding, no findings, no defect, no defects, "
    "no defect found, no indication, not detected, nothing found, satisfactory, sat, serviceable",
    "crack": "cracked, cracks, crack found, cracks found, crack detected, detected, found, hit, positive",
    "failure": "fracture, fractured, broken, ruptured, structural failure",
}
ACTIONS = {
    "repair": "repaired, replace, replaced, rework, reworked, reamed, oversized",
    "none": "no action, watch, watched, monitor, monitored, left in, use as is",
    "retire": "retired, withdrawn, written off",
}
USUAL_ACTION = {"clear": "none", "crack": "repair", "failure": "retire"}


def known_words(names: Names, own: Mapping[str, str]) -> Known:
    return {
        "location": {fold(name): name for name in names.plans},
        "method": {fold(name): name for name in names.methods},
        "result": meanings_of(RESULTS, own),
        "action": meanings_of(ACTIONS, own),
    }


def _look_up(keys: pd.Series, numbers: Mapping[str, Any] | pd.Series) -> pd.Series:
    """Always numbers. With pyarrow, `map` alone keeps the type of text if it finds no key."""
    return keys.astype(object).map(numbers).astype(float)


def in_order(table: Table, names: list[str]) -> pd.DataFrame:
    """Sorted by every column, so that the order of rows in the file plays no part."""
    rows = table.sound()[names]
    return rows.assign(flights=rows["flights"].astype("int64")).sort_values(names, ignore_index=True)


def empty(kind: Kind) -> pd.DataFrame:
    types = {one.name: "int64" if one.quantity == "flights" else float if one.numeric else str for one in kind.columns}
    return pd.DataFrame(columns=list(types)).astype(types)


def default_severity(table: Table) -> None:
    blank = table.frame["severity"].isna()
    if blank.any() and not blank.all():
        table.problems.warn(f"{table.name}: severity is empty in {blank.sum()} of {len(blank)} rows; 1 was used there.")
    table.frame["severity"] = table.frame["severity"].fillna(1.0)


def _refuse_repeats(table: Table, keys: pd.DataFrame, column: str | None, fix: str) -> None:
    if (again := keys.duplicated()).any():
        first = keys.index.to_series().groupby([keys[name] for name in keys], dropna=False).transform("first")
        table.refuse(again, column, lambda row: f"a duplicate of row {first[row.name]}; {fix}")


def aircraft(table: Table, names: Names) -> pd.DataFrame:
    frame = table.frame
    if frame.empty:
        table.problems.error(f"{table.name}: there are no aircraft under the header; add them, or remove `fleet`")
    tails = frame.loc[frame["tail"] != "", "tail"]
    _refuse_repeats(table, tails.map(str.casefold).to_frame(), "tail", "list each aircraft once")
    table.resolve("plan", {plan for plans in names.plans.values() for plan in plans}, "a plan of any location")
    units = {name: CLOCKS.get(place.match.unit) for name, place in table.found.items()}
    if units["flights"] == "hours" and not units.get("retire_at") and frame["retire_at"].notna().any():
        table.problems.warn(
            f"{table.name} gives ages in hours, but retire_at was read as flights. "
            "Head it `retire_at (hours)` or `retire_at (flights)` to say which it is."
        )
    rate = table.found["flights_per_year"].header
    if units["flights"] == "hours" and not units["flights_per_year"] and not clock_of(rate):
        table.problems.warn(
            f"{table.name} gives ages in hours, but {quote(rate)} was read as flights per year. "
            "Head it `hours per year` or `flights per year` to say which it is."
        )
    table.refuse(frame["retire_at"] == 0, "retire_at", "it must be above 0; leave it empty for no retirement")
    default_severity(table)
    return in_order(table, columns.AIRCRAFT.names)


def _against_aircraft(table: Table, fleet: Table | None) -> None:
    """Known tails, and no record from flights that the aircraft has not flown."""
    if fleet is None:
        return
    known = fleet.frame.assign(row=fleet.frame.index)[~fleet.frame["tail"].map(str.casefold).duplicated()]
    known = known.set_index("tail")
    table.resolve("tail", known.index, f"a tail in {fleet.name}")
    flown = _look_up(table.frame["tail"], known["flights"])
    table.refuse(
        table.frame["flights"] > flown,
        "flights",
        lambda row: (
            f"flight {row['flights']:.0f} is beyond the {flown[row.name]:.0f} flights of {row['tail']}; if it "
            f"has flown on, first bring its total up to date in {fleet.place(known['row'][row['tail']], 'flights')}"
        ),
    )
    retire_at = _look_up(table.frame["tail"], known["retire_at"])
    table.refuse(
        table.frame["flights"] > retire_at,
        "flights",
        lambda row: (
            f"flight {row['flights']:.0f} is after the retirement of {row['tail']} at {retire_at[row.name]:.0f};"
            f" correct it, or {fleet.place(known['row'][row['tail']], 'retire_at')}"
        ),
    )


def findings(table: Table, names: Names, fleet: Table | None, words: Mapping[str, str]) -> pd.DataFrame:
    frame = table.frame
    if len(names.plans) == 1:
        frame["location"] = frame["location"].replace("", next(iter(names.plans)))
    table.refuse(frame["location"] == "", "location", f"no location is given; name one of {', '.join(names.plans)}")
    table.resolve("location", names.plans, "a location in the config")
    table.resolve("method", names.methods, "a method in the config")
    table.translate("result", RESULTS, words)
    table.translate("action", ACTIONS, words)
    _against_aircraft(table, fleet)
    _check_each_finding(table)
    # One spelling for each site, whichever row comes first.
    spellings = {site.casefold(): site for site in sorted(frame["site"].unique(), reverse=True)}
    frame["site"] = frame["site"].map(lambda site: spellings[site.casefold()]).astype(str)
    _check_sites(table, names)
    _check_retirements(table, fleet)
    return in_order(table, columns.FINDINGS.names)


def _check_each_finding(table: Table) -> None:
    frame = table.frame
    clear, failure, below = frame["result"] == "clear", frame["result"] == "failure", frame.get("below", False)
    frame.loc[clear & (below | (frame["crack_size"] == 0)), "crack_size"] = math.nan
    size = frame["crack_size"]
    table.refuse(clear & size.notna(), "crack_size", "a clear result has a crack size; correct one or the other")
    table.refuse(size.notna() & below, "crack_size", "a crack needs a measured size, not a bound; or leave it empty")
    table.refuse(size == 0, "crack_size", "a crack cannot have size 0; leave the cell empty if it was not measured")
    table.refuse(clear & (frame["method"] == ""), "method", "a clear result needs the method that looked; name it")
    table.refuse(
        failure & (frame["action"] == "none"), "action", "a failed part cannot stay in; write repair or retire"
    )
    table.refuse(failure & (frame["flights"] == 0), "flights", "nothing fails before its first flight; correct it")
    frame["action"] = frame["action"].where(frame["action"] != "", frame["result"].map(USUAL_ACTION)).astype(str)


def _check_sites(table: Table, names: Names) -> None:
    rows = table.sound()
    sites = _look_up(rows["location"], names.sites)
    look = ["tail", "location", "flights", "method"]
    # Cracks with no site may be different holes, unless their rows are alike in everything.
    loose = (rows["site"] == "") & (rows["result"] != "clear") & (sites != 1)
    _refuse_repeats(table, rows[loose], None, "delete one, or give each crack its own site")
    _refuse_repeats(table, rows.loc[~loose, [*look, "site"]], None, "one inspection of a site has one row")
    rows = table.sound()
    sites = sites[rows.index]
    named = rows[rows["site"] != ""].drop_duplicates(["tail", "location", "site"])
    table.refuse(
        named.groupby(["tail", "location"]).cumcount() >= sites[named.index],
        "site",
        lambda row: (
            f"{row['tail']} has more named sites than the {sites[row.name]:.0f} of {row['location']}; "
            f"check the spelling of {quote(row['site'])}, or raise `sites` in the config"
        ),
    )
    single = table.sound()
    single = single[(single["site"] != "") | (single["result"] != "clear")]
    table.refuse(
        single.groupby(look).cumcount() >= sites[single.index],
        None,
        lambda row: (
            f"this inspection has more results than the {sites[row.name]:.0f} sites of {row['location']}; "
            "delete the spare rows, or raise `sites` in the config"
        ),
    )


def _check_retirements(table: Table, fleet: Table | None) -> None:
    rows = table.sound()
    retired = rows[rows["action"] == "retire"].sort_values("flights").drop_duplicates("tail")
    retired = retired.assign(row=retired.index).set_index("tail")
    table.refuse(
        rows["flights"] > _look_up(rows["tail"], retired["flights"]),
        "flights",
        lambda row: (
            f"this is after row {retired['row'][row['tail']]} retired {row['tail']} at flight "
            f"{retired['flights'][row['tail']]:.0f}; if the aircraft flew on, make the action there repair"
        ),
    )
    if fleet is not None:
        flew_on = fleet.frame["flights"] > _look_up(fleet.frame["tail"], retired["flights"])
        if tails := sorted(fleet.frame.loc[flew_on, "tail"]):
            table.problems.warn(
                f"{table.name} retires {len(tails)} aircraft ({', '.join(tails[:10])}) that have more flights in "
                f"{fleet.name}. They count as retired; for any that still flies, make the action repair."
            )


def usage(table: Table, names: Names, fleet: Table | None) -> pd.DataFrame:
    table.resolve("location", names.plans, "a location in the config")
    _against_aircraft(table, fleet)
    _refuse_repeats(table, table.sound()[["tail", "location", "flights"]], None, "give each reading once")
    rows = table.sound().sort_values("flights")
    before = rows.groupby(["tail", "location"])["equivalent_flights"].shift(fill_value=0)
    new = rows["flights"] == 0
    column = "equivalent_flights"
    table.refuse(new & (rows[column] > 0), column, "it must be 0 at flight 0; correct it")
    table.refuse(
        ~new & (rows[column] <= before),
        column,
        lambda row: (
            f"{row[column]:g} is no more than the {before[row.name]:g} that {row['tail']} had at fewer "
            "flights; both columns are cumulative and must increase"
        ),
    )
    return in_order(table, columns.USAGE.names)
