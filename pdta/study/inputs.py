"""Loads a study: the config and every table that it names, validated."""

from __future__ import annotations

import datetime
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml
from pydantic import ValidationError

from pdta.errors import InputError
from pdta.notes import Note
from pdta.study.schema import Config
from pdta.study.schema_base import TableFile, TableOptions, table_refs


class InputFile(NamedTuple):
    path: Path
    sha256: str


@dataclass(frozen=True)
class Inputs:
    path: Path
    config: Config
    aircraft: pd.DataFrame | None
    findings: pd.DataFrame | None
    usage: pd.DataFrame | None
    files: list[InputFile]
    notes: list[Note]
    as_of: datetime.date
    _tables: dict[str, pd.DataFrame] = field(repr=False)

    def table(self, ref: TableOptions) -> pd.DataFrame:
        """The clean table behind a part of the config that has a `file`, in the study's units."""
        return self._tables[ref.model_dump_json()]

    def teardown(self, location: str) -> pd.DataFrame:
        """The teardown records of one location."""
        ref = self.config.locations[location].teardown
        assert ref is not None
        table = self.table(ref)
        return table[table["location"].isin(["", location])].drop(columns="location").reset_index(drop=True)

    def cost(self, method: str) -> pd.DataFrame:
        """A method's cost as `flights`, `cost`, ready for `np.interp`; one row if it is constant."""
        cost = self.config.methods[method].cost
        if isinstance(cost, TableFile):
            return self.table(cost)
        rows = [(row.flights, row.cost) for row in cost] if isinstance(cost, tuple) else [(0, cost)]
        return pd.DataFrame(rows, columns=["flights", "cost"], dtype=float)


_DEFAULTS: dict[str, dict[str, Any]] = {
    "aircraft": dict(tail="", flights=0, flights_per_year=0.0, severity=1.0, retire_at=np.nan, plan="", base=""),
    "findings": dict(tail="", location="", flights=0, method="", result="", crack_size=np.nan, action="", site="", date="", note=""),
    "usage": dict(tail="", flights=0, equivalent_flights=0.0, date="", location=""),
    "teardown": dict(flights=0, crack_size=0.0, censored=False, severity=1.0, tail="", location=""),
}


def _fill(frame: pd.DataFrame, kind: str) -> pd.DataFrame:
    if kind == "teardown":
        text = frame["crack_size"].astype(str)
        frame = frame.assign(censored=text.str.startswith("<"), crack_size=text.str.lstrip("<"))
    defaults = _DEFAULTS[kind]
    frame = frame.reindex(columns=list(defaults)).astype(object).fillna(defaults).astype({k: type(v) for k, v in defaults.items()})
    if kind == "findings":
        usual = frame["result"].map({"clear": "none", "crack": "repair", "failure": "retire"})
        frame["action"] = frame["action"].where(frame["action"] != "", usual)
    return frame.sort_values(list(defaults)).reset_index(drop=True)


def load_inputs(path: str | Path, overrides: Mapping[str, Any] | None = None, *, histories: bool = True) -> Inputs:
    """Reads and checks a study, or raises InputError with every problem found."""
    path = Path(path).resolve()
    try:
        raw = yaml.safe_load(path.read_text())
        for key, value in (overrides or {}).items():
            *parents, last = key.split(".")
            node = raw
            for name in parents:
                node = node[int(name)] if isinstance(node, list) else node.setdefault(name, {})
            node[int(last) if isinstance(node, list) else last] = value
        config = Config.model_validate(raw, context={"hours_per_flight": raw.get("hours_per_flight")})
        tables, files = {}, {path}
        for key, ref in table_refs(config):
            if not histories and getattr(ref, "model", "") == "histories":
                continue
            file = path.parent / ref.file
            frame = pd.read_csv(file, dtype={"tail": str, "site": str, "history": str})
            kind = key.rpartition(".")[2]
            if "history" in frame and "weight" not in frame:
                frame["weight"] = 1.0
            tables[ref.model_dump_json()] = _fill(frame, kind) if kind in _DEFAULTS else frame
            files.add(file)
    except (OSError, ValidationError) as error:
        raise InputError(f"{path}: {error}") from None
    fleet = []
    for kind in ("aircraft", "findings", "usage"):
        ref = getattr(config.fleet, kind, None)
        fleet.append(tables[ref.model_dump_json()] if ref else _fill(pd.DataFrame(), kind) if config.fleet else None)
    digests = [InputFile(file, hashlib.sha256(file.read_bytes()).hexdigest()) for file in sorted(files)]
    as_of = (config.fleet and config.fleet.as_of) or datetime.date.today()
    return Inputs(path, config, *fleet, digests, [], as_of, tables)
