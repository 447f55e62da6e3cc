"""Checks the table of serialised components, and puts each serial's aircraft in the order in which it was on them."""

from __future__ import annotations

from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pdta.config.names import Names
from pdta.notes import listing
from pdta.records.aircraft_table import against_aircraft, check_dates
from pdta.records.rows import look_up, refuse_repeats
from pdta.spelling import quote
from pdta.tables.table import Table
from pdta.tables.unused import spare_columns

FITTED = ["component", "serial", "tail", "flights", "prior_flights"]
SLACK = 0.01  # of a serial's time so far: its card may count flights where the aircraft count hours


def components(table: Table, names: Names, fleet: Table | None, findings: Table | None) -> pd.DataFrame:
    """One row for each fitting, each serial's in order. `prior_flights` is 0 where the rows before say it all."""
    frame, known = table.frame, sorted(set(names.components.values()))
    if not known and len(names.sites) == len(names.plans):
        table.problems.error(f"{table.name}: no location is on a component; add `component: wing` to those that are")
    if len(known) == 1:
        frame["component"] = frame["component"].replace("", known[0])
    if known:
        table.refuse(frame["component"] == "", "component", f"no component is given; name one of {', '.join(known)}")
        table.resolve("component", known, "the `component` of any location")
    spellings = {serial.casefold(): serial for serial in sorted(frame["serial"].unique(), reverse=True)}
    frame["serial"] = frame["serial"].map(lambda serial: spellings[serial.casefold()]).astype(str)
    against_aircraft(table, fleet)
    refuse_repeats(table, table.sound()[["component", "tail", "flights"]], None, "one serial is fitted at a time")
    check_dates(table, strict=True)
    if fleet is None or table.blamed or fleet.blamed:
        return frame[FITTED]
    _add_removals(frame, fleet.frame.set_index("tail"), findings)
    order = [row for _, stints in frame.groupby(["component", "serial"]) for row in _in_order(table, stints)]
    if findings is not None and not table.blamed:
        _check_findings(findings, frame.loc[order], names)
    return frame.loc[order, FITTED].astype({"flights": "int64"}).reset_index(drop=True)


def _add_removals(frame: pd.DataFrame, aircraft: pd.DataFrame, findings: Table | None) -> None:
    """`until` is the aircraft's flights at the removal, or so far. A serial `stays` on an aircraft that still flies."""
    last = aircraft["flights"].copy()
    flying = (aircraft["status"] != "retired") & ~(last >= aircraft["retire_at"])
    if findings is not None:
        retired = findings.sound().query("action == 'retire'").groupby("tail")["flights"].min()
        last.update(retired)
        flying &= ~aircraft.index.isin(retired.index)
    following = frame.sort_values("flights").groupby(["component", "tail"])["flights"].shift(-1).reindex(frame.index)
    frame["stays"] = following.isna() & (look_up(frame["tail"], flying) > 0)
    frame["until"] = following.fillna(look_up(frame["tail"], last)).clip(lower=frame["flights"])
    frame["per_flight"] = look_up(frame["tail"], aircraft["hours_per_flight"])


def _in_order(table: Table, stints: pd.DataFrame) -> list[int]:
    """An original comes first and the aircraft that has it now last. Between those, dates or prior times decide."""
    stints = stints.assign(prior_flights=stints["prior_flights"].where(stints["prior_flights"] > 0))
    stints = stints.assign(rank=np.select([stints["stays"], stints["flights"] == 0], [2, 0], 1))
    between, serial = stints[stints["rank"] == 1], stints["serial"].iloc[0]
    if (stints["date"] != "").all():
        keys = ["date", "rank", "flights"]
    elif between["prior_flights"].isna().sum() <= 1 or between["tail"].nunique() == 1:
        keys = ["rank", "prior_flights" if between["tail"].nunique() > 1 else "flights"]
    else:
        keys = ["rank"]
        table.problems.warn(
            f"{table.name}: nothing says in which order {serial} was on {listing(between['tail'].unique())}, so that "
            "of the rows was taken. Add a `date` to each row to settle it."
        )
    rows = stints.sort_values(keys, kind="stable", na_position="first").assign(row=lambda rows: rows.index)
    stays = rows.to_dict("records")
    for before, after in pairwise(stays):
        if cause := _overlap(before, after):
            table.refuse(table.frame.index == after["row"], "serial", f"{serial} is on two aircraft at once: {cause}")
    if not table.blamed:
        _settle_prior_times(table, stays)
    return list(rows.index)


