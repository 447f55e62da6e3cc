"""A results folder, read as it is needed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pdta.clock import Clock
from pdta.files import read_csv, read_json
from pdta.frames import rows_of
from pdta.notes import Note, listing

Limits = list[dict[str, Any]]
_NO_TABLE = pd.DataFrame()


@dataclass(frozen=True)
class Remark:
    """A note with the stage, location and plan whose numbers it is about."""

    note: Note
    stage: str
    location: str | None = None
    plan: str | None = None
    also: tuple[str, ...] = field(default=(), compare=False)  # the other locations that it holds for

    @property
    def locations(self) -> tuple[str, ...]:
        return (self.location, *self.also) if self.location else ()

    @property
    def is_warning(self) -> bool:
        return self.note.level == "warning"

    @property
    def is_doubt(self) -> bool:
        """A broken limit is an answer; any other warning puts an answer in doubt."""
        return self.note.is_doubt

    def __str__(self) -> str:
        place, text = listing(self.locations, len(self.locations)), self.note.text
        names, said = (
            [name for name in (place, self.plan) if name],
            text.replace(f" at {self.location} ", f" at {place} "),
        )
        return said if all(f" {name} " in f" {said} " for name in names) else f"{', plan '.join(names)}: {said}"


def said_once(remarks: list[Remark]) -> list[Remark]:
    """A remark that several locations share stands once, where it first came, and names them all."""
    merged: dict[tuple[object, ...], Remark] = {}
    for remark in remarks:
        text = remark.note.text.replace(f" at {remark.location} ", " at ")
        key = (text, remark.note.level, remark.plan, remark.location is None)
        if (first := merged.setdefault(key, remark)) is not remark and remark.location not in (None, *first.locations):
            merged[key] = replace(first, also=(*first.also, str(remark.location)))
    return list(merged.values())


class Folder:
    """The tables and notes that one stage wrote."""

    def __init__(self, path: Path, stage: str, location: str | None = None, plan: str | None = None) -> None:
        self.path = path
        self._place = (stage, location, plan)
        self._tables: dict[str, pd.DataFrame] = {}

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            self._tables[name] = read_csv(self.path / f"{name}.csv")
        return self._tables[name]

    def optional(self, name: str) -> pd.DataFrame:
        """The table, or an empty one if this study has none."""
        return self.table(name) if name in self._tables or (self.path / f"{name}.csv").exists() else _NO_TABLE

    @cached_property
    def remarks(self) -> list[Remark]:
        path = self.path / "notes.json"
        return [Remark(Note(**note), *self._place) for note in read_json(path)] if path.exists() else []


class Plan(Folder):
    def __init__(self, location: Location, name: str, entry: dict[str, Any]) -> None:
        super().__init__(location.path / "plans" / name, "plan", location.name, name)
        self.name = name
        self.limits: Limits = entry["limits"]
        self.is_current = name == location.current_plan
        self._location = location

    @cached_property
    def summary(self) -> dict[str, Any]:
        """A plan's own step knows nothing of the findings at other locations."""
        row: dict[Any, Any] = rows_of(self.table("summary"))[0]
        return row | {"model_in_doubt": True, "shown_to_hold": False} if self._location.in_doubt else row

    @property
    def warnings(self) -> list[Remark]:
        """That a fixed schedule breaks its limit is its verdict; why a search failed is worth a warning."""
        return [remark for remark in self.remarks if remark.is_doubt or (remark.is_warning and self.is_searched)]

    def unresolved_bound(self, measure: str) -> pd.Series:
        """By flight, how high the risk may be on the rows that the sampling method did not resolve."""
        rows = self.table("risk")
        flight, risk, error, resolved = (
            rows[name].to_numpy() for name in ("flight", measure, f"{measure}_se", "resolved")
        )
        return pd.Series((risk + 2 * error)[~resolved], flight[~resolved])

    @property
    def is_searched(self) -> bool:
        return self.summary["kind"] in ("keep_below", "cheapest")


class Location:
    def __init__(self, results: Path, name: str, entry: dict[str, Any], clock: Clock, fleet: Folder) -> None:
        self.name, self.clock = name, clock
        self.path = results / "locations" / name
        self.life: int = entry["life"]
        self.sites: int = entry["sites"]
        self.limits: Limits = entry["limits"]
        self.config: dict[str, Any] = entry["config"]
        self.current_plan: str | None = entry["current_plan"]
        self.eifs, self.posterior, self.stage1, self.model = (
            Folder(self.path / stage, stage, name) for stage in ("eifs", "posterior", "stage1", "model")
        )
        self.sensitivity = Folder(self.path / "sensitivity", "sensitivity", name)
        self.tracking = Folder(results / "fleet" / "locations" / name, "fleet", name)
        self._fleet = fleet
        self.plans = [Plan(self, plan, plan_entry) for plan, plan_entry in entry["plans"].items()]

    @property
    def current(self) -> Plan | None:
        return next((plan for plan in self.plans if plan.is_current), None)

    @cached_property
    def in_doubt(self) -> bool:
        """Whether the fleet's findings, here or over all locations, contradict the model."""
        return any(row.get("model_in_doubt") for row in self._alternatives.values())

    def left_over_limit(self, plan: Plan) -> int | None:
        """How many of today's aircraft would pass the limit if all changed to that plan; None without a fleet."""
        return self._alternatives.get(plan.name, {}).get("aircraft_over_limit")

    @cached_property
    def _alternatives(self) -> dict[str, dict[str, Any]]:
        return {
            row["plan"]: row for row in rows_of(self._fleet.optional("alternatives")) if row["location"] == self.name
        }

    @property
    def shared_remarks(self) -> list[Remark]:
        """Remarks on what every plan and aircraft here is computed from."""
        return [remark for stage in (self.eifs, self.posterior, self.stage1, self.model) for remark in stage.remarks]


class Results:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.study: dict[str, Any] = read_json(path / "study.json")
        entries = self.study["locations"]
        per_hour = any("value_per_hour" in limit for entry in entries.values() for limit in entry["limits"])
        self.clock = Clock(self.study["hours_per_flight"], self.study.get("in_hours", False), per_hour)
        self.fleet = Folder(path / "fleet", "fleet")
        self.locations = [Location(path, name, entry, self.clock, self.fleet) for name, entry in entries.items()]
        fitted = [name for name, method in self.study["methods"].items() if method["pod"]["model"] == "trial"]
        self.trials = {name: Folder(path / "methods" / name, "trial") for name in fitted}
        self.programme = Folder(path / "fleet" / "programme", "programme")
        self.has_fleet = (self.fleet.path / "summary.csv").exists()

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return read_json(self.path / "manifest.json")

    @cached_property
    def changes(self) -> dict[str, Any] | None:
        return read_json(self.path / "changes.json")

    @cached_property
    def totals(self) -> dict[str, Any]:
        return rows_of(self.fleet.table("summary"))[0]

    @cached_property
    def remarks(self) -> list[Remark]:
        """Every note of the run, once."""
        found = [Remark(Note(**note), "input") for note in self.study["notes"]]
        for location in self.locations:
            found += location.shared_remarks + location.tracking.remarks
            found += [remark for plan in location.plans for remark in plan.remarks]
        return said_once(found + self.fleet.remarks + self.programme.remarks)

    def own(self, remarks: list[Remark]) -> list[Remark]:
        """Of one location's remarks, those that no other location shares."""
        alone = {(remark.location, remark.note) for remark in self.remarks if not remark.also}
        return [remark for remark in remarks if (remark.location, remark.note) in alone]
