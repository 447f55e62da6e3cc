"""The result tables as one Excel workbook."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from pdta.files import atomic_path
from pdta.report import words
from pdta.report.programme import Programme
from pdta.report.results import Results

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
    # Rows go straight to the file; without the options, text that looks like a formula or a link would become one.
    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with atomic_path(path) as partial, xlsxwriter.Workbook(partial, options) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for title, table in _sheets(results, answer, programme).items():
            for part, start in enumerate(range(0, len(table), SHEET_ROWS)):
                sheet = book.add_worksheet(f"{title} {part + 1}" if part else title)
                _fill(sheet, table.iloc[start : start + SHEET_ROWS], bold)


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


def _fill(sheet: Any, table: pd.DataFrame, bold: Any) -> None:
    for column, name in enumerate(table.columns):
        longest = max((len(cell) for cell in table[name].head(200) if isinstance(cell, str)), default=0)
        sheet.set_column(column, column, min(max(len(name) + 4, longest + 2, 12), 120))
    sheet.write_row(0, 0, table.columns, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    quickly = {str: sheet.write_string, int: sheet.write_number, float: sheet.write_number}
    for row, cells in enumerate(table.itertuples(index=False, name=None), start=1):
        for column, cell in enumerate(cells):
            if isinstance(cell, float) and not math.isfinite(cell):
                if math.isinf(cell):
                    sheet.write_string(row, column, str(cell))
            elif write := quickly.get(type(cell)):
                write(row, column, cell)
            elif not pd.isna(cell):
                sheet.write(row, column, cell)
