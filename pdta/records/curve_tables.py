"""Checks and cleans the tables of curves: growth, histories, geometry, POD, strength, cost, stress, distributions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdta.errors import InputError
from pdta.notes import listing
from pdta.spelling import quote
from pdta.tables.clues import span_of
from pdta.tables.table import Table

STEP_WIDTH = 1e-3  # of the closest spacing of rows: sharp, yet wide enough to survive being printed
SMALL_STEP = 0.1  # relative; rounding a size can hide about this much change in the value


def _along(table: Table, x: str, y: str, least: int = 2) -> pd.DataFrame:
    """The two columns in order of the first, with rows that merely repeat another left out."""
    rows = table.sound()[[x, y]]
    table.refuse(rows[y].isna(), y, "the cell is empty; fill it in or delete the row")
    rows = rows.dropna().sort_values([x, y]).drop_duplicates()
    if len(rows) < least and not table.blamed:
        raise InputError(f"{table.name}: the table needs at least {least} different rows under its header; add them")
    return rows


def _function(table: Table, x: str, y: str, least: int = 2, rising: bool | None = None) -> pd.DataFrame:
    """One y for each x. An x that rounding has printed twice becomes a step, `rising` or else as its neighbours go."""
    rows = _along(table, x, y, least)
    if not rows[x].duplicated().any():
        return rows
    ends = rows.groupby(x)[y].agg(["min", "max", "idxmin", "idxmax"])
    tied, middle = ends["min"] < ends["max"], (ends["min"] + ends["max"]) / 2
    before, after = middle.shift().fillna(middle), middle.shift(-1).fillna(middle)
    # Rounding leaves the values between their neighbours, or else close together, as at a peak.
    overlaps = [(ends["min"] < other) & (other < ends["max"]) & (other != middle) for other in (before, after)]
    turns = (middle - before) * (after - middle) < 0
    odd = (overlaps[0] | overlaps[1] | turns) & (ends["max"] - ends["min"] > SMALL_STEP * ends["max"])
    if len(ends) < least or (odd.any() and tied.mean() > 0.5):
        cause = f"appears again with another {y}; keep one row for each, and one curve in a table"
        table.refuse(rows[x].duplicated(), x, lambda row: f"{row[x]:g} {cause}")
        return rows.drop_duplicates(x)
    said = f"{table.name}: {x} repeats with another {y} at {listing(f'{at:g}' for at in ends.index[tied])}"
    if odd.any() or tied.all():
        table.problems.warn(f"{said}, more than rounding explains. It was read as a step; check those rows.")
    else:
        table.problems.assume(f"{said}, which was read as a step.")
    up = after >= before if rising is None else pd.Series(rising, ends.index)
    first, last = ends["idxmin"].where(up, ends["idxmax"]), ends["idxmax"].where(up, ends["idxmin"])
    at = ends.index.to_numpy()
    width = STEP_WIDTH * np.diff(at).min() if len(at) > 1 else STEP_WIDTH
    # A step ends at its own x, except on the first row, so that the table spans what it did.
    rows.loc[first[tied & (at > at[0])], x] -= width
    rows.loc[last[tied & (at == at[0])], x] += width
    return rows.loc[sorted({*first, *last})].sort_values(x)


def _refuse_falling(table: Table, values: pd.Series, before: pd.Series, fix: str) -> None:
    column = str(values.name)
    table.refuse(values < before, column, lambda row: f"it falls from {before[row.name]:g} to {row[column]:g}; {fix}")


def _separate_ties(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Near failure a code prints several sizes at one flight. The smallest is put just before it, the largest stays."""
    moment = [*by, "flights"]
    tied_above, tied_below = rows.duplicated(moment, keep="first"), rows.duplicated(moment, keep="last")
    gap = rows["flights"] - (rows.groupby(by)["flights"] if by else rows["flights"]).shift()
    early = tied_below & ~tied_above & gap.notna()
    moved = rows.assign(flights=rows["flights"] - np.minimum(gap / 2, 1).where(early, 0))
    return moved[early | ~tied_below]


_GROWS = "a crack cannot shrink as flights add up, so correct this row or the one before it"


def growth(table: Table) -> pd.DataFrame:
    """Strictly increasing in both columns. Of a repeated size, the row that reaches it first stays."""
    rows = _along(table, "flights", "crack_size")
    _refuse_falling(table, rows["crack_size"], rows["crack_size"].shift(), _GROWS)
    if rows["crack_size"].duplicated().any():
        table.problems.assume(f"{table.name}: where a size repeats, the row that reaches it first was used.")
    rows = _separate_ties(rows.drop_duplicates("crack_size"), [])
    if len(rows) < 2 and not table.blamed:
        raise InputError(f"{table.name}: the crack never grows; the curve needs two sizes at different flights")
    return rows.reset_index(drop=True)


