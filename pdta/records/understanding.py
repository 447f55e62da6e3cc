"""What `pdta check` says that it understood, in the user's terms, so that a misread is plain from a few lines."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from pdta.notes import listing
from pdta.records.inputs import Inputs
from pdta.tables.units import Units

CLOCKS = {"flights": "flights", "hours": "flight hours", "equivalent": "equivalent time"}


def understood(inputs: Inputs) -> Iterator[str]:
    if inputs.aircraft is not None and inputs.findings is not None:
        yield from _aircraft(inputs, inputs.aircraft, inputs.findings)
    for name in inputs.config.locations:
        if lines := [*_log(inputs, name), *_teardown(inputs, name), *_plan(inputs, name)]:
            sites = inputs.config.locations[name].sites
            yield f"{name} ({_count(sites, 'site')}):"
            yield from (f"  {line}" for line in lines)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _span(values: pd.Series, form: str = ",.0f") -> str:
    low, high = format(values.min(), form), format(values.max(), form)
    return low if low == high else f"{low} to {high}"


def _aircraft(inputs: Inputs, aircraft: pd.DataFrame, findings: pd.DataFrame) -> Iterator[str]:
    retired = (aircraft["status"] == "retired") | (aircraft["flights"] >= aircraft["retire_at"])
    retired |= aircraft["tail"].isin(findings["tail"][findings["action"] == "retire"])
    flying, baseline = aircraft[~retired], inputs.config.hours_per_flight
    gone = f" ({listing(aircraft['tail'][retired])})" if retired.any() else ""
    yield f"Aircraft: {len(flying):,} flying, {retired.sum():,} retired{gone}."
    if flying.empty:
        return
    in_hours = inputs.in_hours and flying["hours"].notna().all()
    clocks = [f"{_span(flying['flights'])} flights"]
    if flying["hours"].notna().any():
        clocks.insert(0 if in_hours else 1, f"{_span(flying['hours'])} hours")
    if flying["equivalent_flights"].notna().any():
        scale, unit = (baseline, "hours") if baseline and in_hours else (1.0, "flights")
        clocks.append(f"{_span(flying['equivalent_flights'] * scale)} equivalent {unit}")
    yield f"  So far: {'; '.join(clocks)}."
    own = flying["hours_per_flight"]
    rate = flying["flights_per_year"] * (own if in_hours else 1)
    severity = flying["severity"] * (baseline / own if baseline and in_hours else 1)
    length = f"; {_span(own, '.3g')} hours per flight" if own.notna().any() else ""
    unit = "hour" if in_hours else "flight"
    yield f"  From now on: {_span(rate)} {unit}s a year{length}; severity {_span(severity, '.3g')} per {unit}."
    if inputs.components is not None:
        fitted = inputs.components
        changes = _count(int((fitted["flights"] > 0).sum()), "change")
        yield f"  Components: {changes}, of {_count(fitted['serial'].nunique(), 'named serial')}."


def _sizes(inputs: Inputs, sizes: pd.Series) -> str:
    return f"{_span(sizes, '.3g')} {Units(inputs.config.units).size}"


def _log(inputs: Inputs, location: str) -> Iterator[str]:
    if inputs.findings is None:
        return
    rows = inputs.findings[inputs.findings["location"] == location]
    looks, cracks = rows[rows["method"] != ""], rows[rows["result"] == "crack"]
    said = [_count(len(looks), "look")]
    if len(looks):
        sites = f" at {listing(sorted(named))}" if (named := set(looks["site"]) - {""}) else ""
        said[0] += f" by {listing(sorted(set(looks['method'])))} on {looks['tail'].nunique():,} aircraft{sites}"
    measured, bounded = cracks["crack_size"][~cracks["below"]].dropna(), cracks["crack_size"][cracks["below"]]
    kinds = [f"{len(measured):,} of {_sizes(inputs, measured)}"] if len(measured) else []
    kinds += [f"{len(bounded):,} under {_sizes(inputs, bounded)}"] if len(bounded) else []
    kinds += [f"{unsized:,} with no size"] if (unsized := cracks["crack_size"].isna().sum()) else []
    kinds += [f"{watched:,} left in"] if (watched := (cracks["action"] == "none").sum()) else []
    said.append(_count(len(cracks), "crack") + (f" ({', '.join(kinds)})" if kinds else ""))
    others = {"failure": (rows["result"] == "failure").sum(), "new part": (rows["action"] == "replace").sum()}
    said += [_count(int(number), noun) for noun, number in others.items() if number]
    said += [f"{skipped:,} not inspected"] if (skipped := inputs.skipped.get(location)) else []
    yield f"Log: {'; '.join(said)}."


def _teardown(inputs: Inputs, location: str) -> Iterator[str]:
    if inputs.config.locations[location].teardown:
        holes = inputs.teardown(location)
        cracks, clear = holes["crack_size"][~holes["censored"]], holes["crack_size"][holes["censored"]]
        said = [f"{len(cracks):,} cracked" + (f" ({_sizes(inputs, cracks)})" if len(cracks) else "")]
        said += [f"{len(clear):,} clear down to {_sizes(inputs, clear)}"] if len(clear) else []
        ages = _time(inputs, holes["flights"] * holes["severity"])
        yield f"Teardown: {_count(len(holes), 'hole')} at {ages} of baseline; {', '.join(said)}."


def _time(inputs: Inputs, flights: pd.Series) -> str:
    hours = inputs.config.hours_per_flight
    return f"{_span(flights * hours)} hours" if inputs.in_hours and hours else f"{_span(flights)} flights"


def _plan(inputs: Inputs, name: str) -> Iterator[str]:
    location = inputs.config.locations[name]
    if inputs.aircraft is None:
        return
    if location.current_plan is None:
        yield "Plan: there is no current_plan, so no inspection is planned."
        return
    plan = location.plans[location.current_plan]
    whose = f"each {location.component}" if location.component and inputs.components is not None else "each aircraft"
    methods = listing(plan.methods) or "no inspections"
    yield f"Plan: {location.current_plan} ({methods}), due on the {CLOCKS[plan.clock or 'flights']} of {whose}."
