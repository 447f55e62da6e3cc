"""What changed since the last run, in sentences and tables."""

from __future__ import annotations

from collections import Counter
from pathlib import PurePath
from typing import Any

import pandas as pd

from pdta.clock import Clock
from pdta.notes import listing
from pdta.report import words
from pdta.report.html_tables import Cell, Table, finding_cells, finding_heads

# A smaller move of a posterior mean, in posterior sd, is within the chains' own noise.
NOTICEABLE_SHIFT = 0.1
MOMENTS = ("before", "after")
RESULT_WORDS = {"clear": "clear", "crack": "cracked", "failure": "failed", "replace": "replaced"}


def sentences(changes: dict[str, Any] | None) -> list[str]:
    if changes is None:
        return []
    said = [f"Since the run of {words.day(changes['since'])}: {_inputs(changes)}."]
    if chance := changes["fleet"].get("p_any_failure"):
        said.append(f"The chance of any failure {_move(chance['before'], chance['after'])}.")
    moved = [entry for entry in changes["parameters"] if abs(_shift(entry)) >= NOTICEABLE_SHIFT]
    if moved:
        most = max(moved, key=lambda entry: abs(_shift(entry)))
        said.append(f"{most['parameter']} at {most['location']} {_move(most['before'], most['after'])}.")
    near = dict.fromkeys(entry["tail"] for entry in changes["due_sooner"] if entry["within_horizon"])
    far = {entry["tail"] for entry in changes["due_sooner"]} - set(near)
    if near:
        said.append(f"Due sooner, within the horizon: {listing(near, 3)}.")
    if far:
        said.append(f"Due sooner, but beyond the horizon: {len(far):,} {'more' if near else 'aircraft'}.")
    return said


def tables(changes: dict[str, Any], length_unit: str, clock: Clock) -> list[Table]:
    found = [
        Table(
            f"{title} findings",
            ["Tail", *finding_heads(clock)],
            [[words.text(row["tail"]), *finding_cells(row, length_unit, clock)] for row in changes[f"{key}_findings"]],
        )
        for key, title in [("new", "New"), ("removed", "Removed")]
    ]
    fleet = Table(
        "Fleet totals over the horizon",
        ["Total", "#Before", "#After"],
        [
            [title, words.number(entry["before"]), words.number(entry["after"])]
            for column, title in words.TOTALS.items()
            if (entry := changes["fleet"].get(column))
        ],
    )
    parameters = Table(
        "Posterior means",
        ["Parameter", "#Before", "#After", "#Shift in sd"],
        [
            [
                Cell(entry["parameter"], entry["location"]),
                *(words.number(entry[moment], 4) for moment in MOMENTS),
                words.NOTHING if pd.isna(_shift(entry)) else f"{_shift(entry):+.2f}",
            ]
            for entry in changes["parameters"]
        ],
    )
    suffix = "_hours" if clock.in_hours else ""
    sooner = Table(
        "Aircraft that now reach the limit sooner",
        ["Tail", "Location", *(f"#Limit {'hours' if clock.in_hours else 'flight'} {when}" for when in MOMENTS)],
        [
            [
                Cell(entry["tail"], "" if entry["within_horizon"] else "beyond the horizon"),
                entry["location"],
                *(words.whole(entry[when + suffix]) for when in MOMENTS),
            ]
            for entry in changes["due_sooner"]
        ],
    )
    return [table for table in (*found, fleet, parameters, sooner) if table.rows]


def _inputs(changes: dict[str, Any]) -> str:
    parts = []
    if new := changes["new_findings"]:
        kinds = Counter(row["result"] for row in new)
        split = ", ".join(f"{amount:,} {RESULT_WORDS[kind]}" for kind, amount in sorted(kinds.items()))
        parts.append(f"{words.count(len(new), 'new finding')} ({split})")
    if removed := changes["removed_findings"]:
        parts.append(f"{words.count(len(removed), 'finding')} removed")
    if files := changes["changed_inputs"]:
        parts.append(f"{listing((PurePath(path).name for path in files), 3)} changed")
    return "; ".join(parts) or "no input file changed"


def _shift(entry: dict[str, Any]) -> float:
    if entry["before"] is None or entry["after"] is None or not entry["sd"]:
        return float("nan")
    return (entry["after"] - entry["before"]) / entry["sd"]


def _move(before: float | None, after: float | None) -> str:
    old, new = words.number(before), words.number(after)
    if before is None or after is None:
        return f"went from {old} to {new}"
    return f"stayed at {new}" if old == new else f"{'rose' if after > before else 'fell'} from {old} to {new}"
