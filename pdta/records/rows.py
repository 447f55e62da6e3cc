"""What the checks of all the fleet's tables share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pdta.config.names import Names
from pdta.tables.columns import FINDINGS, Kind
from pdta.tables.table import Table


def look_up(keys: pd.Series, numbers: Mapping[str, Any] | pd.Series) -> pd.Series:
    """Always numbers. With pyarrow, `map` alone keeps the type of text if it finds no key."""
    return keys.astype(object).map(numbers).astype(float)


def in_order(table: Table, names: list[str]) -> pd.DataFrame:
    """Sorted by every column, so that the order of rows in the file plays no part."""
    rows = table.sound()[names]
    return rows.assign(flights=rows["flights"].astype("int64")).sort_values(names, ignore_index=True)


def empty(kind: Kind) -> pd.DataFrame:
    types = {one.name: "int64" if one.quantity == "flights" else float if one.numeric else str for one in kind.columns}
    types |= {"below": bool} if kind is FINDINGS else {}
    return pd.DataFrame(columns=list(types)).astype(types)


def refuse_repeats(table: Table, keys: pd.DataFrame, column: str | None, fix: str) -> None:
    if (again := keys.duplicated()).any():
        first = keys.index.to_series().groupby([keys[name] for name in keys], dropna=False).transform("first")
        table.refuse(again, column, lambda row: f"a duplicate of row {table.number(first[row.name])}; {fix}")


def resolve_locations(table: Table, names: Names) -> None:
    """Every row needs one, which goes without saying if the study has no other."""
    frame = table.frame
    if len(names.plans) == 1:
        frame["location"] = frame["location"].replace("", next(iter(names.plans)))
    table.refuse(frame["location"] == "", "location", f"no location is given; name one of {', '.join(names.plans)}")
    table.resolve("location", names.plans, "a location in the config")
