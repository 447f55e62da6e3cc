"""Sums the fleet over its aircraft and locations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np
import pandas as pd

from pdta.analysis.fleet_records import flying, month_ends
from pdta.analysis.result import Result, unpack
from pdta.arrays import Array, Values, log_none
from pdta.fleet.totals import Totals
from pdta.records.inputs import Inputs
from pdta.sampling.sample import under
from pdta.stages.context import Context

WHOLE_FLIGHTS = {"limit_flight": "Int64", "next_inspection": "Int64"}


def run(context: Context) -> None:
    locations = {name: context.arrays("assess_aircraft", location=name) for name in context.inputs.config.locations}
    context.save(total_fleet(context.inputs, locations))


def total_fleet(inputs: Inputs, locations: Mapping[str, Values]) -> Result:
    """`locations` holds the arrays of `assess_aircraft` for each."""
    assert inputs.findings is not None
    locations, fleet = dict(sorted(locations.items())), flying(inputs)
    totals = {name: Totals(**under(arrays, "totals")) for name, arrays in locations.items()}
    forecast = _with_bands(_sum(totals.values()).measures())
    months = np.arange(1, len(forecast) + 1)
    dates = [(pd.Timestamp(inputs.as_of) + pd.DateOffset(months=int(month))).date().isoformat() for month in months]
    tables = {
        "summary": forecast.tail(1)
        .reset_index(drop=True)
        .assign(aircraft=len(fleet), horizon_years=month_ends(inputs)[-1]),
        "forecast": pd.concat([pd.DataFrame({"month": months, "date": dates}), forecast], axis=1),
        "alternatives": _alternatives(locations, totals),
        "curves": pd.concat([unpack("curves", arrays) for arrays in locations.values()], ignore_index=True),
        "findings": inputs.findings,
    }
    rows = pd.concat([unpack("aircraft", arrays) for arrays in locations.values()], ignore_index=True)
    if rows.empty:
        columns = [
            "tail",
            "location",
            "flights",
            "hazard",
            "pof",
            "limit_flight",
            "limit_date",
            "next_inspection",
            "overdue",
        ]
        return Result(
            tables | {"aircraft": pd.DataFrame(columns=columns), "overall": pd.DataFrame(columns=columns[:1])}
        )
    rows = rows.astype(WHOLE_FLIGHTS | {"overdue_since": "Int64"})
    overall = _overall(fleet, rows, [arrays["pof"] for arrays in locations.values()])
    return Result(tables | {"aircraft": _ranked(rows), "overall": _ranked(overall)})


def _sum(totals: Iterable[Totals]) -> Totals:
    return reduce(Totals.plus, totals)


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values(["pof", "tail"], ascending=[False, True], kind="stable", ignore_index=True)


def _with_bands(drawn: Mapping[str, Array]) -> pd.DataFrame:
    columns: dict[str, Array] = {}
    for name, array in drawn.items():
        low, high = np.quantile(array, [0.05, 0.95], axis=-1)
        columns |= {name: array.mean(axis=-1), f"{name}_q05": low, f"{name}_q95": high}
    return pd.DataFrame(columns) + 0.0  # no negative zeros


def _alternatives(locations: Mapping[str, Values], totals: Mapping[str, Totals]) -> pd.DataFrame:
    frames = []
    for location, arrays in locations.items():
        others = [total.last() for name, total in totals.items() if name != location]
        for number, plan in enumerate(arrays["plans"].tolist()):
            total = _sum([Totals(**under(arrays, f"alternative{number}")), *others])
            frames.append(
                pd.concat([pd.DataFrame({"location": [location], "plan": plan}), _with_bands(total.measures())], axis=1)
            )
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["location", "plan"])


def _overall(fleet: pd.DataFrame, rows: pd.DataFrame, pofs: list[Array]) -> pd.DataFrame:
    """Locations fail independently, and their parameters are learnt apart."""
    table = fleet.set_index("tail")[["base", "flights", "flights_per_year"]]
    table["hazard"] = -np.expm1(rows.assign(log=log_none(rows["hazard"].to_numpy())).groupby("tail")["log"].sum()) + 0.0
    table = table.join(_with_bands({"pof": -np.expm1(reduce(np.add, map(log_none, pofs)))}).set_index(table.index))
    for soonest, columns in (
        ("limit_flight", ["limit_date", "location"]),
        ("next_inspection", ["next_inspection_date"]),
    ):
        first = (
            rows.dropna(subset=soonest).sort_values(soonest, kind="stable").drop_duplicates("tail").set_index("tail")
        )
        table = table.join(first[[soonest, *columns]]).fillna(dict.fromkeys(columns, ""))
    flags = rows.groupby("tail")[["overdue", "over_limit", "beyond_life"]].any()
    return table.join(flags).rename(columns={"location": "limit_location"}).reset_index()
