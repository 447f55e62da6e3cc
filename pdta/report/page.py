"""Putting the report together."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdta.report import (
    aircraft,
    changes,
    data_section,
    fleet,
    headline,
    plans,
    provenance,
    repairs,
    sensitivity,
    trial_section,
    trust,
    verdicts,
    words,
)
from pdta.report.actions import Standings, Status
from pdta.report.brief import write_brief
from pdta.report.programme import Programme
from pdta.report.programme_calendar import calendar
from pdta.report.render import write_page
from pdta.report.results import Results
from pdta.report.workbook import write_workbook


@dataclass(frozen=True)
class KeyFigure:
    key: str
    title: str
    value: str
    detail: str


def write_report(results: Path) -> None:
    """Writes report.html last, so that a new report never stands beside an old workbook or brief."""
    run = Results(results)
    run.locations = verdicts.by_concern(run.locations)
    standings = Standings(run) if run.has_fleet else None
    programme = Programme.of(run, standings)
    write_workbook(run, headline.lines(run, standings), results / "tables.xlsx", programme)
    write_brief(run, standings, programme, results / "brief.html")
    length = words.UNITS[run.study["units"]]["length"]
    write_page(
        "report.html",
        results / "report.html",
        title=run.study["title"],
        version=run.manifest["versions"].get("pdta", ""),
        answer=headline.overall(run, standings),
        overturned=sensitivity.overall(run),
        fleet=_fleet(run, standings) if standings and standings.worst else None,
        programme=programme,
        calendar=programme and calendar(programme),
        changed=changes.sentences(run.changes),
        change_tables=changes.tables(run.changes, length, run.clock) if run.changes else [],
        trust=trust.sentences(run),
        doubts=trust.doubts(run),
        locations=[plans.section(run, location) for location in run.locations],
        evidence={location.name: data_section.exhibits(run, location) for location in run.locations}
        | trial_section.exhibits(run),
        run_table=provenance.run_table(run),
        input_table=provenance.input_table(run),
        assumptions=provenance.assumptions(run),
        settings=provenance.settings(run),
    )


def _fleet(results: Results, standings: Standings) -> dict[str, Any]:
    return {
        "as_of": words.day(results.study["as_of"]),
        "horizon": headline.horizon(results),
        "clock": results.clock,
        "key_figures": _key_figures(results, standings),
        "actions": standings.needing_action,
        "doubts": trust.fleet_doubts(results),
        "roster": aircraft.roster(results, standings),
        "details": aircraft.details(results, standings),
        "curves": aircraft.blank_curves(results),
        "later": [standing.row["tail"] for standing in standings.worst if standing.status == Status.LATER],
        "heat_map": fleet.heat_map(results, list(standings.by_tail)),
        "forecast": fleet.forecast(results),
        "repairs": repairs.of_fleet(results),
        "alternatives": fleet.alternatives(results),
    }


def _key_figures(results: Results, standings: Standings) -> list[KeyFigure]:
    totals, horizon = results.totals, headline.horizon(results)
    hazard, limit = (name + "_per_hour" * results.clock.per_hour for name in ("hazard", "limit"))
    worst = results.fleet.table("overall").sort_values(hazard, na_position="first").iloc[-1]
    limits = results.fleet.table("aircraft")[limit].map(words.threshold).astype(float).unique()
    limit = f"; limit {words.threshold(limits[0])} per location" if len(limits) == 1 and limits[0] > 0 else ""
    has_programme = Programme.of(results, standings) is not None
    now = sum(standing.is_urgent for standing in standings.worst)

    def total(column: str, value: str) -> KeyFigure:
        band = words.band(totals, column)
        remarks = [band and f"90% band {band}", "without visits" * (column == "expected_cost" and has_programme)]
        return KeyFigure(column, f"{words.TOTALS[column]} in {horizon}", value, "; ".join(filter(None, remarks)))

    return [
        KeyFigure(
            "actions",
            "Aircraft that need action",
            words.whole(len(standings.needing_action)),
            f"{now:,} now, {standings.counts[Status.DUE]:,} within {horizon}",
        ),
        KeyFigure("hazard", f"Highest hazard {results.clock.per}", words.risk(worst[hazard]), worst["tail"] + limit),
        total("p_any_failure", words.risk(totals["p_any_failure"])),
        total("expected_repairs", words.number(totals["expected_repairs"])),
        *([total("expected_cost", words.number(totals["expected_cost"]))] if totals["expected_cost"] > 0 else []),
    ]
