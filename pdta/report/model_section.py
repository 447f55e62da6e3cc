"""Plots of what the model assumes at one location, and of which inputs drive its risk."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import pandas as pd

from pdta.clock import Clock
from pdta.report import charts
from pdta.report.charts import Figure
from pdta.report.results import Location

SHAPE_PARAMETERS = ("sigma", "shape", "weight")
QUANTITIES = {"initial_crack": "length", "repair_crack": "length", "toughness": "toughness", "max_stress": "stress"}
PURE_NUMBERS = ("q", "poi", "sizing_error", "false_call", "beta", "n", "r_ratio", "gamma", "growth_factor")


def figures(location: Location, units: dict[str, str]) -> list[Figure]:
    plots: dict[str, Callable[..., Figure]] = {
        "drivers": _drivers,
        "growth": partial(_growth, clock=location.clock),
        "pod": _pod,
        "strength": _strength,
        "exceedance": _exceedance,
    }
    plots["sequence"] = _sequence
    return [plot(table, units) for name, plot in plots.items() if not (table := location.model.optional(name)).empty]


def parameter_unit(parameter: str, units: dict[str, str], methods: dict) -> str:
    """The unit of a parameter such as initial_crack.mu. `methods` are those of the study as understood."""
    path = parameter.split(".")
    variable, name = path[2 if path[0] == "repairs" else 0], path[-1]
    pod = methods.get(parameter.removeprefix("methods.").removesuffix(f".pod.{name}"), {}).get("pod", {})
    if variable == "methods" and pod.get("size_scale") == "linear":
        return units["length"]
    if name in SHAPE_PARAMETERS or name in PURE_NUMBERS or variable == "growth_factor":
        return "no unit"
    quantity = "length" if variable in ("methods", "critical_crack") else QUANTITIES.get(variable, "")
    unit = "flights" if variable == "initiation" else units.get(quantity, "study's units")
    return f"ln {unit}" if name == "mu" else unit


def _drivers(table: pd.DataFrame, units: dict[str, str]) -> Figure:
    table = table.sort_values("share")
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": charts.values(100 * table["share"], 3),
        "y": [charts.label(name) for name in table["variable"]],
        "text": [f"{shift:+.1f} sd" for shift in table["shift"]],
        "marker": {"color": charts.BLUE},
        "width": 0.4,
        "textposition": "outside",
        "hoverinfo": "x+y",
    }
    return charts.figure(
        "What drives the risk",
        [bars],
        charts.axis("Share (%)", range=[0, 135], tickvals=[0, 25, 50, 75, 100]),
        charts.axis("", type="category", showgrid=False),
        "Each bar's label says how far from typical that input is in the parts that fail first.",
    )


def _growth(table: pd.DataFrame, units: dict[str, str], clock: Clock) -> Figure:
    return charts.figure(
        "Crack growth",
        [charts.line(table["flights"] * clock.scale, table["crack_size"], "Median growth", charts.BLUE)],
        charts.flight_axis(f"Age on the master curve ({clock.unit})"),
        charts.log_axis(f"Crack size ({units['length']})", *charts.positive_range(table["crack_size"])),
    )


def _pod(table: pd.DataFrame, units: dict[str, str]) -> Figure:
    traces = [
        charts.line(curve["crack_size"], curve["pod"], method, *charts.style(index))
        for index, (method, curve) in enumerate(table.groupby("method"))
    ]
    rising = table[table["pod"] > 0.001]
    return charts.figure(
        "Probability of detection",
        traces,
        charts.log_axis(f"Crack size ({units['length']})", *charts.positive_range(rising["crack_size"])),
        charts.axis("POD (probability)", range=[0, 1.03]),
        showlegend=True,
    )


def _strength(table: pd.DataFrame, units: dict[str, str]) -> Figure:
    size = table["crack_size"]
    shade = charts.band(size, table["strength_q05"], table["strength_q95"], charts.BLUE)
    # Fracture strength grows without bound as the crack vanishes, which would flatten the part that matters.
    top = min(1.1 * table["strength_q95"].max(), 5 * charts.positive_range(table["strength"])[0])
    return charts.figure(
        "Residual strength",
        [*shade, charts.line(size, table["strength"], "Median strength", charts.BLUE)],
        charts.axis(f"Crack size ({units['length']})", rangemode="tozero"),
        charts.axis(f"Strength ({units['stress']})", range=[0, float(top) if top > 0 else None]),
        "Shading holds 90% of parts." if shade else "",
    )


def _sequence(table: pd.DataFrame, units: dict[str, str]) -> Figure:
    traces = []
    for index, (side, rows) in enumerate(table.groupby("side")):
        # A level holds from the count of the one before it up to its own.
        counts, stresses = [0.5, *rows["per_block"]], [rows["stress"].iloc[0], *rows["stress"]]
        traces.append(charts.line(counts, stresses, f"{side}s".capitalize(), *charts.style(index)))
        traces[-1]["line"]["shape"] = "vh"
    return charts.figure(
        "Exceedances of the load sequence",
        traces,
        charts.log_axis("Times reached in one block", 0.5, table["per_block"].max()),
        charts.axis(f"Stress ({units['stress']})"),
        "How often the peaks rise to each stress, and the valleys fall to it.",
    )


def _exceedance(table: pd.DataFrame, units: dict[str, str]) -> Figure:
    return charts.figure(
        "Peak stress exceedance",
        [charts.line(table["stress"], table["exceedance"], "Exceedance", charts.BLUE)],
        charts.axis(f"Stress ({units['stress']})"),
        charts.log_axis("Exceedance (probability per flight)", charts.positive_range(table["exceedance"])[0], 1),
    )
