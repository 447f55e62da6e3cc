"""A study, loaded: the config and every table that it names, validated."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pdta.clock import Clock
from pdta.config.base import TableFile, TableOptions, ref_key
from pdta.config.maintenance import Cost
from pdta.config.schema import Config
from pdta.notes import Note, once_for_all


class InputFile(NamedTuple):
    path: Path
    sha256: str


@dataclass(frozen=True)
class Inputs:
    """Tables are in the study's units and in a fixed order. Missing text is "", and a missing number is NaN.

    `aircraft`, `findings` and `usage` are None without a fleet; with one, the last two may be empty.
    `components` and `bookings` are None unless the config names them. A study `in_hours` is answered in hours.
    """

    path: Path
    config: Config
    aircraft: pd.DataFrame | None
    findings: pd.DataFrame | None
    usage: pd.DataFrame | None
    files: list[InputFile]
    notes: list[Note]
    as_of: datetime.date
    _tables: dict[str, pd.DataFrame] = field(repr=False)
    components: pd.DataFrame | None = None
    bookings: pd.DataFrame | None = None
    in_hours: bool = False
    typed_hours: dict[tuple[str, int], float] = field(default_factory=dict)  # of the findings, by tail and flights
    skipped: Mapping[str, int] = field(default_factory=dict)  # by location, the log's entries of "not inspected"

    @property
    def clock(self) -> Clock:
        """How to word times in baseline flights."""
        return Clock(self.config.hours_per_flight, self.in_hours)

    def table(self, ref: TableOptions) -> pd.DataFrame:
        """The table behind a part of the config that has a `file`."""
        return self._tables[ref_key(ref)]

    def teardown(self, location: str) -> pd.DataFrame:
        """The teardown records of one location."""
        ref = self.config.locations[location].teardown
        if ref is None:
            raise KeyError(f"{location} has no teardown")
        table = self.table(ref)
        return table[table["location"].isin(["", location])].drop(columns="location").reset_index(drop=True)

    def cost(self, method: str) -> pd.DataFrame:
        """A method's cost as `flights`, `cost`, ready for `np.interp`; one row if it is constant."""
        return self.cost_table(self.config.methods[method].cost)

    def cost_table(self, cost: Cost) -> pd.DataFrame:
        if isinstance(cost, TableFile):
            return self.table(cost)
        return pd.DataFrame(self.cost_rows(cost), columns=["flights", "cost"])

    def cost_rows(self, cost: Cost) -> tuple[tuple[float, float], ...]:
        if isinstance(cost, TableFile):
            rows = list(zip(self.table(cost)["flights"], self.table(cost)["cost"], strict=True))
        else:
            rows = [(row.flights, row.cost) for row in cost] if isinstance(cost, tuple) else [(0, cost)]
        return tuple((float(flights), float(price)) for flights, price in rows)


def load_inputs(path: str | Path, overrides: Mapping[str, Any] | None = None, *, histories: bool = True) -> Inputs:
    """Reads and checks a study, or raises InputError with every problem found.

    `overrides` sets values by dotted key, such as `locations.spar.plans.base.inspections.0.every`.
    Without `histories`, tables of growth histories are not read, so they need not exist yet.
    """
    # Jobs that are handed a loaded study need none of the readers.
    from pdta.records.aircraft_table import typed_hours
    from pdta.records.loader import Loader
    from pdta.records.rows import empty
    from pdta.tables import columns

    loader = Loader(Path(path), overrides or {})
    loader.read_tables(histories)
    loader.problems.raise_any()
    fleet = loader.config.fleet
    aircraft = findings = usage = None
    if fleet:
        aircraft = loader.frames[ref_key(fleet.aircraft)]
        findings = loader.frames[ref_key(fleet.findings)] if fleet.findings else empty(columns.FINDINGS)
        usage = loader.frames[ref_key(fleet.usage)] if fleet.usage else empty(columns.USAGE)
        if not fleet.components:
            if (findings["part_serial"] != "").any():
                loader.problems.warn("The findings name serials, which play no part without `fleet.components`.")
            findings = findings.drop(columns="part_serial")
    return Inputs(
        path=loader.path,
        config=loader.config,
        aircraft=aircraft,
        findings=findings,
        usage=usage,
        files=[InputFile(*entry) for entry in loader.digests().items()],
        notes=once_for_all(loader.problems.notes, loader.config.locations),
        as_of=(fleet.as_of if fleet else None) or datetime.date.today(),
        _tables=loader.frames,
        components=loader.frames[ref_key(fleet.components)] if fleet and fleet.components else None,
        bookings=loader.frames[ref_key(fleet.bookings)] if fleet and fleet.bookings else None,
        skipped=dict(loader.tables[ref_key(fleet.findings)].skipped) if fleet and fleet.findings else {},
        in_hours=loader.keeps_hours(),
        typed_hours=typed_hours(loader.tables[ref_key(fleet.findings)]) if fleet and fleet.findings else {},
    )
