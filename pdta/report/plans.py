"""The section on one location: its plans side by side."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from pdta.clock import Clock
from pdta.frames import rows_of
from pdta.notes import listing
from pdta.report import charts, repairs, sensitivity, verdicts, words
from pdta.report.charts import Figure, Spec
from pdta.report.html_tables import Cell, Rows, Table, badge
from pdta.report.results import Location, Plan, Remark, Results
from pdta.report.verdicts import Verdict

DECADES_BELOW_LIMIT = 3


@dataclass(frozen=True)
class PlansSection:
    name: str
    facts: str
    verdict: Verdict
    doubts: list[Remark]
    curves: Figure | None
    tables: list[Table]
    trades: list[tuple[Figure, Table]]
    cracks: Figure | None
    sensitivity: sensitivity.Sensitivity | None
    overturned: str


def section(results: Results, location: Location) -> PlansSection:
    life = f"Analysed to {location.clock.both(location.life)}."
    sites = f" Risks and costs here are per site; an aircraft has {location.sites:,}." if location.sites > 1 else ""
    tables = (_comparison(location), _schedules(location), repairs.by_plan(location), _outcomes(location))
    return PlansSection(
        location.name,
        f"Limit: {words.limits(location.limits)}. {life}{sites}",
        verdicts.conclude(location),
        results.own([remark for remark in location.shared_remarks if remark.is_doubt]),
        _curves(location) if location.plans else None,
        [table for table in tables if table and table.rows],
        [_trade(location, plan) for plan in location.plans if not plan.optional("cost_curve").empty],
        repairs.crack_sizes(location, words.UNITS[results.study["units"]]["length"]),
        sensitivity.section(location),
        sensitivity.overturned(location),
    )


def _curves(location: Location) -> Figure:
    measures = dict.fromkeys([limit["measure"] for limit in location.limits] + list(words.MEASURES))
    views = {measure: _view(location, measure) for measure in measures}
    drawn = next(iter(views.values()))["data"]
    caption = [
        "Dots mark inspections." if any(plan.summary["inspections"] for plan in location.plans) else "",
        "Squares mark replacements." if any(len(plan.optional("replacements")) for plan in location.plans) else "",
        "Shading is the 90% credible band." if any("fill" in trace for trace in drawn) else "",
    ]
    return Figure(f"Risk of each plan at {location.name}", views, " ".join(caption).strip(), words.MEASURES, wide=True)


def _view(location: Location, measure: str) -> Spec:
    clock, shown = location.clock, partial(_shown, location, measure)
    limits = {
        shown(limit["value"]): f"Limit of {plan.name}" for plan in location.plans for limit in _on(plan.limits, measure)
    } | {shown(limit["value"]): "Limit" for limit in _on(location.limits, measure)}
    risks = shown(pd.concat([plan.table("risk")[measure] for plan in location.plans]))
    peaks = [plan.table("risk")[measure].max() for plan in location.plans]
    peaks += [plan.unresolved_bound(measure).max() for plan in location.plans]
    # The axis reaches a little below the limit and the lowest plan's peak, not down to the first flight's risk.
    lowest, highest = charts.positive_range([*map(shown, peaks), *limits])
    floor = max(lowest / 10**DECADES_BELOW_LIMIT, min(charts.positive_range(risks)[0], lowest / 10))
    y = charts.log_axis(words.MEASURE_AXES[measure].replace("per flight", clock.per), floor, min(2 * highest, 1))
    bottom, top = (10.0**power for power in y["range"])
    traces: list[Spec] = []
    inspected = [plan for plan in location.plans if _tasks(plan)]
    for plan in sorted(location.plans, key=lambda plan: plan in inspected):
        pen = charts.style(inspected.index(plan)) if plan in inspected else (charts.GREY, "solid")
        traces += _traces(location, plan, measure, bottom, pen)
    shapes = [
        charts.limit_line(value, f"{name} {words.threshold(float(f'{value:.3g}'))}", beneath=10 * value > top)
        for value, name in limits.items()
    ]
    x = charts.flight_axis(clock.title, range=[0, location.life * clock.scale * 1.005])
    if not (other := clock.other()):
        return charts.view(traces, x, y, shapes=shapes, showlegend=True)
    traces.append({"x": [0], "y": [1], "xaxis": "x2", "mode": "none", "showlegend": False, "hoverinfo": "skip"})
    return charts.view(traces, x, y, shapes=shapes, showlegend=True, xaxis2=x | _other_axis(location, other))


def _shown(location: Location, measure: str, risk: Any) -> Any:
    return risk if measure == "cpof" else location.clock.rate(risk)


def _on(limits: list[dict], measure: str) -> list[dict]:
    return [limit for limit in limits if limit["measure"] == measure]


def _traces(location: Location, plan: Plan, measure: str, bottom: float, pen: tuple[str, str]) -> list[Spec]:
    curve, marks = plan.table("risk"), plan.table("inspections")
    mean, low, high = (_shown(location, measure, curve[measure + end]) for end in ("", "_q05", "_q95"))
    along, looks = (table["flight"] * location.clock.scale for table in (curve, marks))
    facts = ["current"] * plan.is_current + [_standing(location, plan)]
    name, group = f"{plan.name} ({', '.join(facts)})", {"legendgroup": plan.name}
    traces = charts.band(along, low.clip(lower=bottom / 10), high.clip(lower=bottom / 10), pen[0], **group)
    traces.append(charts.line(along, mean, name, *pen, **group))
    if not (bound := plan.unresolved_bound(measure)).empty:
        # Drawn on every row, so that the line has gaps where the risk is resolved.
        bound = _shown(location, measure, bound.reindex(curve["flight"]))
        doubt = charts.line(along, bound, f"{plan.name}: unresolved, up to", pen[0])
        traces.append(doubt | group | {"line": {"color": pen[0], "width": 1, "dash": "1px,3px"}})
    if not marks.empty:
        heights = mean.set_axis(curve["flight"]).reindex(marks["flight"])
        dots = charts.points(looks, heights.clip(lower=bottom), plan.name, pen[0], showlegend=False, **group)
        # An inspection at a risk below the axis is marked on it, by a triangle that points down.
        dots["marker"]["symbol"] = ["circle" if height >= bottom else "triangle-down" for height in heights]
        traces.append(dots | {"text": [charts.label(method) for method in marks["method"]], "hoverinfo": "x+text+name"})
    if not (fitted := plan.optional("replacements")).empty:
        heights = mean.set_axis(curve["flight"]).reindex(fitted["flight"]).clip(lower=bottom)
        squares = charts.points(_counts(location, fitted), heights, plan.name, pen[0], showlegend=False, **group)
        squares["marker"] |= {"symbol": "square-open", "size": 12, "line": {"width": 2}}
        names = [f"replaced: {charts.label(name)}" for name in fitted["repair"]]
        traces.append(squares | {"text": names, "hoverinfo": "x+text+name"})
    return traces


def _standing(location: Location, plan: Plan) -> str:
    return verdicts.standing(location, plan).text.lower()


def _other_axis(location: Location, other: Clock) -> Spec:
    """The same axis again along the top, with round numbers of the other count."""
    end = location.life * other.scale
    power = 10 ** math.floor(math.log10(end / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= end / 5)
    marks, scale = [step * count for count in range(6)], location.clock.scale / other.scale
    ticks = {"tickvals": [mark * scale for mark in marks], "ticktext": [words.number(mark) for mark in marks]}
    return charts.axis(other.title, overlaying="x", matches="x", side="top", showgrid=False, **ticks)


def _comparison(location: Location) -> Table:
    best = verdicts.cheapest(location)
    rows: Rows = []
    for plan in location.plans:
        summary = plan.summary
        tags = ["current"] * plan.is_current + ["cheapest that holds"] * (plan is best)
        tags += [f"leaves {left}"] if (left := verdicts.left_over(location, plan)) else []
        gap = summary["optimality_gap"]
        proof = "" if pd.isna(gap) or summary["meets_limit"] is not True else _proof(gap)
        rows.append(
            [
                Cell(plan.name, ", ".join(tags)),
                badge(verdicts.judge(location, plan)),
                *(_peak(location, plan, measure) for measure in words.PEAKS),
                words.whole(summary["inspections"]),
                Cell(words.number(summary["expected_repairs"]), _replaced(plan)),
                Cell(words.number(summary["expected_cost"]), proof),
            ]
        )
    per = " per hour" * location.clock.per_hour
    heads = ["Plan", "Verdict", f"#Peak sfpof{per}", f"#Peak hazard{per}", "#cpof at end of life", "#Inspections"]
    remarks = {row: plan.warnings for row, plan in enumerate(location.plans)}
    return Table("Plans", [*heads, "#Expected repairs", "#Expected cost"], rows, remarks=remarks)


def _replaced(plan: Plan) -> str:
    count = len(plan.optional("replacements"))
    return f"with {words.count(count, 'replacement')}" if count else ""


def _peak(location: Location, plan: Plan, measure: str) -> Cell:
    peak, bound = plan.summary[words.PEAKS[measure]], plan.unresolved_bound(measure).clip(upper=1).max()
    peak, bound = (_shown(location, measure, risk) for risk in (peak, bound))
    if bound > 1.5 * peak:
        return Cell(words.risk(peak or None, 3), f"may be {words.risk(bound)}")
    return Cell(words.risk(peak, 3))


def _proof(gap: float) -> str:
    return "proven least" if gap <= 1e-9 else f"within {100 * gap:.2g}% of least"


def _schedules(location: Location) -> Table:
    rows: Rows = [
        [
            Cell(plan.name, _standing(location, plan)),
            "; ".join(f"{task} at {listing(map(words.whole, _counts(location, rows)), 30)}" for task, rows in tasks),
        ]
        for plan in location.plans
        if (tasks := _tasks(plan))
    ]
    done = "Inspections" + " and replacements" * any(map(_replaced, location.plans))
    return Table("Schedules", ["Plan", f"{done}, by {'flight hours' if location.clock.in_hours else 'flight'}"], rows)


def _tasks(plan: Plan) -> list[tuple[str, pd.DataFrame]]:
    """Each method and each kind of replacement, with its rows."""
    tasks = [(str(method), rows) for method, rows in plan.table("inspections").groupby("method", sort=False)]
    if not (fitted := plan.optional("replacements")).empty:
        tasks += [(f"{repair} (every site)", rows) for repair, rows in fitted.groupby("repair", sort=False)]
    return tasks


def _counts(location: Location, inspections: pd.DataFrame) -> pd.Series:
    return inspections["hours" if location.clock.in_hours else "flight"]


def _outcomes(location: Location) -> Table:
    rows: Rows = [
        [plan.name, *(words.risk(row[column], 3) for column in words.OUTCOMES), words.number(row["inspections"])]
        for plan in location.plans
        for row in rows_of(plan.optional("outcomes"))
    ]
    return Table(
        "What becomes of an aircraft",
        ["Plan", *(f"#{title}" for title in words.OUTCOMES.values()), "#Mean inspections"],
        rows,
        "The chance of each of Brot's five outcomes, by the first thing that happens to an aircraft.",
    )


def _trade(location: Location, plan: Plan) -> tuple[Figure, Table]:
    """Cost against risk. A limit that no schedule holds has no cost, so it is never drawn as a point on the curve."""
    curve = plan.table("cost_curve").sort_values(["measure", "limit"])
    per_hour = "value_per_hour" in plan.limits[0]
    curve = curve.assign(limit=curve["limit"] / (location.clock.hours_per_flight if per_hour else 1))
    traces = []
    for index, (measure, rows) in enumerate(curve.groupby("measure")):
        held, lost = rows[rows["meets_limit"]], rows[~rows["meets_limit"]]
        traces.append(
            charts.line(held["limit"], held["cost"], f"Least cost ({measure})", *charts.style(index))
            | {"mode": "lines+markers"}
        )
        if not lost.empty:
            name = "No schedule found that holds"
            traces.append(charts.points(lost["limit"], [1] * len(lost), name, charts.VERMILION, "x", yaxis="y2"))
    figure = charts.figure(
        f"Cost against risk for {plan.name}",
        traces,
        charts.log_axis(f"Limit on {listing(curve['measure'].unique())} (probability)", *_span(curve["limit"])),
        charts.axis("Cost (study's cost unit)", rangemode="tozero"),
        "The least cost at which each limit can be held with this plan's methods and candidate flights.",
        yaxis2={"overlaying": "y", "range": [0, 1.04], "visible": False},
    )
    table: Rows = [
        [
            words.limit({"measure": row["measure"], "value_per_hour" if per_hour else "value": row["limit"]}),
            Cell(words.number(row["cost"]), _proof(row["optimality_gap"]) if row["optimality_gap"] > 0 else "")
            if row["meets_limit"]
            else Cell("None found", tone="bad"),
            words.whole(row["inspections"]) if row["meets_limit"] else words.NOTHING,
        ]
        for row in rows_of(curve)
    ]
    return figure, Table("Cheapest schedule at each limit", ["Limit", "#Cost", "#Inspections"], table)


def _span(limits: pd.Series) -> tuple[float, float]:
    """With room for the first and last markers."""
    return limits.min() / 1.1, limits.max() * 1.1
