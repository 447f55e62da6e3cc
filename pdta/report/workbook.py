"""The result tables as one Excel workbook."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from pdta.files import atomic_path
from pdta.report import words
from pdta.report.programme import Programme
from pdta.report.results import Results
from pdta.report.xlsx import write_xlsx

SHEET_ROWS = 1_048_575  # all that Excel allows under a header

FLEET_SHEETS = {
    "Fleet": "summary",
    "Aircraft": "overall",
    "Aircraft by location": "aircraft",
    "Forecast": "forecast",
    "Fleet repairs": "repairs",
    "Alternatives": "alternatives",
    "Findings": "findings",
}
PLAN_SHEETS = {
    "Plans": "summary",
    "Risk": "risk",
    "Inspections": "inspections",
    "Replacements": "replacements",
    "Repairs": "repairs",
    "Crack sizes": "cracks",
    "Outcomes": "outcomes",
    "Cost against risk": "cost_curve",
}
LOCATION_SHEETS = {
    "If we are wrong": ("sensitivity", "summary"),
    "Posterior": ("posterior", "summary"),
    "Predicted cracks": ("posterior", "predicted"),
    "Surprises": ("posterior", "surprises"),
    "Teardown": ("eifs", "values"),
    "Teardown fits": ("eifs", "fit"),
    "Drivers": ("model", "drivers"),
}


def write_workbook(results: Results, answer: list[str], path: Path, programme: Programme | None = None) -> None:
    sheets = {
        f"{title} {part + 1}" if part else title: table.iloc[start : start + SHEET_ROWS]
        for title, table in _sheets(results, answer, programme).items()
        for part, start in enumerate(range(0, len(table), SHEET_ROWS))
    }
    with atomic_path(path) as partial:
        write_xlsx(partial, sheets)


def _sheets(results: Results, answer: list[str], programme: Programme | None) -> dict[str, pd.DataFrame]:
    study = results.study
    about = [("Study", study["title"]), ("Units", ", ".join(words.UNITS[study["units"]].values()))]
    about += [("Headline", line) for line in answer]
    about += [("Warning" if remark.is_warning else "Note", str(remark)) for remark in results.remarks]
    sheets = {"Summary": pd.DataFrame(about, columns=["item", "text"])}
    sheets |= programme.sheets() if programme else {}
    sheets |= {title: results.fleet.optional(name) for title, name in FLEET_SHEETS.items()}
    sheets |= {title: table.sort_values("rank", kind="stable") for title, table in sheets.items() if "rank" in table}
    for title, name in PLAN_SHEETS.items():
        tables = {(loc.name, plan.name): plan.optional(name) for loc in results.locations for plan in loc.plans}
        sheets[title] = _stack(tables, ["location", "plan"])
    for title, (stage, name) in LOCATION_SHEETS.items():
        by_location = {loc.name: getattr(loc, stage).optional(name) for loc in results.locations}
        sheets[title] = _stack(by_location, ["location"])
    sheets["POD fits"] = _stack({name: trial.table("pod") for name, trial in results.trials.items()}, ["method"])
    sheets["Inputs"] = pd.DataFrame(results.manifest["inputs"])
    return sheets


def _stack(tables: dict[Any, pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    filled = {key: table.drop(columns=keys, errors="ignore") for key, table in tables.items() if not table.empty}
    return pd.concat(filled, names=keys).reset_index(keys) if filled else pd.DataFrame()
