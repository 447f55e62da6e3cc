"""What is done to the parts: repairs by kind, and the sizes of the cracks before and after each inspection."""

from __future__ import annotations

import pandas as pd

from pdta.frames import rows_of
from pdta.report import charts, words
from pdta.report.charts import Figure, Spec
from pdta.report.headline import horizon
from pdta.report.html_tables import Cell, Rows, Table
from pdta.report.results import Location, Plan, Results

LARGEST = {"q999": "1 site in 1,000", "q99": "1 in 100", "q95": "1 in 20", "q50": "Half of the sites"}
DECADES = 5  # of size, below the largest; smaller cracks are no inspection's concern


def by_plan(location: Location) -> Table | None:
    """Only where there are several kinds; the table of plans has the total."""
    tables = {
        plan.name: table.set_index("repair") for plan in location.plans if len(table := plan.optional("repairs")) > 1
    }
    if not tables:
        return None
    kinds = list(next(iter(tables.values())).index)
    rows: Rows = [
        [name, *(_expected(table.loc[kind]) for kind in kinds)]
        for name, table in tables.items()
        if table["expected"].any()
    ]
    caption = "The number expected at one site over the whole life, replacements and false calls included."
    return Table("Expected repairs by kind", ["Plan", *(f"#{kind}" for kind in kinds)], rows, caption)


def _expected(row: pd.Series | pd.DataFrame) -> Cell:
    expected, cost = (float(row[column]) for column in ("expected", "cost"))
    return Cell(words.number(expected) if expected else words.NOTHING, f"cost {words.number(cost)}" * (cost > 0))


def of_fleet(results: Results) -> Table | None:
    rows: Rows = [
        [
            row["location"],
            row["repair"],
            words.number(row["expected_first_year"]),
            Cell(words.number(row["expected"]), words.band(row, "expected")),
        ]
        for row in rows_of(results.fleet.optional("repairs"))
        if row["expected"] > 0
    ]
    caption = (
        "Over all sites, as planned or booked, replacements and false calls included. The small print is the 90% band "
        "of the expected number; the number really needed scatters about that, so order a margin."
    )
    heads = ["Location", "Repair", "#First year", f"#In {horizon(results)}"]
    return Table("Expected repairs by kind, for the fleet", heads, rows, caption) if rows else None


def crack_sizes(location: Location, unit: str) -> Figure | None:
    """Torregosa's view of an inspection. The current plan comes first."""
    plans = [plan for plan in location.plans if not plan.optional("cracks").empty and _sizes(plan).any(axis=None)]
    if not plans:
        return None
    plans.sort(key=lambda plan: not plan.is_current)
    low, high = charts.positive_range(pd.concat(map(_sizes, plans)).to_numpy().ravel())
    y = charts.log_axis(f"Crack size ({unit})", max(low, high / 10**DECADES), high)
    x = charts.flight_axis(location.clock.title, range=[0, location.life * location.clock.scale * 1.005])
    views = {
        f"Plan {plan.name}": charts.view(_traces(plan, location.clock.scale, 10.0 ** y["range"][0]), x, y)
        for plan in plans
    }
    caption = (
        "The size that is exceeded at that share of the sites that have not failed. A dot is just before an inspection "
        "or a replacement, and a ring just after it; the lines only join them. A triangle is below the axis."
    )
    title = "Crack size before and after each inspection" + (f" of {plans[0].name}" if len(plans) == 1 else "")
    return Figure(title, views, caption, dict.fromkeys(views, ""), wide=True, choice="Plan")


def _sizes(plan: Plan) -> pd.DataFrame:
    return plan.table("cracks")[list(LARGEST)]


def _traces(plan: Plan, scale: float, bottom: float) -> list[Spec]:
    table, traces = plan.table("cracks"), []
    for index, (column, name) in enumerate(LARGEST.items()):
        trace = charts.line(table["flight"] * scale, table[column].clip(lower=bottom), name, *charts.style(index))
        symbols = [
            ("circle" if size >= bottom else "triangle-down") + ("" if when == "before" else "-open")
            for size, when in zip(table[column], table["when"], strict=True)
        ]
        text = [f"{words.number(size)} {when}" for size, when in zip(table[column], table["when"], strict=True)]
        trace["line"]["width"] = 1
        marker = {"symbol": symbols, "size": 8, "color": trace["line"]["color"]}
        traces.append(trace | {"mode": "lines+markers", "marker": marker, "text": text, "hoverinfo": "x+text+name"})
    return traces
