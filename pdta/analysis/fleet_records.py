"""The fleet's tables as the records of one location."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.inference.parts import Aircraft, Finding, Usage
from pdta.records.inputs import Inputs


def aircraft_at(inputs: Inputs, location: str) -> list[Aircraft]:
    """Every aircraft, retired ones too, in the order of the aircraft table."""
    if inputs.aircraft is None or inputs.findings is None:
        return []
    rows = inputs.findings[inputs.findings["location"] == location]
    methods = build.methods(inputs, set(rows["method"]) - {""})
    findings: dict[str, list[Finding]] = defaultdict(list)
    for tail, flights, result, method, size, action, site, below in zip(
        *(rows[name].tolist() for name in ("tail", "flights", "result", "method", "crack_size", "action", "site")),
        rows.get("below", [False] * len(rows)),
        strict=True,
    ):
        measured = size if result == "crack" and np.isfinite(size) else None
        measured, at_most = (None, measured) if below else (measured, None)
        findings[tail].append(Finding(flights, result, methods.get(method), measured, action, site, at_most))
    usage = _usage(inputs, location)
    fleet = []
    for tail, flights, severity in zip(
        *(inputs.aircraft[name].tolist() for name in ("tail", "flights", "severity")), strict=True
    ):
        last = min([flights, *(finding.flights for finding in findings[tail] if finding.action == "retire")])
        fleet.append(Aircraft(tail, last, Usage(severity, *usage.get(tail, ())), tuple(findings[tail])))
    return fleet


def _usage(inputs: Inputs, location: str) -> dict[str, tuple[tuple[float, ...], ...]]:
    """An aircraft's rows for this location if it has any, else its rows for all locations."""
    assert inputs.usage is not None
    usage = {}
    for scope in ("", location):
        for tail, rows in inputs.usage[inputs.usage["location"] == scope].groupby("tail"):
            flown = rows[rows["flights"] > 0].sort_values("flights")
            usage[str(tail)] = tuple((0.0, *flown[name].tolist()) for name in ("flights", "equivalent_flights"))
    return usage


def flying(inputs: Inputs) -> pd.DataFrame:
    """The aircraft that no finding has retired and that are short of `retire_at`, which is infinite if not given."""
    assert inputs.aircraft is not None and inputs.findings is not None
    table = inputs.aircraft.assign(retire_at=inputs.aircraft["retire_at"].astype(float).fillna(np.inf))
    retired = inputs.findings.loc[inputs.findings["action"] == "retire", "tail"]
    return table[~table["tail"].isin(retired) & (table["flights"] < table["retire_at"])]


def month_ends(inputs: Inputs) -> np.ndarray:
    """In years from today, the last of them at the horizon."""
    assert inputs.config.fleet is not None
    horizon = inputs.config.fleet.horizon_years
    return np.minimum(np.arange(1, np.ceil(12 * horizon - 1e-9) + 1) / 12, horizon)
