"""Reads the config and every table that it names, and runs all the checks."""

from __future__ import annotations

import hashlib
import os
import unicodedata
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pdta import maxima
from pdta.config.base import HOURS, TableOptions, folder_name, keyed_table_refs, ref_key
from pdta.config.consistency import check_location, check_part
from pdta.config.crack_model import HistoriesGrowth, TableGrowth, Teardown
from pdta.config.document import Document, Key
from pdta.config.marks import refuse_marks
from pdta.config.pod_curves import TrialPod
from pdta.config.programme import check_programme
from pdta.config.quantities import Distribution
from pdta.config.schema import Location
from pdta.config.spectrum import SpectrumGrowth, TableRate
from pdta.config.validation import override, validate
from pdta.errors import InputError
from pdta.problems import Problems
from pdta.records import (
    aircraft_table,
    booking_table,
    component_table,
    curve_tables,
    fleet_tables,
    spectrum_tables,
    teardown_table,
)
from pdta.records.plausibility import Plausibility
from pdta.records.rows import in_order
from pdta.tables import columns
from pdta.tables.clues import span_of
from pdta.tables.columns import Kind
from pdta.tables.decoding import decode, read_bytes
from pdta.tables.reader import read_table
from pdta.tables.table import Table
from pdta.tables.units import Units
from pdta.tables.unused import Known

_RECORDS = {kind.name: kind for kind in columns.RECORDS}
_CURVES = {
    "growth": (columns.GROWTH, curve_tables.growth),
    "geometry": (columns.GEOMETRY, curve_tables.geometry),
    "pod": (columns.POD, curve_tables.pod),
    "residual_strength": (columns.STRENGTH, curve_tables.strength),
    "cost": (columns.COST, curve_tables.cost),
}


