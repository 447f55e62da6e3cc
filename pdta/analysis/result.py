"""What a step of the analysis returns."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field

import pandas as pd

from pdta.arrays import Array, Values
from pdta.notes import Note
from pdta.sampling.sample import under


@dataclass(frozen=True, eq=False)
class Result:
    """`tables` are for people, by file name without `.csv`. `arrays` are for the steps that follow."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    arrays: dict[str, Array] = field(default_factory=dict)


def seed_for(seed: int, *purpose: str) -> int:
    """A seed of its own for each location and step, so that none depends on what else is run, or in what order."""
    return int.from_bytes(hashlib.sha256(repr((seed, *purpose)).encode()).digest()[:4], "big")


def pack(prefix: str, table: pd.DataFrame) -> dict[str, Array]:
    """A table as arrays that need no pickle."""
    columns = {name: column.to_numpy() for name, column in table.items()}
    return {
        f"{prefix}.{name}": array.astype(str) if array.dtype == object else array for name, array in columns.items()
    }


def unpack(prefix: str, arrays: Values) -> pd.DataFrame:
    return pd.DataFrame(under(arrays, prefix))
