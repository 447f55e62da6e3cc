"""Adds one finding to the findings file: checked first, under a lock, and by replacing the file in one step."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import Timeout

from pdta import maxima
from pdta.config.base import ref_key
from pdta.config.schema import FindingsFile
from pdta.errors import InputError
from pdta.files import csv_text
from pdta.problems import Problems
from pdta.records import aircraft_table, fleet_tables, sharing
from pdta.records.flying_on import FlownOn, flown_on
from pdta.records.loader import Loader
from pdta.tables import columns
from pdta.tables.appending import by_hand, placed, with_row
from pdta.tables.clues import side_of
from pdta.tables.decoding import read_bytes
from pdta.tables.reader import read_table
from pdta.tables.table import Table

LOCK_SECONDS = 120
# Which serial a finding is about is settled later, from the components.
COMPARED = [*(name for name in columns.FINDINGS.names if name != "part_serial"), "below", "repair"]
NEW = "the new finding"
HEADER = ",".join(name for name in columns.FINDINGS.names if name != "part_serial") + "\n"


def record_finding(config: Path, finding: dict[str, str]) -> str:
    """Takes the cells of a row of findings, as text. Returns a sentence that says what was recorded."""
    loader = Loader(config, {})
    loader.problems.raise_any()
    loader.may_fly_on = True
    ref = loader.config.fleet.findings if loader.config.fleet else None
    if ref is None:
        raise InputError(f"{config.name}: there is no file to record in; add `findings: findings.csv` under `fleet`")
    path = loader.locate(ref.file)
    target = path.resolve()  # the file behind a link, so that every study that shares it takes the same lock
    if not target.parent.is_dir():
        raise InputError(f"{ref.file}: the folder {target.parent} does not exist; create it, or correct the path")
    try:
        with sharing.locked(target, LOCK_SECONDS):
            exists = target.exists()
            if not exists and target.suffix.lower().startswith(".xls"):
                raise InputError(f"{ref.file}: file not found, and pdta writes no workbook; name a CSV file instead")
            old = read_bytes(target, ref.file, maxima.TABLE_BYTES) if exists else HEADER.encode()
            loader.contents[path] = old
            loader.read_tables(histories=False)
            loader.problems.raise_any()
            new, values, flown = _appended(loader, ref, finding)
            moved = _write(loader, target, new, flown)
    except Timeout:
        raise InputError(f"{ref.file}: another `pdta record` has held it for {LOCK_SECONDS} s; try again") from None
    except PermissionError as error:
        raise InputError(f"{ref.file}: cannot be written; {_way_in(target, Path(error.filename or target))}") from None
    except OSError as error:
        raise InputError(f"{ref.file}: cannot be written ({error.strerror}); nothing was recorded") from None
    hours = f", at {finding['flights']}" if finding["flights"].endswith(" h") else ""
    size = (
        f" of {'<' * bool(values['below'])}{values['crack_size']:g} {loader.units.size}"
        if "crack_size" in values
        else ""
    )
    return (
        f"Recorded in {ref.file}{'' if exists else ' (a new file)'}: {values['tail']}, {values['location']}, "
        f"flight {values['flights']:.0f}, {values['result']}{size}, action {values['action']}{hours}. "
        f"{moved}`pdta run` {'then ' * bool(flown)}brings the results up to date."
    )


def _write(loader: Loader, target: Path, new: bytes, flown: FlownOn | None) -> str:
    """The aircraft go first, so that a record that is killed in between leaves a study that can be read."""
    if flown is None:
        sharing.rewrite(target, new)
        return ""
    assert loader.config.fleet is not None
    ref = loader.config.fleet.aircraft
    path, content = loader.locate(ref.file), flown.content()
    old, fleet_file = loader.contents[path], path.resolve()
    with ExitStack() as stack:
        try:
            if content is None or not _moves_alone(loader, content, flown):
                raise PermissionError
            stack.enter_context(sharing.locked(fleet_file, LOCK_SECONDS))
            if fleet_file.read_bytes() != old:  # another study shares it
                raise PermissionError
            sharing.rewrite(fleet_file, content)
        except PermissionError:
            sharing.rewrite(target, new)
            return f"{flown.by_hand} "
        try:
            sharing.rewrite(target, new)
        except OSError:
            sharing.rewrite(fleet_file, old)
            raise
    estimated = " Its other clocks were moved on at its usual rates." * (len(flown.cells) > 1)
    return f"In {ref.file}, it now has {flown}.{estimated} "


def _moves_alone(loader: Loader, content: bytes, flown: FlownOn) -> bool:
    """Whether the new table of aircraft can be read, and differs from the old in that aircraft's time only."""
    assert loader.config.fleet is not None
    ref, problems = loader.config.fleet.aircraft, Problems()
    with problems.gathering():
        table = read_table(content, ref.file, columns.AIRCRAFT, ref, loader.units, problems, loader.known(ref))
        aircraft_table.aircraft(table, loader.names, ref.words, loader.units.hours_per_flight)
    if problems.errors or not table.frame.drop(index=flown.row).equals(flown.fleet.frame.drop(index=flown.row)):
        return False
    return bool(table.frame["flights"][flown.row] == flown.flights)


def _way_in(target: Path, denied: Path) -> str:
    if denied == target and target.exists():
        return "close it in other programs, and have its owner let you write it, as with `chmod g+w`"
    if denied.suffix == ".lock" and denied.exists():
        return f"you may not open its lock, {denied}; delete that while nobody is recording"
    return f"have the owner of the folder {target.parent} let you write there"