class Loader:
    """The config is read at once, the tables by `read_tables`. Whatever is wrong gathers in `problems`."""

    def __init__(self, path: Path, overrides: Mapping[str, Any]) -> None:
        self.path = path.absolute()
        self.problems = Problems()
        self.contents: dict[Path, bytes] = {}  # each file is read once, so its digest is of what was parsed
        self.tables: dict[str, Table] = {}
        self.frames: dict[str, pd.DataFrame] = {}
        self.may_fly_on = False  # whether records may lie past an aircraft's time, for `pdta record` to move it on
        self.document = Document(path.name, self.problems)
        self.contents[self.path] = read_bytes(self.path, path.name, maxima.CONFIG_BYTES)
        text = decode(self.contents[self.path], path.name, self.problems).text
        self.document.parse(text)
        for key, value in overrides.items():
            override(self.document, key, value)
        refuse_marks(self.document, text)
        self.config, self.names = validate(self.document)
        self.units = Units(self.config.units, self.config.hours_per_flight)

    def digests(self) -> dict[Path, str]:
        return {path: hashlib.sha256(data).hexdigest() for path, data in sorted(self.contents.items())}

    def locate(self, file: str) -> Path:
        """Also where a config from Windows has backslashes, or a name from macOS has decomposed accents."""
        if "\x00" in file:
            raise InputError(f"{self.path.name}: the path {file!r} holds a control character; retype it")
        forward = file.replace("\\", "/")
        paths = [self.path.parent / text for text in (file, forward, unicodedata.normalize("NFD", forward))]
        return next((path for path in paths if os.path.exists(path)), paths[1])  # noqa: PTH110 (never raises)

    def known(self, ref: TableOptions) -> Known:
        return fleet_tables.known_words(self.names, getattr(ref, "words", {}))

    def read_tables(self, histories: bool = True) -> None:
        roles: dict[str, Kind] = {}
        for key, ref in keyed_table_refs(self.config):
            kind = self._kind(key, ref)
            if kind.name == "histories" and not histories:
                continue
            if ref_key(ref) not in roles:
                roles[ref_key(ref)] = kind
                with self.problems.gathering():
                    self._read(key, ref, kind)
            elif _quantities(roles[ref_key(ref)]) != _quantities(kind):
                self.document.refuse(key, "this table already serves another kind of quantity; give each its own")
        for name, location in self.config.locations.items():
            self._check(name, location)
        if self.config.fleet and self.config.fleet.programme:
            self._check_programme(self._frame(self.config.fleet.aircraft))
        for name in self.config.trials:
            try:
                folder_name(name)
            except ValueError as cause:
                self.document.refuse(("methods", name), str(cause))

    def _kind(self, key: Key, ref: TableOptions) -> Kind:
        if isinstance(ref, SpectrumGrowth | TableRate):
            return columns.SEQUENCE if isinstance(ref, SpectrumGrowth) else columns.RATES
        if isinstance(ref, TrialPod):
            return columns.TRIAL
        if isinstance(ref, Distribution):
            # The variable is the last name before any prior; a prior's own table is of a parameter, with no unit.
            steps = [step for step in key if isinstance(step, str) and step != "components"]
            if ref.dist == "exceedances" and steps[-1] != "max_stress":
                self.document.refuse(key, "`dist: exceedances` describes max_stress only; use `dist: table`")
            # A column such as `Exceedances per 1000 hrs` holds counts, whatever the config calls it.
            counts = steps[-1] == "max_stress" and any(map(_names_counts, ref.columns.values()))
            if ref.dist == "exceedances" or counts:
                return columns.EXCEEDANCES
            return columns.distribution_kind("value" if steps[-1] == "prior" else steps[-1])
        growth = self.config.locations[str(key[1])].growth if key[0] == "locations" else None
        growth = ref if isinstance(ref, HistoriesGrowth | TableGrowth) else growth  # a repair may have its own
        if key[-1] in ("growth", "repair_file") and isinstance(growth, HistoriesGrowth):
            return columns.histories_kind(list(growth.variables))
        return _CURVES[str(key[-1])][0] if key[-1] in _CURVES else _RECORDS[str(key[-1])]

    def _read(self, key: Key, ref: TableOptions, kind: Kind) -> None:
        name = getattr(ref, "file", "")
        path = self.locate(name)
        if path not in self.contents:
            self.contents[path] = read_bytes(path, f"{self.document.place(key)}: {name}", maxima.TABLE_BYTES)
        if isinstance(ref, SpectrumGrowth | TableRate):
            self.frames[ref_key(ref)] = spectrum_tables.read(self.contents[path], ref, self.units, self.problems)
            return
        table = read_table(self.contents[path], name, kind, ref, self.units, self.problems, self.known(ref))
        self.tables[ref_key(ref)] = table
        frame = self._clean(table, kind, key, ref)
        if not table.blamed:
            self.frames[ref_key(ref)] = frame

    def _clean(self, table: Table, kind: Kind, key: Key, ref: TableOptions) -> pd.DataFrame:
        fleet = self.tables.get(ref_key(self.config.fleet.aircraft)) if self.config.fleet else None
        match kind.name:
            case "aircraft":
                table.is_final = not self.may_fly_on
                return aircraft_table.aircraft(
                    table, self.names, getattr(ref, "words", {}), self.units.hours_per_flight
                )
            case "components":
                return self._components(table, fleet)
            case "bookings":
                return booking_table.bookings(table, self.names, fleet)
            case "findings":
                return fleet_tables.findings(table, self.names, fleet, getattr(ref, "words", {}))
            case "usage":
                return fleet_tables.usage(table, self.names, fleet)
            case "teardown":
                assert isinstance(ref, Teardown)
                return teardown_table.teardown(table, self.names, ref)
            case "trial":
                from pdta.records.pod_trial import looks  # which needs SciPy

                assert isinstance(ref, TrialPod)
                return looks(table, ref)
            case "histories":
                return curve_tables.histories(table)
            case "exceedances":
                assert isinstance(ref, Distribution)
                if ref.dist == "table":
                    self.problems.assume(f"{table.name} holds counts, so it was read as `dist: exceedances`.")
                return curve_tables.exceedances(table, ref.per, self.units.hours_per_flight)
            case "distribution":
                return curve_tables.distribution(table)
        return _CURVES[str(key[-1])][1](table)

    def _components(self, table: Table, fleet: Table | None) -> pd.DataFrame:
        """They also say which serial each finding is about."""
        assert self.config.fleet is not None
        key = ref_key(self.config.fleet.findings) if self.config.fleet.findings else ""
        fitted = component_table.components(table, self.names, fleet, self.tables.get(key))
        if key in self.frames:
            self.frames[key] = in_order(self.tables[key], list(self.frames[key]))
        return fitted

    def keeps_hours(self) -> bool:
        """Whether the study counts in hours, rather than merely knowing how long a flight is."""
        config, written = self.config, self.document.data["locations"].values()
        ages = [table for table in self.tables.values() if "tail" in table.found and "crack_size" in table.frame]
        fleet = self.tables.get(ref_key(config.fleet.aircraft)) if config.fleet else None
        limits = [config.limits(name, plan) for name, one in config.locations.items() for plan in (None, *one.plans)]
        return bool(config.hours_per_flight) and (
            any(HOURS.fullmatch(str(location["life"])) for location in written)
            or any(limit.per == "hour" for some in limits for limit in some)
            or (fleet is not None and ("flights" not in fleet.found or "flights" in fleet.in_hours))
            or (fleet is not None and "hours" in fleet.found and any("flights" in table.in_hours for table in ages))
        )

    def _frame(self, ref: TableOptions) -> pd.DataFrame | None:
        return self.frames.get(ref_key(ref))

    def _refuse_in(self, location: str, key: Key, cause: str) -> None:
        self.document.refuse(("locations", location, *key), cause)

    def _check(self, name: str, location: Location) -> None:
        refuse = partial(self._refuse_in, name)
        errors = len(self.problems.errors)
        check_location(name, location, self.names, self._supplied(location), refuse)
        teardown = self.tables.get(ref_key(location.teardown)) if location.teardown else None
        Plausibility(name, location, self.units, self._frame, refuse, self.problems.warn).check(teardown)
        if len(self.problems.errors) == errors:  # else each repair would repeat the faults that it takes over
            for key, repair in location.repairs.items():
                if repair.changes and not repair.is_ideal:
                    self._check_repair(name, key, location.as_repaired(key))

    def _check_programme(self, aircraft: pd.DataFrame | None) -> None:
        def refuse(key: Key, cause: str) -> None:
            self.document.refuse(("fleet", "programme", *key), cause)

        bases = None if aircraft is None else set(aircraft.loc[aircraft["status"] != "retired", "base"])
        check_programme(self.config, self.names, bases, refuse)

    def _check_repair(self, location: str, name: str, part: Location) -> None:
        def refuse(key: Key, cause: str) -> None:
            self._refuse_in(location, key if key[:1] == ("stage1",) else ("repairs", name, *key), cause)

        check_part(part, self._supplied(part), refuse)
        Plausibility(f"{location}, repair {name}", part, self.units, self._frame, refuse, self.problems.warn).check(
            None
        )

    def _supplied(self, location: Location) -> list[str] | None:
        """The variables that a table of histories gives; None if it was not read."""
        if not isinstance(location.growth, HistoriesGrowth):
            return []
        frame = self._frame(location.growth)
        return None if frame is None else list(frame)


def _names_counts(header: str) -> bool:
    """`Exceedance per flight` may well be a probability."""
    span = span_of(header)
    return span is not None and (span.amount, span.clock) != (1, "flights") and "prob" not in header.casefold()


def _quantities(kind: Kind) -> list[str]:
    return [column.quantity for column in kind.columns if column.required]
