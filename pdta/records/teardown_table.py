"""Checks and cleans a teardown: one row for each hole, with its crack or the size down to which it was clear."""

from __future__ import annotations

import math

import pandas as pd

from pdta import maxima
from pdta.config.crack_model import Teardown
from pdta.config.names import Names
from pdta.records.aircraft_table import question_severity
from pdta.records.fleet_tables import RESULTS
from pdta.records.rows import in_order
from pdta.spelling import fold, quote
from pdta.tables.clues import EQUIVALENT, header_words
from pdta.tables.columns import CRACKED
from pdta.tables.table import Table

FLAGS = {"true": "yes, y, 1", "false": "no, n, 0"}


def teardown(table: Table, names: Names, ref: Teardown) -> pd.DataFrame:
    _read_results(table, ref)
    frame = table.frame
    if (frame["location"] != "").any():
        table.refuse(frame["location"] == "", "location", "the cell is empty while other rows name a location; fill it")
    table.resolve("location", names.plans, "a location in the config")
    _censor(table, ref)
    _age(table)
    age = table.found["flights"].header if "flights" in table.found else ""
    if header_words(age) & EQUIVALENT and (frame["severity"] != 1).any():
        table.problems.error(
            f"{table.place(table.grid.header_number)}: {quote(age)} is equivalent time, so severity would count twice; "
            "give the time really flown, or name the column of severity in `ignore:` beside the file in the config"
        )
    count = frame["count"].fillna(1)
    table.refuse(count % 1 > 0, "count", "it must be a whole number of holes; correct it")
    too_many = (count.cumsum() > maxima.ROWS).cumsum() == 1
    table.refuse(too_many, "count", f"the holes add up to more than the limit of {maxima.ROWS:,}; correct the counts")
    rows = in_order(table, ["flights", "crack_size", "censored", "severity", "tail", "location", "count"])
    holes = rows.index.repeat(0 if too_many.any() else rows.pop("count").fillna(1).astype(int))
    return rows.loc[holes].reset_index(drop=True)


def _age(table: Table) -> None:
    """Only `flights` × `severity` counts, which is the equivalent time where the table has that."""
    frame, used = table.frame, table.frame["equivalent_flights"]
    unread = frame.index.isin({row for row, column in table.blamed if column == "equivalent_flights"})
    frame["flights"], used = frame["flights"].fillna(used.round()), used.where(frame["flights"].notna(), used.round())
    column = "flights" if "flights" in table.found else "equivalent_flights"
    table.refuse(frame["flights"].isna() & ~unread, column, "the cell is empty; fill it in or delete the row")
    lopsided = ((frame["flights"] == 0) & (used > 1)) | ((frame["flights"] > 0) & (used == 0))
    table.refuse(lopsided, "equivalent_flights", "only one of the time flown and the equivalent time is 0; correct it")
    if (used.notna() & frame["severity"].notna()).any():
        table.problems.assume(f"{table.name}: where a row has its equivalent time, its severity is not used.")
    blank = frame["severity"].isna() & used.isna()
    if blank.any() and not blank.all():
        table.problems.warn(f"{table.name}: severity is empty in {blank.sum()} of {len(blank)} rows; 1 was used there.")
    frame["severity"] = (used / frame["flights"]).where(frame["flights"] > 0).fillna(frame["severity"]).fillna(1.0)
    question_severity(table, frame["severity"])


def _read_results(table: Table, ref: Teardown) -> None:
    """A hole that was not examined says nothing, so its row goes."""
    frame = table.frame
    words = {"clear": RESULTS["clear"], "crack": f"{RESULTS['crack']}, failure, {RESULTS['failure']}"}
    if "result" in table.found and fold(table.found["result"].header) in map(fold, CRACKED.split(",")):
        words = {
            "clear": f"{words['clear']}, false, {FLAGS['false']}",
            "crack": f"{words['crack']}, true, {FLAGS['true']}",
        }
    table.translate("result", words | {"skip": RESULTS["skip"]}, ref.words)
    if not (skip := frame["result"] == "skip").any():
        return
    table.refuse(skip & frame["crack_size"].notna(), "crack_size", "it was not examined, yet has a size; correct one")
    table.problems.assume(f"{table.name}: holes left out as not examined: {frame['count'][skip].fillna(1).sum():.0f}.")
    table.frame = frame[~skip].copy()


def _censor(table: Table, ref: Teardown) -> None:
    frame = table.frame
    table.translate("censored", FLAGS, {}, explainable=False)
    crack, clear = frame["result"] == "crack", (frame["result"] == "clear") | (frame["censored"] == "true")
    clash = (crack & clear) | (clear & (frame["censored"] == "false"))
    table.refuse(clash, "censored", "it contradicts the result; correct one or the other")
    in_words = frame["below"] & frame["crack_size"].isna()
    table.refuse(crack & in_words, "crack_size", "it contradicts the result; correct one or the other")
    clear |= in_words
    size = frame["crack_size"].mask(clear & (frame["crack_size"] == 0))
    limit = frame["detection_limit"].fillna(ref.detection_limit or math.nan)
    frame["crack_size"] = size = size.fillna(limit.where(clear))
    frame["censored"] = frame["below"] | clear
    unknown = frame.index.isin({row for row, column in table.blamed if column == "result"})
    causes = {
        "a clear hole needs the least size looked for; write it as <0.02, or give `detection_limit` beside the file "
        "in the config": size.isna() & clear,
        "the cell is empty; give the crack's size, or the least size looked for, as <0.02": size.isna() & ~clear,
        "a size of 0 says nothing; where nothing was found, write the least size looked for, as <0.02": size == 0,
    }
    wrong = {row: cause for cause, rows in causes.items() for row in frame.index[rows & ~unknown]}
    table.refuse_values(wrong, "crack_size", str)
    if "result" in table.found and (unsaid := (frame["result"] == "") & ~frame["censored"]).any():
        table.problems.warn(f"{table.name}: {unsaid.sum()} of {len(frame)} rows have no result, and count as cracks.")
