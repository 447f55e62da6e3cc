"""The data behind the table of aircraft and each aircraft's own panel, which the browser lays out on demand."""

from __future__ import annotations

import base64
import json
import zlib
from typing import Any

from pdta.clock import Clock
from pdta.frames import for_each_row, rows_of, values_of
from pdta.report import charts, words
from pdta.report.actions import Standing, Standings
from pdta.report.charts import Figure
from pdta.report.html_tables import Cell, finding_cells, finding_heads
from pdta.report.results import Results

PACK = 50  # aircraft that are compressed together; the browser unpacks only those of the one chosen
HEADS = ["Tail", "Status", "Act by", "#{title}", "#Hazard now", "#Risk over horizon", "#Limit if not inspected"]
HEADS += ["#Next inspection"]
FLAGS = {
    "due_before_flight": "work booked before flight",
    "overdue": "overdue",
    "watched_crack": "watched crack",
    "beyond_life": "past life",
}
PLACE_HEADS = ["Location", "Status", "#Hazard now", "#Risk over horizon", "#Limit if not inspected", "#Next inspection"]


def roster(results: Results, standings: Standings) -> dict[str, Any]:
    """One row per aircraft, the most urgent first, with what each column sorts by."""
    overall = {row["tail"]: row for row in rows_of(results.fleet.table("overall"))}
    rows = []
    for rank, worst in enumerate(standings.worst):
        row = overall[worst.row["tail"]]
        (tone, label), other = worst.label, worst.clock.other()
        age = worst.clock.count(row["flights"], row.get("hours")).removesuffix(" h")
        cells = [
            Cell(row["tail"], words.text(row["base"])),
            Cell(label, _flags(standings.by_tail[row["tail"]]), tone),
            worst.deadline,
            Cell(age, other.span(row["flights"]) if other else ""),
            *_risk_cells(row, standings.by_tail[row["tail"]]),
        ]
        keys = [row["tail"], rank, rank if worst.deadline else None]
        keys += [row["flights"] * worst.clock.scale, worst.clock.rate(row["hazard"])]
        keys += [row[column] for column in ("pof", "limit_date", "next_inspection_date")]
        rows.append({"cells": _plain(cells), "keys": [None if words.is_missing(key) else key for key in keys]})
    return {"heads": [head.format(title=results.clock.title) for head in HEADS], "rows": rows}


def details(results: Results, standings: Standings) -> dict[str, Any]:
    """For each aircraft, in the roster's order: its locations, its history and its curves."""
    history, curves = _histories(results), results.fleet.table("curves")
    own_rows = curves.groupby(["tail", "location"]).indices
    flight, planned, uninspected = (curves[name].to_numpy() for name in ("flight", "hazard", "hazard_uninspected"))

    def curve(rows: Any, clock: Clock) -> list[list[float | None]]:
        hazards = (charts.values(clock.rate(hazard[rows]), 3) for hazard in (planned, uninspected))
        return [charts.values(flight[rows] * clock.scale, 9), *hazards]

    def panel(tail: str, places: list[Standing]) -> dict[str, Any]:
        clock = places[0].clock
        return {
            "places": [_place(place) for place in places],
            "history": history.get(tail, []),
            "curves": [curve(own_rows.get((tail, location.name), []), clock) for location in results.locations],
            "limits": sorted({place.clock.rate(place.row["limit"]) for place in places if place.row["limit"] > 0}),
        }

    tails = list(standings.by_tail.items())
    packs = [_pack([panel(*one) for one in tails[start : start + PACK]]) for start in range(0, len(tails), PACK)]
    return {"placeHeads": PLACE_HEADS, "historyHeads": finding_heads(results.clock), "packSize": PACK, "packs": packs}


