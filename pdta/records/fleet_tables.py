"""Checks and cleans the tables that record an aircraft's past: its findings and its usage."""

from __future__ import annotations

import math
from collections.abc import Mapping

import pandas as pd

from pdta.config.names import Names
from pdta.config.schema import MEANINGS
from pdta.notes import listing
from pdta.records.aircraft_table import against_aircraft, check_dates
from pdta.records.log_entries import fill_methods, heed_notes, question_repairs, settle_sites
from pdta.records.rows import in_order, look_up, refuse_repeats, resolve_locations
from pdta.spelling import fold, in_yaml, quote
from pdta.tables import columns
from pdta.tables.table import Table, meanings_of
from pdta.tables.unused import SAME_CLOCK, Known

# Not among them, since each could mean two things: fail, ND, N/I, NC, indication.
RESULTS = {
    "clear": "NCF, no crack, no cracks, no crack found, no cracks found, no crack detected, not cracked, uncracked, "
    "pass, passed, OK, nil, negative, clean, NFF, no fault found, no finding, no findings, no defect, no defects, "
    "no defect found, no indication, not detected, nothing found, satisfactory, sat, serviceable, satis, NDF, NDN, "
    "NAD, NRI, NSD, no defects found, no defects noted, no defect noted, no defects detected, no apparent defect, "
    "no apparent defects, no indications, no indications found, no indications noted, no relevant indication, "
    "no relevant indications, no recordable indications, no reportable indications, no crack indication, "
    "no crack indications, no cracks noted, no cracks detected, no cracking, no faults found, nil defects, "
    "nil cracks, nil found, nil findings, none found, crack free, defect free",
    "crack": "cracked, cracks, crack found, cracks found, crack detected, detected, found, hit, positive",
    "failure": "fracture, fractured, broken, ruptured, structural failure",
    "replace": "new part, new part fitted, new wing",
    "skip": "skipped, not inspected, not insp, not examined, not done, no access, not due, not required, "
    "not applicable, deferred",
}
ACTIONS = {
    "repair": "repaired, rework, reworked, reamed, oversized",
    "replace": "replaced, new part, new part fitted, new wing",
    "none": "no action, watch, watched, monitor, monitored, left in, use as is",
    "retire": "retired, withdrawn, written off",
}
USUAL_ACTION = {"clear": "none", "crack": "repair", "failure": "retire", "replace": "replace"}
REPAIR_OR_NEW_PART = ("replace", "replaced")


def known_words(names: Names, own: Mapping[str, str]) -> Known:
    return {
        "location": {fold(name): name for name in names.plans},
        "method": {fold(name): name for name in names.methods},
        "result": meanings_of(RESULTS, own),
        "action": {word: "repair" for _, word in _repair_words(names, own)} | meanings_of(ACTIONS, own),
    }


def _repair_words(names: Names, own: Mapping[str, str]) -> dict[tuple[str, str], str]:
    """The repair that a folded word names at a location. A meaning such as `replace` stays pdta's own."""
    known = {(place, fold(name)): name for place, listed in names.repairs.items() for name in listed}
    explained = {fold(word) for word in own}
    return {key: name for key, name in known.items() if key[1] not in explained} | {
        (place, fold(word) or word): name
        for word, name in own.items()
        for place, listed in names.repairs.items()
        if name in listed and name not in MEANINGS
    }


def findings(table: Table, names: Names, fleet: Table | None, words: Mapping[str, str]) -> pd.DataFrame:
    frame = table.frame
    resolve_locations(table, names)
    table.resolve("method", names.methods, "a method in the config")
    if queried := [word for word in frame["result"].unique() if "?" in word and fold(word) and word not in words]:
        table.problems.warn(f"{table.name}: {quote(min(queried))} was read without its question mark. Settle it.")
    table.translate("result", RESULTS, words)
    fill_methods(table, names)
    typed = _read_actions(table, names, words)
    _settle_replacements(table, names, typed, words)
    against_aircraft(table, fleet)
    settle_sites(table, names)
    heed_notes(table)
    question_repairs(table)
    _check_each_finding(table)
    _check_sites(table, names)
    _check_retirements(table, fleet)
    check_dates(table)
    return in_order(table, [*columns.FINDINGS.names, "below", *(["repair"] if frame["repair"].ne("").any() else [])])


def _read_actions(table: Table, names: Names, words: Mapping[str, str]) -> pd.Series:
    """An action that names a repair of its location becomes `repair`, with the name in a column of that name.

    Returns the other actions as they were typed.
    """
    frame, known = table.frame, _repair_words(names, words)
    folded = frame["action"].map({word: fold(word) or word for word in frame["action"].unique()})
    pairs = zip(frame["location"], folded, strict=True)
    frame["repair"] = pd.Series([known.get(pair, "") for pair in pairs], frame.index, str)
    typed = frame["action"].where(frame["repair"] == "", "")
    frame["action"] = frame["action"].where(frame["repair"] == "", "repair")
    others = {name: name for name in known.values() if fold(name) not in meanings_of(ACTIONS, words)}
    table.translate("action", ACTIONS | others, words)
    table.refuse(
        frame["action"].isin(list(others)),
        "action",
        lambda row: f"{row['location']} has no repair {quote(row['action'])}; add it to that location's `repairs`",
    )
    return typed