def _overlap(before: dict[Any, Any], after: dict[Any, Any]) -> str:
    other = f"row {before['row']}"
    if before["stays"]:
        return (
            f"{other} has it on {before['tail']}, which still flies; add a row for the {before['component']} that "
            f"{before['tail']} has now, or mark that aircraft as retired"
        )
    if after["flights"] == before["flights"] == 0 or after["rank"] == 0:
        return f"it is the original of {after['tail']}, yet {other} has it on {before['tail']} first; correct one"
    return ""


def _settle_prior_times(table: Table, stints: list[dict[Any, Any]]) -> None:
    flights = hours = 0.0
    stated_hours = table.hours("prior_flights")
    for stint in stints:
        row, stated = stint["row"], stint["prior_flights"]
        in_hours = not np.isnan(stated_hours[row])
        given, known, unit = (stated_hours[row], hours, "hours") if in_hours else (stated, flights, "flights")
        if 0 < given < known * (1 - SLACK) - 1:
            cause = (
                f"time runs backwards: {stint['serial']} had {known:.0f} {unit} from its earlier aircraft, more than "
                f"the {given:.10g} here; correct it, or leave it empty"
            )
            table.refuse(table.frame.index == row, "prior_flights", cause)
        share = 1 - known / given if given > known * (1 + SLACK) + bool(known) else 0.0
        extra = round(share * stated) if share else 0
        table.frame.loc[row, "prior_flights"] = flights + extra if extra else 0
        flown = stint["until"] - stint["flights"]
        flights += extra + flown
        hours += (share * given if in_hours else extra * stint["per_flight"]) + flown * stint["per_flight"]


def _fitted_then(flights: int, changes: Collection[int], outgoing: bool) -> int:
    """Which of an aircraft's fittings, at the rising flights `changes`, holds at `flights`. -1 is before them all."""
    return sum(change < flights or (change == flights and (not outgoing or change == 0)) for change in changes) - 1


def _adopt_serials(findings: Table, listed: set[str]) -> None:
    """Under a header such as `Serial`, which may be the aircraft's, it is the values that tell."""
    for spare in spare_columns(findings, ()) if "part_serial" not in findings.found else ():
        if 2 * sum(count for text, count in spare.values.items() if text.casefold() in listed) > spare.values.total():
            findings.frame["part_serial"] = [cell if cell in spare.values else "" for cell in spare.cells]
            findings.problems.assume(f"{findings.name}: {spare.label} was read as part_serial, going by its values.")


def _check_findings(findings: Table, fitted: pd.DataFrame, names: Names) -> None:
    """Settles which serial each finding is about, in the column `part_serial`."""
    listed = {serial.casefold() for serial in fitted["serial"]}
    _adopt_serials(findings, listed)
    rows = findings.sound()
    rows = rows[rows["location"].isin(list(names.components))]
    fitted = fitted.assign(used=fitted.duplicated(["component", "serial"]) | (fitted["prior_flights"] > 0))
    by_aircraft = {
        key: own.to_dict("list") for key, own in fitted.sort_values("flights").groupby(["component", "tail"])
    }
    causes, guessed, serials = {}, [], {}
    for index, row in zip(rows.index, rows.to_dict("records"), strict=True):
        own = by_aircraft.get(
            (names.components[row["location"]], row["tail"]), {"flights": [], "serial": [], "used": []}
        )
        on = [*own["serial"], ""]  # the last is the original that no row names
        old, new = (_fitted_then(row["flights"], own["flights"], outgoing) for outgoing in (True, False))
        if named := row["part_serial"].casefold():
            fits = [at for at in (new, old) if on[at].casefold() == named or (at < 0 and named not in listed)]
            if not fits:
                causes[index] = (
                    f"{quote(row['part_serial'])} was not fitted to {row['tail']} then, when it had "
                    f"{on[new] or 'its original'}; correct this row, or the table of components"
                )
            serials[index] = on[fits[0]] if fits else ""
            continue
        # A part that has never flown has no crack to find, and none fails on the ground.
        outgoing = old != new and (row["result"] == "failure" or (row["result"] == "crack" and not own["used"][new]))
        serials[index] = on[old if outgoing else new]
        if old != new and not outgoing and own["used"][new] and row["result"] != "replace":
            guessed.append(f"{row['tail']} ({on[new]})")
    findings.refuse_rows(causes, "part_serial", causes.__getitem__)
    findings.frame.loc[list(serials), "part_serial"] = list(serials.values())
    if guessed:
        findings.problems.warn(
            f"{findings.name}: a finding at the very count of a change is taken to be on the incoming part, for "
            f"{listing(sorted(set(guessed)))}. If it was on the outgoing one, name that in a column `part_serial`."
        )
