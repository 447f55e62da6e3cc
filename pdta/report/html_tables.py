"""Tables as the templates lay them out: text that is already formatted, never markup."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pdta.clock import Clock
from pdta.report import words
from pdta.report.results import Remark
from pdta.report.verdicts import Tone, Verdict

ACTION_WORDS = {"repair": "repaired", "replace": "new part fitted", "none": "left in", "retire": "retired"}


@dataclass(frozen=True)
class Cell:
    """`detail` goes beneath in small print. A `tone` makes the text a badge."""

    text: str
    detail: str = ""
    tone: Tone | None = None


Rows = list[list[Cell | str]]


@dataclass(frozen=True)
class Table:
    """A head that starts with # marks a column of numbers. `remarks` are shown beneath the row of that index."""

    title: str
    heads: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    caption: str = ""
    remarks: dict[int, list[Remark]] = field(default_factory=dict)


def badge(verdict: Verdict) -> Cell:
    return Cell(verdict.text, verdict.detail, verdict.tone)


def finding_heads(clock: Clock) -> list[str]:
    return ["Location", f"#{clock.title}", "Date", "Method", "Finding"]


def finding_cells(row: dict[str, Any], length_unit: str, clock: Clock) -> list[str]:
    """The cells under `finding_heads`."""
    parts = ["new part" if row["result"] == "replace" else row["result"]]
    if words.text(row.get("crack_size")):
        parts[0] += f" {'under' if row.get('below') else 'of'} {words.number(row['crack_size'])} {length_unit}"
    if site := words.text(row.get("site")):
        parts[0] += f" at site {site}"
    if serial := words.text(row.get("part_serial")):
        parts[0] += f" on {serial}"
    if row["result"] in ("crack", "failure") or (row["result"] == "clear" and row.get("action") == "replace"):
        parts.append(ACTION_WORDS.get(row.get("action", ""), ""))
    parts.append(words.text(row.get("note")))
    when = words.day(row.get("date") or None)
    return [
        row["location"],
        clock.count(row["flights"], row.get("hours")).removesuffix(" h"),
        when,
        words.text(row["method"]),
        "; ".join(filter(None, parts)),
    ]
