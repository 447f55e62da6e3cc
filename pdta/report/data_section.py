"""What the data say at one location: the teardown, the posterior and the check against the findings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from statistics import NormalDist

import pandas as pd

from pdta.frames import rows_of
from pdta.notes import listing
from pdta.report import charts, model_section, words
from pdta.report.charts import Figure
from pdta.report.html_tables import Cell, Rows, Table
from pdta.report.results import Location, Remark, Results

PROBABILITY_TICKS = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
CHECK_TOPICS = ("surprise", "model_check")


@dataclass(frozen=True)
class Exhibit:
    """One part of the evidence, with the warnings about it."""

    title: str
    remarks: list[Remark]
    tables: list[Table]
    figures: list[Figure]


def exhibits(results: Results, location: Location) -> list[Exhibit]:
    units = words.UNITS[results.study["units"]]
    updating = [remark for remark in location.posterior.remarks if remark.is_warning]
    checks = [remark for remark in updating if remark.note.topic in CHECK_TOPICS]
    modelling = [remark for remark in location.stage1.remarks + location.model.remarks if remark.is_warning]
    found = [
        _teardown(location, units["length"]),
        _posterior(location, units, results.study["methods"], [remark for remark in updating if remark not in checks]),
        Exhibit("Check against the findings", checks, _surprises(location, units["length"]), _predicted(location)),
        Exhibit("The model", modelling, [], model_section.figures(location, units)),
    ]
    found = [replace(exhibit, remarks=results.own(exhibit.remarks)) for exhibit in found]
    return [exhibit for exhibit in found if exhibit.remarks or exhibit.tables or exhibit.figures]


def _teardown(location: Location, length: str) -> Exhibit:
    fit = location.eifs.optional("fit")
    if fit.empty:
        return Exhibit("Teardown", [], [], [])
    rows: Rows = [
        [
            Cell(family, "used" if group["chosen"].all() else ""),
            "; ".join(
                f"{row['parameter']} = {words.number(row['estimate'], 4)} ± {words.number(row['se'], 2)}"
                for row in rows_of(group)
            ),
            f"{group['aic'].iloc[0]:,.1f}",
        ]
        for (_, family), group in fit.groupby(["variable", "dist"], sort=False)
    ]
    variables = listing(fit["variable"].unique())
    table = Table(
        f"Maximum likelihood fits of {variables}",
        ["Family", "Estimate ± standard error", "#AIC (lower is better)"],
        rows,
    )
    quantity = {"initial_crack": f"Equivalent initial flaw size ({length})", "initiation": "Initiation life (flights)"}
    axis_title = quantity.get(fit["variable"].iloc[0], "Life to the baseline size (flights)")
    figures = [_on_master_curve(location, length), _probability_plot(location, axis_title)]
    return Exhibit("Teardown", [remark for remark in location.eifs.remarks if remark.is_warning], [table], figures)


def _on_master_curve(location: Location, length: str) -> Figure:
    growth, holes = location.model.table("growth"), location.eifs.table("values")
    cracks, empty = holes[~holes["censored"]], holes[holes["censored"]]
    regressed = cracks[cracks["regressed_size"] > 0]
    start = regressed["age"] - regressed["equivalent_flights"]
    scale = location.clock.scale
    traces = [
        charts.line(growth["flights"] * scale, growth["crack_size"], "Master curve", charts.GREY),
        charts.points(cracks["age"] * scale, cracks["crack_size"], "Found", charts.VERMILION, "circle-open"),
        charts.points(start * scale, regressed["regressed_size"], "Regressed", charts.BLUE, "diamond-open"),
        charts.points(empty["age"] * scale, empty["crack_size"], "Nothing found", charts.INK, "triangle-down"),
    ]
    sizes = charts.positive_range([*holes["crack_size"], *regressed["regressed_size"], growth["crack_size"].max()])
    return charts.figure(
        "Teardown cracks on the master curve",
        [trace for trace in traces if trace["x"]],
        charts.flight_axis(f"Age on the master curve ({location.clock.unit})"),
        charts.log_axis(f"Crack size ({length})", *sizes),
        f"{words.count(len(cracks), 'crack')} and {words.count(len(empty), 'empty hole')}. "
        f"Each crack is moved back along the curve by the {location.clock.unit} that it had flown.",
    )


def _probability_plot(location: Location, axis_title: str) -> Figure:
    table = location.eifs.table("probability")
    table = table[(table["cdf"] > 0) & (table["cdf"] < 1)]
    score = NormalDist().inv_cdf
    data = table[table["kind"] == "data"]
    traces = [charts.points(data["value"], map(score, data["cdf"]), "Teardown", charts.INK, "circle-open")]
    for index, (family, fitted) in enumerate(table[table["kind"] != "data"].groupby("kind")):
        traces.append(charts.line(fitted["value"], map(score, fitted["cdf"]), family, *charts.style(index)))
    ticks = {"tickvals": [score(p) for p in PROBABILITY_TICKS], "ticktext": [f"{100 * p:g}" for p in PROBABILITY_TICKS]}
    return charts.figure(
        "Probability plot",
        [trace | {"hoverinfo": "x+name"} for trace in traces],
        charts.log_axis(axis_title, *charts.positive_range(data["value"])),
        charts.axis("Cumulative probability (%)", range=[-3.2, 3.2], **ticks),
        "The points should follow the family that is used, most of all in the tail that fails first.",
    )


def _posterior(location: Location, units: dict[str, str], methods: dict, remarks: list[Remark]) -> Exhibit:
    summary = location.posterior.table("summary")
    rows: Rows = [
        [
            Cell(row["parameter"], f"prior: {row['prior']}"),
            _estimate(row["mean"], row["sd"]),
            f"{words.number(row['q05'])} to {words.number(row['q95'])}",
            _estimate(row["mean_without_misses"], row["sd_without_misses"]),
            f"{row['r_hat']:.3f}",
            words.whole(row["ess_bulk"]),
            Cell("Converged", tone="good") if row["converged"] else Cell("Not converged", tone="bad"),
        ]
        for row in rows_of(summary)
    ]
    heads = ["Parameter", "#Mean ± sd", "#90% interval", "#Without missed detections", "#R-hat", "#Bulk ESS", "Chains"]
    caption = "Chains count as converged with R-hat at most 1.01 and an effective sample size (ESS) of 1,000 or more."
    figures = []
    for name, plot in [("densities", _density), ("trace", _trace)]:
        if not (table := location.posterior.optional(name)).empty:
            for parameter, group in table.groupby("parameter", sort=False):
                figures.append(plot(parameter, group, model_section.parameter_unit(parameter, units, methods)))
    return Exhibit("Updating", remarks, [Table("Posterior", heads, rows, caption)] if rows else [], figures)


def _estimate(mean: float, sd: float) -> str:
    return words.NOTHING if pd.isna(mean) else f"{words.number(mean, 4)} ± {words.number(sd, 2)}"


def _density(parameter: str, table: pd.DataFrame, unit: str) -> Figure:
    curves = [
        ("prior", "Prior", charts.GREY, "dot"),
        ("without_misses", "Without misses", charts.VERMILION, "dash"),
        ("posterior", "Posterior", charts.BLUE, "solid"),
    ]
    return charts.figure(
        f"Prior and posterior of {parameter}",
        [charts.line(table["value"], table[column], *pen) for column, *pen in curves if table[column].notna().any()],
        charts.axis(f"{parameter} ({unit})"),
        charts.axis("Probability density", rangemode="tozero", tickformat=".3~g"),
        "Without misses: what the cracks alone would suggest, were the clear inspections left out."
        if table["without_misses"].notna().any()
        else "",
    )


def _trace(parameter: str, table: pd.DataFrame, unit: str) -> Figure:
    traces = [
        charts.line(chain["step"], chain["value"], f"Chain {index + 1}", charts.INK, showlegend=False)
        | {"line": {"color": charts.style(index)[0], "width": 1}}
        for index, (_, chain) in enumerate(table.groupby("chain"))
    ]
    caption = "One walker from each ensemble. They should overlap, with no drift."
    return charts.figure(f"Chains of {parameter}", traces, charts.axis("Step"), charts.axis(f"Value ({unit})"), caption)


def _predicted(location: Location) -> list[Figure]:
    table = location.posterior.optional("predicted")
    if table.empty:
        return []
    figures = []
    for method, rows in table.groupby("method"):
        ages = [
            f"{row['flights_from']:,.0f} to {row['flights_to']:,.0f}<br>{words.count(row['looks'], 'look')}"
            for row in rows_of(rows)
        ]
        spread = {
            "array": charts.values((rows["predicted_q95"] - rows["predicted"]).clip(lower=0)),
            "arrayminus": charts.values((rows["predicted"] - rows["predicted_q05"]).clip(lower=0)),
            "color": charts.BLUE,
        }
        found = charts.points(rows["found"], [], "Found", charts.VERMILION, "diamond", cliponaxis=False)
        predicted = charts.points(rows["predicted"], [], "Predicted (90%)", charts.BLUE, error_x=spread)
        figures.append(
            charts.figure(
                f"Cracks predicted and found by {method}",
                [predicted | {"y": ages}, found | {"y": ages}],
                charts.axis("Cracks", rangemode="tozero"),
                charts.axis("Age (flights)", type="category", range=[-0.5, len(ages) - 0.5], tickfont={"size": 11}),
                height=max(300, 120 + 34 * len(ages)),
            )
        )
    return figures


def _surprises(location: Location, length: str) -> list[Table]:
    rows: Rows = [
        [
            Cell(row["tail"], words.text(row["site"]) and f"site {row['site']}"),
            words.whole(
                row.get("hours", row["flights"] * location.clock.scale) if location.clock.in_hours else row["flights"]
            ),
            words.text(row["method"]),
            words.text(row["result"]),
            words.number(row["crack_size"]),
            words.risk(row["probability"]),
            Cell("Used", tone="caution") if row["used"] else Cell("Left out", tone="bad"),
        ]
        for row in rows_of(location.posterior.optional("surprises"))
    ]
    heads = [
        "Tail",
        f"#{location.clock.title}",
        "Method",
        "Result",
        f"#Crack size ({length})",
        "#Probability",
        "In the posterior",
    ]
    caption = (
        "The model makes these nearly impossible. Check each record, its unit first; if it is right, the model is not."
    )
    return [Table("Surprising findings", heads, rows, caption)] if rows else []
