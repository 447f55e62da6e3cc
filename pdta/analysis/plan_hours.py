"""Hours beside the flights of a plan's tables. Plans are for baseline flights, so one length serves them all."""

from __future__ import annotations

import pandas as pd

from pdta.config.maintenance import Plan

HOURS_OF = {"flight": "hours", "limit_flight": "limit_hours", "first_inspection": "first_inspection_hours"}
RATES = ("sfpof", "hazard", "max_sfpof", "max_hazard")


def with_plan_hours(
    tables: dict[str, pd.DataFrame], plan: Plan, life: int, hours_per_flight: float | None
) -> dict[str, pd.DataFrame]:
    """Work that the plan gives in hours keeps those hours, though it follows a whole flight."""
    if not hours_per_flight:
        return tables
    written = {flight: hours for one in plan.series for flight, hours in one.in_hours(life, hours_per_flight).items()}

    def added(name: str, table: pd.DataFrame) -> dict[str, pd.Series]:
        columns = {}
        for flights in table.columns.intersection(list(HOURS_OF)):
            hours = (table[flights] * hours_per_flight).astype(float)
            is_work = name != "risk" and flights != "limit_flight"
            columns[HOURS_OF[flights]] = table[flights].map(written).astype(float).fillna(hours) if is_work else hours
        return columns | {f"{rate}_per_hour": table[rate] / hours_per_flight for rate in RATES if rate in table}

    return {name: table.assign(**added(name, table)) for name, table in tables.items()}
