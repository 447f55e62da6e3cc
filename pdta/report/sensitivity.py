"""What if we are wrong? How one plan of each location fares when an assumption is changed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pdta.clock import Clock
from pdta.frames import rows_of
from pdta.notes import listing
from pdta.report import verdicts, words
from pdta.report.html_tables import Cell, Rows, Table, badge
from pdta.report.results import Location, Results

Row = dict[Any, Any]

MOST_NAMED = 3  # locations, in the one sentence of the first screen
HELD = (
    "Each row changes one thing, and keeps the schedule. What was learnt from the teardown and the findings is held "
    "as it is, unless the row says otherwise. To learn it again, make the change in the config."
)


@dataclass(frozen=True)
class Sensitivity:
    tone: verdicts.Tone
    text: str
    table: Table


def section(location: Location) -> Sensitivity | None:
    if not (rows := _rows(location)):
        return None
    usual, measure = rows[0], rows[0]["measure"]
    clock = location.clock
    peak = "cpof at end of life" if measure == "cpof" else f"Peak {measure}" + " per hour" * clock.per_hour
    cells: Rows = [_cells(row, usual, clock) for row in rows]
    chosen = "" if location.current else " There is no current plan here, so the best one is tried."
    table = Table(
        f"Plan {usual['plan']} under other assumptions",
        ["Change", "Verdict", "#Limit passed at" if clock.in_hours else "#Limit flight", f"#{peak}", "Remarks"],
        cells,
        HELD + chosen,
    )
    text = " ".join(filter(None, [_most(rows, clock), overturned(location) or "None of these overturns the verdict."]))
    return Sensitivity("caution" if _losses(rows) else "plain", text, table)


def overturned(location: Location) -> str:
    """The sentence that goes with the location's verdict, if any change overturns it."""
    rows = _rows(location)
    flipped = [row for row in rows if row["overturns"]]
    said = [
        f"{verb} with {_either([row['change'] for row in flipped if verdicts.on_own_limits(row) is standing])}"
        for standing, verb in (
            (verdicts.DOES_NOT_HOLD, "would break the limit"),
            (verdicts.NOT_SHOWN, "would not be shown to hold"),
            (verdicts.HOLDS, "would hold the limit"),
        )
        if any(verdicts.on_own_limits(row) is standing for row in flipped)
    ]
    return f"Plan {rows[0]['plan']} {', and '.join(said)}." if said else ""


def overall(results: Results) -> str:
    """One sentence for the first screen."""
    flipped = {location.name: _losses(_rows(location)) for location in results.locations if overturned(location)}
    said = [
        f"{outcome} at {listing(names, MOST_NAMED)}"
        for outcome, lost in (("no longer holds", True), ("would hold after all", False))
        if (names := [name for name, losses in flipped.items() if bool(losses) == lost])
    ]
    return f"If one assumption is wrong, the plan {', and '.join(said)}." if said else ""


def _rows(location: Location) -> list[Row]:
    return rows_of(location.sensitivity.optional("summary"))


def _losses(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["overturns"] and rows[0]["meets_limit"]]


def _either(changes: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(changes[:-1]), changes[-1]]))


def _most(rows: list[Row], clock: Clock) -> str:
    most = next((row for row in rows if row["matters_most"]), None)
    if most is None:
        return "None of these raises the risk."
    effect = f"multiplies the peak risk by {words.number(most['risk_ratio'], 2)}"
    if pd.notna(most["limit_flight"]):
        effect += f", and the limit is passed at {clock.at(most['limit_flight'])}"
    return f"{words.ASSUMPTIONS[most['assumption']]} matters most: {most['change']} {effect}."


def _cells(row: Row, usual: Row, clock: Clock) -> list[Cell | str]:
    name, remark = row["change"][0].upper() + row["change"][1:], words.text(row["remark"])
    if not row["applies"]:
        return [name, Cell("Does not apply", tone="plain"), words.NOTHING, words.NOTHING, remark]
    shift = row["limit_flight"] - usual["limit_flight"]
    moved = f"{clock.count(abs(shift))} {'sooner' if shift < 0 else 'later'}" if abs(shift) > 0 else ""
    ratio = "" if row is usual else f"x {words.number(row['risk_ratio'], 2)}"
    peak = row[words.PEAKS[row["measure"]]]
    remarks = ["Not well resolved."] * (not row["resolved"])
    remarks += ["The posterior is learnt again."] * (row["posterior"] != "held")
    return [
        Cell(name, "matters most" * row["matters_most"]),
        badge(verdicts.on_own_limits(row)),
        Cell("none in life" if pd.isna(row["limit_flight"]) else clock.count(row["limit_flight"]), moved),
        Cell(words.risk(peak if row["measure"] == "cpof" else clock.rate(peak), 3), ratio),
        " ".join([*remarks, remark]).strip(),
    ]
