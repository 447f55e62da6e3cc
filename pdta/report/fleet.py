"""The fleet as a whole: heat map, forecast and alternative plans."""

from __future__ import annotations

import math

import numpy as np

from pdta.frames import rows_of
from pdta.report import charts, verdicts, words
from pdta.report.charts import Figure
from pdta.report.headline import horizon
from pdta.report.html_tables import Cell, Rows, Table
from pdta.report.results import Results

FORECAST_AXES = {
    "p_any_failure": "Probability",
    "expected_failures": "Failures",
    "expected_inspections": "Inspections",
    "expected_repairs": "Repairs",
    "expected_cost": "Cost (study's cost unit)",
}
HEAT_DECADES = 6
# One hue from light to dark, so that the order survives colour blindness and grey print.
HEAT_COLOURS = [[0, "#f7fbff"], [0.35, "#c6dbef"], [0.6, "#6baed6"], [0.8, "#2171b5"], [1, "#08254f"]]


def heat_map(results: Results, tails: list[str]) -> Figure:
    aircraft = results.fleet.table("aircraft")
    column, limit = (name + "_per_hour" * results.clock.per_hour for name in ("hazard", "limit"))
    hazard = aircraft.pivot(index="location", columns="tail", values=column)
    hazard = hazard.reindex(index=[location.name for location in results.locations], columns=tails)
    top = math.ceil(math.log10(charts.positive_range([*aircraft[column], *aircraft[limit]])[1]))
    decades = list(range(top - HEAT_DECADES, top + 1))
    cells = {
        "type": "heatmap",
        "x": [charts.label(tail) for tail in tails],
        "y": [charts.label(name) for name in hazard.index],
        "z": [charts.values(row, 4) for row in np.log10(hazard.clip(lower=10.0 ** decades[0])).to_numpy()],
        "text": [[words.risk(value) for value in row] for row in hazard.to_numpy()],
        "hovertemplate": "%{x}, %{y}: %{text}<extra></extra>",
        "zmin": decades[0],
        "zmax": top,
        "xgap": 1,
        "ygap": 1,
        "colorscale": HEAT_COLOURS,
        "colorbar": {
            "title": {"text": f"Hazard ({results.clock.per})", "side": "right", "font": {"size": 12}},
            "tickvals": decades[::2],
            "ticktext": [f"{'≤' * (power == decades[0])}1e{power}" for power in decades[::2]],
            "thickness": 12,
            "outlinewidth": 0,
        },
        "showlegend": False,
    }
    above = aircraft[aircraft["over_limit"].eq(True)]
    crosses = {
        "x": [charts.label(tail) for tail in above["tail"]],
        "y": [charts.label(name) for name in above["location"]],
        "mode": "markers",
        "marker": {"symbol": "x", "size": 9, "color": "white", "line": {"color": charts.INK, "width": 1}},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    bare = {"type": "category", "showgrid": False, "showline": False, "ticks": "", "dtick": 1}
    x = charts.axis("Aircraft, most urgent first", tickangle=-90, **bare)
    y = charts.axis("", range=[len(hazard) - 0.5, -0.5], fixedrange=True, ticksuffix=" ", **bare)
    view = charts.view([cells, crosses], x, y, height=max(230, 110 + 34 * len(hazard)), dragmode="pan")
    caption = "The hazard of the next flight. A cross marks a risk above the limit. On screen, drag sideways for more."
    return Figure("Aircraft against location", {"": view | {"columns": len(tails)}}, caption, wide=True)


def forecast(results: Results) -> list[Figure]:
    months = results.fleet.table("forecast")
    figures = []
    for column, title in words.TOTALS.items():
        if not months[column].max() > 0:
            continue
        shade = charts.band(months["month"], months[f"{column}_q05"], months[f"{column}_q95"], charts.BLUE)
        dates = [words.day(date) for date in months["date"]]
        figures.append(
            charts.figure(
                title,
                [*shade, charts.line(months["month"], months[column], title, charts.BLUE, text=dates)],
                charts.axis(
                    f"Months from {words.day(results.study['as_of'])}", range=[0, float(months["month"].max())]
                ),
                charts.axis(FORECAST_AXES[column], rangemode="tozero", tickformat=",.9~g"),
            )
        )
    return figures


def alternatives(results: Results) -> Table | None:
    totals = {(row["location"], row["plan"]): row for row in rows_of(results.fleet.table("alternatives"))}
    rows: Rows = []
    remarks = {}
    plans = [(location, plan) for location in results.locations for plan in location.plans]
    for location, plan in plans:
        row, verdict = totals[location.name, plan.name], verdicts.judge(location, plan)
        remarks[len(rows)] = [remark for remark in plan.remarks if remark.is_doubt]
        rows.append(
            [
                location.name,
                Cell(plan.name, "current" * plan.is_current),
                Cell(verdict.text, tone=verdict.tone),
                Cell(words.whole(over := row.get("aircraft_over_limit")), tone="bad" if over else None),
                Cell(words.risk(row["p_any_failure"]), words.band(row, "p_any_failure")),
                *(words.number(row[column]) for column in list(words.TOTALS)[1:]),
            ]
        )
    if len(rows) <= len(results.locations):
        return None
    titles = ["Aircraft over the limit there", *words.TOTALS.values()]
    return Table(
        "The fleet under each alternative plan",
        ["Location", "Plan", "Verdict for a new part", *(f"#{title}" for title in titles)],
        rows,
        f"Totals for the whole fleet over {horizon(results)}, if every aircraft changed to that plan at that location "
        "today. A plan that holds for a new part may come too late for an aircraft that has flown under another.",
        remarks,
    )
