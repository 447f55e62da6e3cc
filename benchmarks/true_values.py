"""The studies in tests/studies, and how far a table lies from their values by a separate quadrature solver."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

STUDIES = Path(__file__).parents[1] / "tests" / "studies"


def expected(study: Path, file: str) -> pd.DataFrame:
    """The rows for one result file that are exact, and not published approximations or bounds."""
    rows = pd.read_csv(study / "expected.csv", keep_default_na=False)
    exact = rows["source"].isin(["reference", "closed-form growth"]) & ~rows["tolerance"].str.startswith("at ")
    return rows[(rows["file"] == file) & exact]


def value_in(table: pd.DataFrame, where: str, column: str) -> float:
    for key, wanted in (part.split("=") for part in where.split("&") if part):
        table = table[table[key].astype(str) == wanted]
    return table[column].item()


def worst_error(table: pd.DataFrame, study: Path, file: str) -> float:
    rows = expected(study, file)
    got = np.array([value_in(table, row.where, row.column) for row in rows.itertuples()])
    return float(np.abs(got / rows["value"] - 1).max())