def _read(loader: Loader, data: bytes, name: str, ref: FindingsFile) -> Table:
    """Findings, checked against the study. Any problem is the new row's, since the rest has passed."""
    assert loader.config.fleet is not None
    table = read_table(data, name, columns.FINDINGS, ref, loader.units, Problems(), loader.known(ref))
    fleet_tables.findings(table, loader.names, loader.tables[ref_key(loader.config.fleet.aircraft)], ref.words)
    return table


def _refuse_any(table: Table, row: int) -> None:
    if errors := table.problems.errors:
        raise InputError(
            text.replace(table.place(table.number(row)), "Not recorded", 1).replace(", column ", ", ", 1)
            for text in errors
        )


def _appended(
    loader: Loader, ref: FindingsFile, finding: dict[str, str]
) -> tuple[bytes, dict[str, Any], FlownOn | None]:
    assert loader.config.fleet is not None
    table, fleet = (loader.tables[ref_key(one)] for one in (ref, loader.config.fleet.aircraft))
    if "method" not in table.found and not finding.get("method"):  # the plan's, as in the other rows
        finding = {name: cell for name, cell in finding.items() if name != "method"}
    alone = _read(loader, csv_text(pd.DataFrame([finding])).encode(), NEW, FindingsFile(file=NEW, words=ref.words))
    if alone.skipped:
        raise InputError("Not recorded: a site that was not inspected needs no row, and stays due without one")
    if len(alone.frame) != 1:
        raise InputError("Not recorded: the tail reads as a remark or a total; check it")
    _refuse_any(alone, alone.frame.index[0])
    row = alone.frame.iloc[0][COMPARED]
    values = {str(name): value for name, value in row.items() if value != "" and pd.notna(value)}
    values["action"] = values.pop("repair", values["action"])
    flown = flown_on(fleet, row["tail"], row["flights"], alone.hours("flights").iloc[0])
    # A file may hold like cracks that only a note tells apart; a command given twice must not add one.
    seen = ["tail", "location", "flights", "method", "result", "site"]
    same_size = np.isclose(table.frame["crack_size"], row["crack_size"], rtol=1e-9, atol=0, equal_nan=True)
    for number in table.frame.index[(table.frame[seen] == row[seen]).all(axis="columns") & same_size][:1]:
        raise InputError(
            f"Not recorded: a duplicate of row {table.number(number)} of {ref.file}; for another hole, give its --site"
        )
    # What goes without saying needs no new column.
    implied = {
        "action": fleet_tables.USUAL_ACTION[values["result"]],
        "location": "" if len(loader.names.plans) > 1 else values["location"],
    }
    planned = loader.names.current_methods.get(values["location"], ())
    implied |= {"method": planned[0]} if len(planned) == 1 and "method" not in table.found else {}
    own = {name for name, found in table.found.items() if found.index >= 0} | ({"location"} if table.places else set())
    cells = {name: value for name, value in values.items() if name in own or value != implied.get(name)}
    if "flights" in table.in_hours:  # hours go in as they were typed, not as those of a whole flight
        length = fleet.frame.set_index("tail")["hours_per_flight"][row["tail"]]
        cells["flights"] = float(
            alone.hours("flights").fillna(row["flights"] * length).iloc[0] * table.scales["flights"]
        )
    if cells.get("action") == "none" and values["result"] == "clear":
        del cells["action"]
    source, added = table.grid.source, placed(table, cells, loader.units.size)
    if source is None:
        raise InputError(
            f"Not recorded: {ref.file} is a workbook, and pdta never rewrites one. Add this row to {table.name} in "
            f"your spreadsheet program: {by_hand(table, added)}\n{f'{flown.by_hand} ' if flown else ''}"
            f"Or move to CSV: `pdta check {loader.path.name} --print findings > findings.csv`, "
            "and name that file under fleet.findings."
        )
    try:
        new = source.encode(with_row(table, source.text, added))
    except UnicodeEncodeError as error:
        raise InputError(
            f"Not recorded: {ref.file} is saved as {source.encoding}, which cannot hold {error.object[error.start]!r}; "
            "save it as UTF-8, or leave that character out"
        ) from None
    if not _reads_back(loader, new, ref, table, row):
        raise InputError(
            f"Not recorded: the row does not fit the layout of {ref.file}. "
            f"Save it as CSV, or add by hand: {by_hand(table, added)}"
        )
    return new, values, flown


def _reads_back(loader: Loader, new: bytes, ref: FindingsFile, before: Table, row: pd.Series) -> bool:
    """Whether the new content means the old rows and the new one, no more and no less."""
    try:
        after = _read(loader, new, ref.file, ref)
    except InputError:
        return False
    # In a wide log, one clear result may fill the columns of several sites.
    added = len(after.frame) - len(before.frame)
    if added < 1 or (added > 1 and not before.places):
        return False
    _refuse_any(after, after.frame.index[-1])
    for name in COMPARED:
        expected, got = [*before.frame[name], *[row[name]] * added], list(after.frame[name])
        if name == "site" and before.places and not row[name]:
            expected[-added:] = got[-added:]
        if isinstance(row[name], str):
            same = all(
                (side_of(a) or a.casefold()) == (side_of(b) or b.casefold()) for a, b in zip(expected, got, strict=True)
            )
        else:
            same = np.allclose(expected, got, rtol=1e-9, atol=0, equal_nan=True)
        if not same:
            return False
    return True