def histories(table: Table) -> pd.DataFrame:
    constants = [
        name for name in table.frame if name in table.found and name not in ("history", "flights", "crack_size")
    ]
    rows = table.sound().sort_values(["history", "flights", "crack_size"])
    curves = rows.groupby("history")
    _refuse_falling(table, rows["crack_size"], curves["crack_size"].shift(), _GROWS)
    starts = ~rows["history"].duplicated()
    for name in constants:
        # It is enough to give the value once, on any row of the history.
        first = curves[name].transform("first")
        table.refuse(first.isna() & starts, name, "this history has no value here; give every history one")
        varies = rows[name].notna() & (rows[name] != first)
        varies &= ~rows["history"].where(varies).duplicated()
        table.refuse(varies, name, "the value changes within one history; keep it constant, or rename the column")
        rows[name] = first
    rows = _separate_ties(rows.drop_duplicates(["history", "flights", "crack_size"]), ["history"])
    if not table.blamed:
        lone = ~rows["history"].duplicated(keep=False)
        table.refuse(lone, "history", lambda row: f"{quote(row['history'])} has only one flight; a curve needs two")
        if "weight" not in constants:
            rows["weight"] = 1.0
        if not rows["weight"].sum() > 0:
            raise InputError(f"{table.name}: there is no history with a weight above 0; add the curves")
    return rows[list(dict.fromkeys(["history", "flights", "crack_size", "weight", *constants]))].reset_index(drop=True)


def _one_of(table: Table, first: str, second: str) -> str:
    given = [name for name in (first, second) if name in table.found]
    if len(given) != 1:
        raise InputError(
            f"{table.place(table.grid.header_number)}: the table needs a column {first} or a column {second}, "
            f"but has {'both; remove' if given else 'neither; add'} one, or name one with `columns:` in the config"
        )
    return given[0]


def geometry(table: Table) -> pd.DataFrame:
    factor = _one_of(table, "beta", "k_per_stress")
    table.refuse((table.frame[factor] == 0) & (table.frame["crack_size"] > 0), factor, "it must be above 0; correct it")
    return _function(table, "crack_size", factor).reset_index(drop=True)


def pod(table: Table) -> pd.DataFrame:
    rows = _function(table, "crack_size", "pod", rising=True)
    if (rows["pod"].diff() < 0).any():
        table.problems.warn(f"{table.name}: the POD falls in places as the crack grows. It was used as it stands.")
    return rows.reset_index(drop=True)


def strength(table: Table) -> pd.DataFrame:
    rows = _function(table, "crack_size", "strength")
    if (rows["strength"].diff() > 0).any():
        table.problems.assume(f"{table.name}: where the strength rises again, the lowest value so far counts.")
    return rows.reset_index(drop=True)


def cost(table: Table) -> pd.DataFrame:
    return _function(table, "flights", "cost", least=1).reset_index(drop=True)


def exceedances(table: Table, per: float | None, hours_per_flight: float | None) -> pd.DataFrame:
    """`stress` and `exceedances_per_flight`. `per` is the flights that the config says were counted."""
    header = table.place(table.grid.header_number, "exceedances")
    if span := span_of(table.found["exceedances"].header):
        if span.clock == "hours" and not hours_per_flight:
            raise InputError(f"{header}: the counts are per hours; set hours_per_flight at the top of the config")
        stated = span.amount / ((hours_per_flight or 1) if span.clock == "hours" else 1)
        if per and not np.isclose(per, stated, rtol=1e-3):
            raise InputError(
                f"{header}: the header makes that {stated:,.6g} flights, but `per` makes it {per:,.6g}; "
                "remove `per`, or correct it (hours are written as `1000 h`)"
            )
        per = per or stated
    if not per:
        raise InputError(f"{header}: say what was counted, with `per: 1000 h` or `per: 500` (flights) beside the file")
    rows = _function(table, "stress", "exceedances", rising=False)
    table.refuse(
        rows["exceedances"].diff() > 0,
        "exceedances",
        "the count rises with the stress; give how often each peak is reached or passed, and leave out the valleys",
    )
    if (never := rows["exceedances"] == 0).any():
        table.problems.assume(f"{table.name}: rows with a count of 0 were left out; the counts go on falling there.")
    rows = rows[~never]
    if rows["exceedances"].nunique() < 2 and not table.blamed:
        raise InputError(f"{table.name}: the table needs two different counts above 0; add rows")
    return rows.assign(exceedances_per_flight=rows.pop("exceedances") / per).reset_index(drop=True)


def distribution(table: Table) -> pd.DataFrame:
    """`value`, `cdf` and `exceedance`. The column that was given keeps its digits far into its own tail."""
    if {"cdf", "exceedance"} <= table.found.keys():
        clash = (table.frame["cdf"] + table.frame["exceedance"] - 1).abs() > 1e-3
        table.refuse(clash, "cdf", "cdf and exceedance do not add up to 1; correct them, or remove one column")
        given = "exceedance"
    else:
        given = _one_of(table, "cdf", "exceedance")
    rows = _function(table, "value", given, rising=given == "cdf")
    if given == "cdf":
        _refuse_falling(table, rows["cdf"], rows["cdf"].shift(), "a cdf cannot fall; is this column the exceedance?")
    else:
        table.refuse(rows[given].diff() > 0, given, "the exceedance rises with the value; is this column the cdf?")
    if rows[given].nunique() < 2 and not table.blamed:
        raise InputError(f"{table.name}: the {given} is the same on every row; it must change with the value")
    rows["cdf" if given == "exceedance" else "exceedance"] = 1 - rows[given]
    return rows[["value", "cdf", "exceedance"]].reset_index(drop=True)
