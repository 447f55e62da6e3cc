"""What a log leaves unsaid or says in several ways: the method, the sites, and whether a crack was left in."""

from __future__ import annotations

import re

import pandas as pd

from pdta.config.names import Names
from pdta.notes import listing
from pdta.spelling import in_yaml, quote
from pdta.tables.clues import LEFT_IN, VOID, side_of
from pdta.tables.table import Table

_LEFT_OUT = re.compile(r"\b(not (inspected|done|performed|accessible)|no access|inaccessible|[lr]/?h only)\b", re.I)
_ALL = re.compile(r"all( sites| holes)?|p ?[&/+] ?s", re.IGNORECASE)
_NOT_DONE = re.compile(r"^\W*(not (inspected|done|performed|carried out)|deferred)\b", re.IGNORECASE)
_CRACKED = re.compile(r"\b(cracked|crack (found|detected|noted|of)|\d\s*(mm|in)? crack|crack \.?\d)", re.IGNORECASE)
_DENIED = re.compile(r"\b(no|not|nil|none|free|previous\w*|earlier|prior|repair\w*)\b", re.IGNORECASE)


def fill_methods(table: Table, names: Names) -> None:
    """A log with no column for it used the method of each location's current plan."""
    frame, own = table.frame, {place.location for place in table.places if place.role == "method"}
    if "method" in table.found and table.found["method"].index >= 0:
        return
    looks = frame["result"].isin(["clear", "crack"]) & (frame["method"] == "") & ~frame["location"].isin(own)
    taken: dict[str, list[str]] = {}
    for location in sorted(set(frame["location"][looks]) - {""}):
        here, methods = looks & (frame["location"] == location), names.current_methods.get(location)
        clear = frame.index[here & (frame["result"] == "clear")]
        if methods and len(methods) == 1:
            frame.loc[here, "method"] = methods[0]
            taken.setdefault(methods[0], []).append(location)
        elif len(clear):
            table.blamed.update((row, "method") for row in clear)
            if methods is not None:  # else the location has an error of its own
                plan = (
                    f"its current plan has {listing(methods)}" if methods else "it has no current plan of inspections"
                )
                table.problems.error(
                    f"{table.name}: no column says which method inspected {location}, and {plan}; add a column "
                    "`method`, or give the location a `current_plan` with the one method that was used"
                )
    if taken:
        used = "; ".join(f"{method} at {listing(where, len(where))}" for method, where in taken.items())
        table.problems.assume(f"{table.name} names no method, so that of the current plan was taken: {used}.")


def settle_sites(table: Table, names: Names) -> None:
    """One spelling for each site, whichever row comes first. `L`, `left` and `port` are one site."""
    frame = table.frame
    both = frame["site"].isin(
        [site for site in frame["site"].unique() if side_of(site) == "both" or _ALL.fullmatch(site)]
    )
    table.refuse(
        both & frame["result"].isin(["crack", "failure"]), "site", "give each side's crack a row or column of its own"
    )
    frame.loc[both, "site"] = ""
    for location in sorted({place.location for place in table.places} & set(names.sites)):
        _hold_columns_against_sites(table, location, names.sites[location])

    def key(site: str) -> str:
        return " ".join(side_of(word) or word for word in (side_of(site) or site.casefold()).split())

    written = sorted(frame["site"].unique(), reverse=True)
    spellings = {key(site): site for site in written}
    frame["site"] = frame["site"].map({site: spellings[key(site)] for site in written}).astype(str)
    whole = (frame["result"] == "clear") & (frame["site"] == "") & (frame["location"].map(names.sites) != 1)
    if not table.places and (notes := sorted(filter(_LEFT_OUT.search, set(frame["note"][whole])))):
        table.problems.warn(
            f"{table.name}: a clear result with no site counts for every site, though its note says {quote(notes[0])}. "
            "Give the site that was inspected."
        )


def _hold_columns_against_sites(table: Table, location: str, sites: int) -> None:
    own = {place.site: place for place in table.places if place.location == location and place.role != "method"}
    if len(own) == 1 and sites == 1 and "site" in table.found and table.found["site"].index < 0:
        table.frame.loc[table.frame["location"] == location, "site"] = ""  # the words only describe the location
    elif all(site and side_of(site) != "both" for site in own) and len(own) < sites and table.found["site"].index < 0:
        header = next(iter(own.values())).header
        fix = (
            f"If it covers them all, add `columns: {{{in_yaml(location)}: {in_yaml(header)}}}` beside the file."
            if len(own) == 1
            else "If each column covers several, make each side a location of its own."
        )
        table.problems.warn(
            f"{table.name} has columns for {len(own)} of the {sites} sites of {location} ({listing(sorted(own))}), so "
            f"the others count as never inspected. {fix}"
        )


def heed_notes(table: Table) -> None:
    """Before the usual actions are filled in. A note is for people, unless it contradicts its row."""
    frame = table.frame

    def saying(rows: pd.Series, words: re.Pattern[str]) -> pd.Series:
        return rows & frame["note"].isin([note for note in frame["note"][rows].unique() if words.search(note)])

    if not frame["note"].ne("").any():
        return
    clear, crack = frame["result"] == "clear", frame["result"] == "crack"
    ignore = f"add `ignore: [{in_yaml(table.found['note'].header)}]` beside the file"
    if (left := saying(crack & (frame["action"] == ""), LEFT_IN)).any():
        frame.loc[left, "action"] = "none"
        table.problems.warn(
            f"{table.name}: a crack with no action counts as left in on {listing(sorted(set(frame['tail'][left])))}, "
            f"going by a note such as {quote(min(frame['note'][left]))}. Give its action, `none` or `repair`."
        )
    all_clear = clear.groupby([frame["tail"], frame["flights"]], dropna=False).transform("all").astype(bool)
    cracked = saying(all_clear, _CRACKED) & ~saying(all_clear, _DENIED)
    if (odd := saying(clear | crack, VOID) | saying(clear, _NOT_DONE) | cracked).any():
        table.problems.warn(
            f"{table.name}: results of {listing(sorted(set(frame['tail'][odd])))} count as they stand, though a note "
            f"says {quote(min(frame['note'][odd]))}. Correct the result or delete the row; if it is right, {ignore}."
        )


def question_repairs(table: Table) -> None:
    """Before the usual actions are filled in. A crack that grows from look to look was hardly repaired each time."""
    site = ["tail", "location", "site"]
    rows = table.sound().sort_values("flights")
    rows = rows[rows["site"].ne("") | bool(table.places)]
    before = rows.assign(unsaid=(rows["result"] == "crack") & (rows["action"] == "")).groupby(site).shift()
    grown = before["unsaid"].eq(True) & (rows["result"] == "crack") & (rows["crack_size"] >= before["crack_size"])
    if grown.any():
        where = sorted({" ".join(filter(None, row)) for row in rows.loc[grown, site].itertuples(index=False)})
        table.problems.warn(
            f"{table.name}: a crack with no action counts as repaired, but the next look found one as large at "
            f"{listing(where)}. If it was left in, give the action `none`, or write its size as `0.05 monitor`."
        )
