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
    typed = [inputs.typed_hours.get(key) for key in zip(table["tail"], table[flights], strict=True)]
    return table.assign(hours=pd.Series(typed, table.index, float).fillna(hours))


def findings_in_hours(inputs: Inputs) -> pd.DataFrame | None:
    return None if inputs.findings is None else with_hours(inputs, inputs.findings, "flights")
