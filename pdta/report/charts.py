"""Building blocks for plotly.js figures, as plain dictionaries: importing plotly's Python classes takes a second."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from typing import Any

Spec = dict[str, Any]

# Okabe and Ito's colours, which stay distinct under colour blindness. Dashes repeat the distinction for grey print.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
GREY, INK = "#7b8591", "#1b2733"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
DASHES = ("solid", "7px,3px", "2px,2px", "9px,3px,2px,3px", "14px,4px")


@dataclass(frozen=True)
class Figure:
    """A plot with one view, or several between which the reader switches; the first is shown first."""

    title: str
    views: dict[str, Spec]
    caption: str = ""
    explanations: dict[str, str] = field(default_factory=dict)
    wide: bool = False
    choice: str = "Measure of risk"  # what the views differ in


def figure(title: str, traces: list[Spec], x: Spec, y: Spec, caption: str = "", **layout: Any) -> Figure:
    return Figure(title, {"": view(traces, x, y, **layout)}, caption)


def view(traces: list[Spec], x: Spec, y: Spec, **layout: Any) -> Spec:
    named = sum(trace.get("showlegend", True) for trace in traces)
    return {"data": traces, "layout": {"xaxis": x, "yaxis": y, "showlegend": named > 1, **layout}}


def label(text: object) -> str:
    """Users' text for a plot, where tags would otherwise be obeyed."""
    return escape(str(text), quote=False)


def values(numbers: Iterable[float], digits: int = 6) -> list[float | None]:
    """Rounded to keep the file small. What is not finite becomes a gap."""
    plain = numbers.tolist() if hasattr(numbers, "tolist") else numbers
    rounded = map(float, map(f"%.{digits}g".__mod__, plain))
    return [int(one) if one.is_integer() else one if math.isfinite(one) else None for one in rounded]


def style(index: int) -> tuple[str, str]:
    """A colour and a dash; thirty series are all unlike."""
    return COLOURS[index % len(COLOURS)], DASHES[index % len(DASHES)]


def line(x: Iterable[float], y: Iterable[float], name: str, colour: str, dash: str = "solid", **more: Any) -> Spec:
    stroke = {"color": colour, "dash": dash, "width": 2}
    return {"x": values(x, 8), "y": values(y), "name": label(name), "mode": "lines", "line": stroke, **more}


def points(x: Iterable[float], y: Iterable[float], name: str, colour: str, symbol: str = "circle", **more: Any) -> Spec:
    marker = {"color": colour, "symbol": symbol, "size": 7}
    return {"x": values(x, 8), "y": values(y), "name": label(name), "mode": "markers", "marker": marker, **more}


def band(x: Iterable[float], low: Iterable[float], high: Iterable[float], colour: str, **more: Any) -> list[Spec]:
    """The shaded area between two curves; nothing if they coincide."""
    rows = [row for row in zip(values(x, 8), values(low, 4), values(high, 4), strict=True) if None not in row]
    if all(bottom == top for _, bottom, top in rows):
        return []
    along, bottoms, tops = zip(*rows, strict=True)
    shade = {"fill": "toself", "fillcolor": colour + "2b", "mode": "none", "hoverinfo": "skip", "showlegend": False}
    return [{"x": along + along[::-1], "y": tops + bottoms[::-1], **shade, **more}]


def axis(title: str, **more: Any) -> Spec:
    return {"title": {"text": label(title)}, **more}


def flight_axis(title: str = "Flights", **more: Any) -> Spec:
    return axis(title, tickformat=",d", hoverformat=",d", **more)


def log_axis(title: str, low: float, high: float) -> Spec:
    """Whole decades that cover low to high, labelled as decimals while those are short."""
    first, last = math.floor(math.log10(low) + 1e-9), math.ceil(math.log10(high) - 1e-9)
    last = max(last, first + 1)
    steps = {1: (1, 2, 5), 2: (1, 3)}.get(last - first, (1,))
    ticks = [(step, power) for power in range(first, last + 1, math.ceil((last - first) / 11)) for step in steps]
    text = [f"{step}e{power}" if first < -4 and power else f"{step * 10.0**power:,g}" for step, power in ticks]
    positions = [step * 10.0**power for step, power in ticks]
    return axis(title, type="log", range=[first, last], tickvals=positions, ticktext=text, hoverformat=".3~g")


def positive_range(numbers: Iterable[float]) -> tuple[float, float]:
    """The least and greatest of the numbers that a log axis can show."""
    shown = [number for number in numbers if 0 < number < math.inf]
    return (min(shown), max(shown)) if shown else (0.1, 1.0)


def limit_line(value: float, text: str, side: str = "start", beneath: bool = False) -> Spec:
    anchor = "top" if beneath else "bottom"
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": value,
        "y1": value,
        "line": {"color": INK, "width": 1.3},
        "label": {"text": label(text), "textposition": side, "yanchor": anchor, "padding": 4, "font": {"size": 11}},
    }
