"""The fleet's tables as the records of one location."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.config.schema import Location
from pdta.frames import for_each_row, rows_of, values_of
from pdta.inference.components import Fitting, components_of
from pdta.inference.parts import BY_CHANCE, Aircraft, Finding
from pdta.inference.usage import Stint, Usage
from pdta.physics.detection import Method
from pdta.physics.repairs import ONLY_REPAIR, Repair, Repairs
from pdta.records.inputs import Inputs

SIZING_ERRORS = 2.0  # a measurement nearer than this to an `up_to` does not say on which side of it the crack was


def aircraft_at(inputs: Inputs, location: str) -> list[Aircraft]:
    """All that ever carried the location: every aircraft, retired ones too, or every serial of its component."""
    return _carriers(inputs, location)[0]


def carriers_at(inputs: Inputs, location: str) -> dict[str, Aircraft]:
    """By tail, what carries the location on that aircraft today."""
    return _carriers(inputs, location)[1]


def _carriers(inputs: Inputs, location: str) -> tuple[list[Aircraft], dict[str, Aircraft]]:
    if inputs.aircraft is None or inputs.findings is None:
        return [], {}
    fleet, findings = _aircraft(inputs, location), _findings(inputs, location)
    component = inputs.config.locations[location].component
    if inputs.components is None or component is None:
        fleet = {tail: replace(one, findings=tuple(findings[tail, ""])) for tail, one in fleet.items()}
        return list(fleet.values()), fleet
    rows = inputs.components[inputs.components["component"] == component]
    fittings = [Fitting(*row) for row in rows[["serial", "tail", "flights", "prior_flights"]].to_numpy().tolist()]
    return components_of(fleet, findings, fittings, inputs.config.hours_per_flight)


def _findings(inputs: Inputs, location: str) -> dict[tuple[str, str], list[Finding]]:
    """By tail and serial. The serial is "" where no row of the components names the part."""
    assert inputs.findings is not None
    rows = inputs.findings[inputs.findings["location"] == location]
    methods = build.methods(inputs, set(rows["method"].unique()) - {""})
    findings: dict[tuple[str, str], list[Finding]] = defaultdict(list)
    config = inputs.config.locations[location]
    repairs, as_built = _repairs(config), [name for name, repair in config.repairs.items() if not repair.changes]

    def finding_of(row: Mapping[str, Any]) -> Finding:
        result, action, named = row["result"], row["action"], row.get("repair", "")
        size = row["crack_size"] if result == "crack" and math.isfinite(row["crack_size"]) else None
        if result == action == "replace" and len(as_built) == 1:  # so that a plan sees it as done
            action, named = "repair", as_built[0]
        method, below = methods.get(row["method"]), row.get("below")
        measured, at_most = (None, size) if below else (size, None)
        kinds = (
            (named or repairs.names[-1],)
            if named or result == "failure"
            else _repairs_of(method, measured, at_most, repairs)
        )
        return Finding(row["flights"], result, method, measured, action, row["site"], at_most, kinds)

    read = rows.filter(["flights", "result", "method", "crack_size", "below", "action", "site", "repair"])
    serials = values_of(rows["part_serial"]) if config.component and "part_serial" in rows else [""] * len(rows)
    for tail, serial, finding in zip(values_of(rows["tail"]), serials, for_each_row(finding_of, read), strict=True):
        findings[tail, serial].append(finding)
    return findings


def _aircraft(inputs: Inputs, location: str) -> dict[str, Aircraft]:
    """Without their findings, in the order of the aircraft table."""
    assert inputs.aircraft is not None and inputs.findings is not None
    everywhere, here = (_usage_rows(inputs, scope) for scope in ("", location))
    # A component leaves the records when its aircraft does, wherever the finding was that retired it.
    retiring = inputs.findings[inputs.findings["action"] == "retire"]
    if not inputs.config.locations[location].component:
        retiring = retiring[retiring["location"] == location]
    retired = retiring.groupby("tail")["flights"].min().to_dict()
    fleet = {}
    for entry in rows_of(inputs.aircraft):
        tail, flights = entry["tail"], entry["flights"]
        corners = here.get(tail) or _until_today(everywhere.get(tail, [(0.0, 0.0)]), entry)
        stint = Stint(0, tail, 0, entry["hours_per_flight"], entry["peak_factor"])
        usage = Usage(entry["severity"], tuple(x for x, _ in corners), tuple(y for _, y in corners), (stint,))
        fleet[tail] = Aircraft(tail, min(flights, retired.get(tail, flights)), usage)
    return fleet


def _repairs(location: Location) -> Repairs:
    """Those that a find selects, without their parts."""
    listed = [Repair(name, None, one.up_to or np.inf) for name, one in location.repairs.items() if not one.scheduled]
    return Repairs(listed or [Repair(ONLY_REPAIR, None)])


def _repairs_of(
    method: Method | None, measured: float | None, at_most: float | None, repairs: Repairs
) -> tuple[str, ...]:
    """The repairs that a find may have had, the likeliest first. `up_to` is a true size, which no record gives."""
    if not (size := measured or at_most):
        return tuple(repairs.names)
    spread = np.exp(SIZING_ERRORS * float((method or BY_CHANCE).sizing_error))
    return repairs.for_measured(size / spread if measured else 0.0, size, size * spread)


def _usage_rows(inputs: Inputs, location: str) -> dict[str, list[tuple[float, float]]]:
    assert inputs.usage is not None
    rows = inputs.usage[inputs.usage["location"] == location].sort_values("flights")
    corners = {tail: [(0.0, 0.0)] for tail in rows["tail"]}
    for tail, flights, used in rows.loc[rows["flights"] > 0, ["tail", "flights", "equivalent_flights"]].to_numpy():
        corners[tail].append((flights, used))
    return corners


def _until_today(corners: list[tuple[float, float]], entry: Mapping[Any, Any]) -> list[tuple[float, float]]:
    """The aircraft table's equivalent time is the latest reading."""
    flights, used = entry["flights"], entry["equivalent_flights"]
    if math.isnan(used):
        return corners
    return [*((x, y) for x, y in corners if x < flights and y < used), (flights, used)]


def flying(inputs: Inputs) -> pd.DataFrame:
    """Those that no status or finding has retired, and that are short of `retire_at`, which is infinite if empty."""
    assert inputs.aircraft is not None and inputs.findings is not None
    table = inputs.aircraft.assign(retire_at=inputs.aircraft["retire_at"].astype(float).fillna(np.inf))
    retired = inputs.findings.loc[inputs.findings["action"] == "retire", "tail"]
    return table[
        ~table["tail"].isin(retired) & (table["status"] != "retired") & (table["flights"] < table["retire_at"])
    ]


def month_ends(inputs: Inputs) -> np.ndarray:
    """In years from today, the last of them at the horizon."""
    assert inputs.config.fleet is not None
    horizon = inputs.config.fleet.horizon_years
    return np.minimum(np.arange(1, np.ceil(12 * horizon - 1e-9) + 1) / 12, horizon)
