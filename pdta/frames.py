"""Going through a long table without pandas' cost for each cell."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd

Made = TypeVar("Made")


def values_of(column: pd.Series) -> list[Any]:
    """As Python's own types, with None for pandas' NA."""
    if _is_plain(column) or _is_text(column):
        return np.asarray(column.array).tolist()
    return [
        None if cell is pd.NA else cell.item() if isinstance(cell, np.generic) else cell for cell in column.tolist()
    ]


def _is_plain(column: pd.Series) -> bool:
    return isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"


def _is_text(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.StringDtype) and column.dtype.na_value is not pd.NA


def rows_of(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """What `to_dict("records")` gives."""
    names, columns = table.columns.tolist(), [values_of(column) for _, column in table.items()]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def for_each(function: Callable[[Any], Made], column: pd.Series, if_missing: Made) -> list[Made]:
    """The function of each cell. It is called once for each distinct value."""
    if _is_plain(column):
        places, distinct = pd.factorize(column.to_numpy())
        made = [*map(function, distinct.tolist()), if_missing]
        return list(map(made.__getitem__, places.tolist()))
    once = lru_cache(None, typed=True)(lambda cell: if_missing if pd.isna(cell) else function(cell))
    return list(map(once, values_of(column)))


def for_each_row(function: Callable[[dict[Any, Any]], Made], table: pd.DataFrame) -> list[Made]:
    """The function of each of the `rows_of` the table. Equal rows share one result."""
    places = np.zeros(len(table), dtype=np.int64)
    for _, column in table.items():
        places = pd.factorize(places * (len(table) + 1) + pd.factorize(column.array)[0] + 1)[0]
    made = list(map(function, rows_of(table.iloc[np.unique(places, return_index=True)[1]])))
    return [made[place] for place in places.tolist()]