def _settle_replacements(table: Table, names: Names, typed: pd.Series, words: Mapping[str, str]) -> None:
    """A cracked part that was "replaced" may have got the location's `repair_crack`, usually the worse flaw."""
    frame, explained = table.frame, {fold(word) for word in words}
    unsure = typed.isin([word for word in typed.unique() if fold(word) in set(REPAIR_OR_NEW_PART) - explained])
    flawed = frame["location"].isin(names.flawed_repairs)
    mended = unsure & flawed & frame["result"].isin(["crack", "failure"])
    frame.loc[mended, "action"] = "repair"
    for rows, taken in ((mended, "a repair"), (unsure & flawed & ~mended, "a part as built")):
        if rows.any():
            said = min(typed[rows])
            word = in_yaml(said)
            table.problems.warn(
                f"{table.name}: at {listing(sorted(set(frame['location'][rows])))}, where a repair is unlike a new "
                f"part, {quote(said)} was read as {taken} in {rows.sum()} of {len(rows)} rows. Say which it is beside "
                f"the file in the config: `words: {{{word}: repair}}` or `words: {{{word}: replace}}`."
            )
    new = frame["result"] == "replace"
    cause = "the result is a new part, so the action can only be replace or the name of a repair; leave it empty"
    table.refuse(new & ~frame["action"].isin(["", "replace"]) & (frame["repair"] == ""), "action", cause)
    table.refuse(new & frame["crack_size"].notna(), "crack_size", "a new part has no crack; give that a row of its own")
    frame.loc[new, "method"] = ""


def _check_each_finding(table: Table) -> None:
    frame = table.frame
    clear, failure, below = frame["result"] == "clear", frame["result"] == "failure", frame.get("below", False)
    frame.loc[clear & (below | (frame["crack_size"] == 0)), "crack_size"] = math.nan
    size = frame["crack_size"]
    table.refuse(clear & size.notna(), "crack_size", "a clear result has a crack size; correct one or the other")
    frame["below"] = size.notna() & below  # a crack of at most that size
    table.refuse(size == 0, "crack_size", "a crack cannot have size 0; leave the cell empty if it was not measured")
    table.refuse(clear & (frame["method"] == ""), "method", "a clear result needs the method that looked; name it")
    table.refuse(
        failure & (frame["action"] == "none"), "action", "a failed part cannot stay in; write repair or retire"
    )
    table.refuse(failure & (frame["flights"] == 0), "flights", "nothing fails before its first flight; correct it")
    frame["action"] = frame["action"].where(frame["action"] != "", frame["result"].map(USUAL_ACTION)).astype(str)


def _check_sites(table: Table, names: Names) -> None:
    rows = table.sound()
    sites = look_up(rows["location"], names.sites)
    look = ["tail", "location", "flights", "method"]
    # Cracks with no site may be different holes, unless their rows are alike in everything.
    loose = (rows["site"] == "") & (rows["result"] != "clear") & ((sites != 1) | (rows["result"] == "replace"))
    refuse_repeats(table, rows[loose], None, "delete one, or give each crack its own site")
    refuse_repeats(table, rows.loc[~loose, [*look, "site"]], None, "one inspection of a site has one row")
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
    single = single[((single["site"] != "") | (single["result"] != "clear")) & (single["result"] != "replace")]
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
        rows["flights"] > look_up(rows["tail"], retired["flights"]),
        "flights",
        lambda row: (
            f"this is after row {table.number(retired['row'][row['tail']])} retired {row['tail']} at flight "
            f"{retired['flights'][row['tail']]:.0f}; if the aircraft flew on, make the action there repair"
        ),
    )
    if fleet is not None:
        flew_on = fleet.frame["flights"] > look_up(fleet.frame["tail"], retired["flights"])
        if tails := sorted(fleet.frame.loc[flew_on, "tail"]):
            table.problems.warn(
                f"{table.name} retires {len(tails)} aircraft ({', '.join(tails[:10])}) that have more flights in "
                f"{fleet.name}. They count as retired; for any that still flies, make the action repair."
            )


def usage(table: Table, names: Names, fleet: Table | None) -> pd.DataFrame:
    table.resolve("location", names.plans, "a location in the config")
    against_aircraft(table, fleet)
    refuse_repeats(table, table.sound()[["tail", "location", "flights"]], None, "give each reading once")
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
    if fleet is not None:
        total = look_up(rows["tail"], fleet.frame.groupby("tail")[column].max())
        table.refuse(
            (rows["location"] == "") & (rows[column] > total * (1 + SAME_CLOCK) + 1),
            column,
            lambda row: f"time runs backwards: {fleet.name} has less for {row['tail']} today; correct one",
        )
    return in_order(table, columns.USAGE.names)
