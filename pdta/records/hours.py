"""Hours beside flights, for the tables that people read."""

from __future__ import annotations

import pandas as pd

from pdta.records.inputs import Inputs


def with_hours(inputs: Inputs, table: pd.DataFrame, flights: str) -> pd.DataFrame:
    """Each tail's own hours at the column `flights`, where the study has hours. Those that were typed stand."""
    if inputs.aircraft is None or inputs.aircraft["hours_per_flight"].isna().all():
        return table
    per_flight = inputs.aircraft.set_index("tail")["hours_per_flight"].reindex(table["tail"]).to_numpy()
    hours = (table[flights] * per_flight).astype(float).round(6)
    return table.assign(hours=table["hours"].fillna(hours) if "hours" in table else hours)
