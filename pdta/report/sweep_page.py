"""The page of a trade study: each result against the input that was varied."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from pdta.frames import rows_of
from pdta.notes import Note
from pdta.report import charts, verdicts, words
from pdta.report.charts import Figure
from pdta.report.html_tables import Table, badge
from pdta.report.render import write_page
from pdta.report.results import Remark

# Column: title, axis title, and whether the axis is logarithmic.
PLOTS = {
    "max_sfpof": ("Peak sfpof", words.MEASURE_AXES["sfpof"], True),
    "max_hazard": ("Peak hazard", words.MEASURE_AXES["hazard"], True),
    "cpof": ("cpof at the end of life", words.MEASURE_AXES["cpof"], True),
    "limit_flight": ("First flight above the limit", "Flights", False),
    "limit_hours": ("Hours at which the limit is passed", "Flight hours", False),
    "inspections": ("Inspections", "Inspections", False),
    "expected_repairs": ("Expected repairs", "Repairs per site", False),
    "expected_cost": ("Expected cost", "Cost (study's cost unit)", False),
} | {column: (title, "Probability per aircraft", column == "failed") for column, title in words.OUTCOMES.items()}
SYMBOLS = {verdicts.HOLDS: "circle", verdicts.NOT_SHOWN: "circle-open", verdicts.DOES_NOT_HOLD: "x"}


def write_sweep_plot(table: pd.DataFrame, key: str, path: Path, in_hours: bool = False) -> None:
    """`table` has value, location, plan, warnings, and the columns of summary.csv and of any outcomes.csv."""
    columns = [column for column in PLOTS if column != ("limit_flight" if in_hours else "limit_hours")]
    sections = [
        (location, [_figure(rows, key, column) for column in columns if _has(rows, column)], _table(rows, columns))
        for location, rows in table.groupby("location", sort=False)
    ]
    write_page("sweep.html", path, title=f"Sweep of {key}", sections=sections)


def _has(rows: pd.DataFrame, column: str) -> bool:
    return column in rows and bool((rows[column].astype(float) > 0).any())


def _figure(rows: pd.DataFrame, key: str, column: str) -> Figure:
    title, axis_title, logarithmic = PLOTS[column]
    numeric = pd.api.types.is_numeric_dtype(rows["value"])
    traces = []
    for index, (plan, runs) in enumerate(rows.groupby("plan", sort=False)):
        runs = runs.sort_values("value") if numeric else runs
        symbols = [SYMBOLS[verdicts.on_own_limits(row)] for row in rows_of(runs)]
        x = charts.values(runs["value"], 9) if numeric else [charts.label(value) for value in runs["value"]]
        trace = charts.line([], runs[column].astype(float), plan, *charts.style(index), legendgroup=plan)
        traces.append(trace | {"x": x})
        traces.append(trace | {"x": x, "mode": "markers", "showlegend": False})
        traces[-1]["marker"] = {"symbol": symbols, "size": 9, "color": trace["line"]["color"]}
    y = charts.axis(axis_title, rangemode="tozero", tickformat=",.6~g")
    if logarithmic:
        low, high = charts.positive_range(rows[column].astype(float))
        y = charts.log_axis(axis_title, max(low, high * 1e-12) / 1.2, high * 1.2)
    x_axis = charts.axis(".".join(key.split(".")[-3:]), type="linear" if numeric else "category")
    return charts.figure(title, traces, x_axis, y, showlegend=True)


def _table(rows: pd.DataFrame, shown: list[str]) -> Table:
    columns = [column for column in shown if _has(rows, column)]
    cells = [
        [
            row["value"] if isinstance(row["value"], str) else words.number(row["value"], 6),
            row["plan"],
            badge(verdicts.on_own_limits(row)),
            *(words.number(row[column]) for column in columns),
        ]
        for row in rows_of(rows)
    ]
    heads = ["#Value", "Plan", "Its limit", *(f"#{PLOTS[column][0]}" for column in columns)]
    remarks = {row: [Remark(Note("sweep", text), "plan")] for row, text in enumerate(rows["warnings"]) if text}
    return Table("Results", heads, cells, remarks=remarks)
