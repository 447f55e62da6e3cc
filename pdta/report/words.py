"""How numbers, dates and lists are written. Output is ASCII apart from users' names, so any terminal can print it."""

from __future__ import annotations

from datetime import date
from functools import lru_cache
from typing import Any

import pandas as pd

from pdta.notes import listing

NOTHING = "-"
KEPT_DAYS = 20_000  # a fleet's findings and deadlines fall on the same days again and again

MEASURES = {
    "sfpof": "The chance that one flight's peak stress exceeds the strength, ignoring earlier failures.",
    "hazard": "The chance of failing in one flight, for a part that has survived until then.",
    "cpof": "The chance of having failed in any flight so far.",
}
MEASURE_AXES = {
    "sfpof": "sfpof (probability per flight)",
    "hazard": "Hazard (probability per flight)",
    "cpof": "cpof (cumulative probability)",
}
# The column of a plan's summary that a limit on each measure applies to.
PEAKS = {"sfpof": "max_sfpof", "hazard": "max_hazard", "cpof": "cpof"}
TOTALS = {
    "p_any_failure": "Chance of any failure",
    "expected_failures": "Expected failures",
    "expected_inspections": "Expected inspections",
    "expected_repairs": "Expected repairs",
    "expected_cost": "Expected cost",
}
OUTCOMES = {
    "retired_uncracked": "Retired uncracked",
    "retired_cracked": "Retired with a crack",
    "found_small": "Crack found small",
    "found_large": "Crack found large",
    "failed": "Failed",
}
ASSUMPTIONS = {
    "growth": "The growth rate",
    "pod_size": "The POD",
    "correlation": "The independence of looks",
    "peak_stress": "The peak stress",
    "flaw_family": "The family fitted to the teardown",
}
UNITS = {
    "us": {"length": "in", "stress": "ksi", "toughness": "ksi√in"},
    "si": {"length": "mm", "stress": "MPa", "toughness": "MPa√m"},
}


def is_missing(value: Any) -> bool:
    return value is None or value is pd.NA or value != value


def number(value: Any, digits: int = 3) -> str:
    if is_missing(value):
        return NOTHING
    if value != 0 and abs(value) < 1e-3:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    if abs(value) >= 10**digits - 0.5:
        return whole(value)
    return f"{value:.{digits}g}"


def risk(value: Any, digits: int = 2) -> str:
    """A probability. One that is missing is not passed off as small, nor one just below 1 as certain."""
    if is_missing(value):
        return "not resolved"
    text = number(value, digits)
    return ">0." + "9" * digits if text == "1" and value < 1 else text


def whole(value: Any) -> str:
    return NOTHING if is_missing(value) else f"{value:,.0f}"


def text(value: Any) -> str:
    return "" if is_missing(value) else str(value)


@lru_cache(KEPT_DAYS)
def day(value: Any) -> str:
    if is_missing(value):
        return NOTHING
    parsed = date.fromisoformat(str(value)[:10])
    return f"{parsed.day} {parsed:%b %Y}"


def band(row: dict[str, Any], column: str) -> str:
    """The 90% credible band of a column, or nothing where no parameter is uncertain."""
    low, high = (number(row[f"{column}_{end}"], 2) for end in ("q05", "q95"))
    return "" if low == high else f"{low} to {high}"


def count(amount: float, noun: str, plural: str | None = None) -> str:
    written = whole(amount) if amount == int(amount) else number(amount)
    return f"{written} {noun if amount == 1 else plural or noun + 's'}"


def threshold(value: float) -> str:
    """A number that the user chose, without padding zeros."""
    return f"{value:g}".replace("e-0", "e-")


def limit(entry: dict[str, Any]) -> str:
    quantile = f" at the {entry['quantile']:g} quantile" if entry.get("quantile") else ""
    sites = entry.get("shared_by", 1)
    per_hour = entry.get("value_per_hour")
    value = f"{threshold(per_hour)} per hour" if per_hour else threshold(entry["value"] * sites)
    return f"{entry['measure']} {value}{quantile}" + (f" over all {sites:,} sites" if sites > 1 else "")


def limits(entries: list[dict[str, Any]]) -> str:
    return listing(map(limit, entries))