def _histories(results: Results) -> dict[str, list[list[str]]]:
    """By tail, the cells of its findings, the latest first. Rows that differ only in their tail are worded once."""
    findings, unit = results.fleet.table("findings"), words.UNITS[results.study["units"]]["length"]
    history: dict[str, list[list[str]]] = {}
    if findings.empty:
        return history
    inspection = ["tail", "location", "flights", "method"]
    rest = findings.duplicated(inspection, keep=False) & findings["site"].isna() & findings["result"].eq("clear")
    findings = findings.assign(note=findings["note"].mask(rest & findings["note"].isna(), "all other sites"))
    findings = findings.sort_values("flights", ascending=False, kind="stable")
    cells = for_each_row(lambda row: finding_cells(row, unit, results.clock), findings.drop(columns="tail"))
    for tail, own in zip(values_of(findings["tail"]), cells, strict=True):
        history.setdefault(tail, []).append(own)
    return history


def blank_curves(results: Results) -> Figure:
    """Two empty traces for each location and one limit line, which the browser fills for the chosen aircraft."""
    traces = []
    for index, location in enumerate(results.locations):
        colour, _ = charts.style(index)
        group = {"legendgroup": location.name}
        traces.append(charts.line([], [], location.name, colour, **group))
        traces.append(charts.line([], [], f"{location.name}, not inspected", colour, "dot", showlegend=False, **group))
    y = charts.axis(
        f"Hazard (probability {results.clock.per})", type="log", dtick=1, tickformat=".0e", hoverformat=".2e"
    )
    x = charts.flight_axis(results.clock.title)
    view = charts.view(traces, x, y, shapes=[charts.limit_line(1, "Limit", "end")], showlegend=True)
    caption = "Given this aircraft's own history, over all its sites. "
    caption += "Solid: as planned or booked. Dotted: never inspected again."
    return Figure("Risk over the horizon", {"": view}, caption)


def _pack(aircraft: list[Any]) -> str:
    return base64.b64encode(zlib.compress(json.dumps(aircraft, allow_nan=False).encode())).decode()


def _risk_cells(row: dict[str, Any], places: list[Standing]) -> list[Cell | str]:
    return [
        words.risk(places[0].clock.rate(row["hazard"])),
        Cell(words.risk(row["pof"]), words.band(row, "pof")),
        _soonest(places, "limit_flight", "limit_hours", "limit_date"),
        _soonest(places, "next_inspection", "next_inspection_hours", "next_inspection_date"),
    ]


def _soonest(places: list[Standing], flight: str, hours: str, date: str) -> Cell | str:
    """Names its location, which need not be the one that sets the aircraft's status."""
    rows = [place.row for place in places if not words.is_missing(place.row[flight])]
    if not rows:
        return words.NOTHING
    row = min(rows, key=lambda row: row[flight])
    clock, when = places[0].clock, (row[flight], row.get(hours))
    return Cell(
        words.day(row[date]), f"{row['location']} at {clock.count(*when)}" if len(places) > 1 else clock.at(*when)
    )


def _place(place: Standing) -> list[Any]:
    tone, label = place.label
    plan, method = words.text(place.row["plan"]), words.text(place.row["next_method"])
    serial, work = (
        words.text(place.row.get("serial")),
        "as booked" if place.row.get("booked") is True else plan and f"plan {plan}",
    )
    about = "; ".join(filter(None, [serial and f"serial {serial}", work, method and f"next by {method}"]))
    return _plain(
        [Cell(place.row["location"], about), Cell(label, place.reason, tone), *_risk_cells(place.row, [place])]
    )


def _flags(places: list[Standing]) -> str:
    flags = [places[0].row["location"]] if places[0].label[0] in ("bad", "caution") else []
    for column, flag in FLAGS.items():
        if any(place.row.get(column) is True for place in places):
            flags.append(flag)
    return ", ".join(flags)


def _plain(cells: list[Cell | str]) -> list[Any]:
    return [cell if isinstance(cell, str) else [cell.text, cell.detail, cell.tone] for cell in cells]
