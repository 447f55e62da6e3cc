"""Each sheet or file, read before it is known what table it is, with guesses at the headers that pdta does not know."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pdta import maxima
from pdta.errors import InputError
from pdta.problems import Problems
from pdta.records.aircraft_table import STATUSES
from pdta.records.fleet_tables import ACTIONS, RESULTS
from pdta.spelling import fold
from pdta.tables import clues, columns
from pdta.tables.cell_values import NOTHING, as_text, tidy
from pdta.tables.columns import Kind
from pdta.tables.decoding import decode, read_bytes
from pdta.tables.grid import Grid, read_text
from pdta.tables.headers import Vocabulary
from pdta.tables.log_headers import LogVocabulary, Place, is_site
from pdta.tables.numerals import first_dimension, read_numeral
from pdta.tables.result_cells import read_result
from pdta.tables.sheets import read_workbook, visible_sheets
from pdta.tables.table import meanings_of
from pdta.tables.units import MILLIMETRES, unit_word

CURVES = (columns.EXCEEDANCES, columns.GEOMETRY, columns.POD, columns.STRENGTH, columns.GROWTH)
_USUAL = [Vocabulary(kind, {}, "") for kind in (*columns.RECORDS, *CURVES)]
_RESULTS, _ACTIONS = meanings_of(RESULTS, {}), meanings_of(ACTIONS, {})
_STATUSES = meanings_of(STATUSES, {})
_YEARLY = frozenset({"yr", "year", "annual", "yearly", "annum", "pa"})
_NOT_AGES = (
    _YEARLY | clues.SHORT_PERIODS | {"due", "next", "remaining", "left", "limit", "life", "last", "per", "prior"}
)
_SIGNATURES = {"qa", "qc", "signed", "approved", "approval", "status", "inspector", "stamp", "release", "checked"}
_TELLING = {  # words of a header that give away a column of names
    "tail": {"tail", "aircraft", "ac", "acft", "airframe", "reg", "jet", "ship", "bird"},
    "location": clues.HEADER_WORDS["locations"] | {"point", "item"},
    "method": {"method", "technique", "ndi", "ndt"},
}


class _AnyTable(LogVocabulary):
    """Takes for the header the row with the most words that any table knows."""

    def __init__(self) -> None:
        super().__init__({}, "", (), ())

    def knows(self, header: str) -> bool:
        return any(usual.match(header) for usual in _USUAL) or fold(header).startswith(("a50", "a90"))

    def _place(self, header: str) -> Place | None:
        return None if self.knows(header) or not header else Place(header)

    def _is_label(self, text: str) -> bool:
        return is_site(text)

    def missing(self, cells: Sequence[object]) -> list[str]:
        return []

    def score(self, cells: Sequence[object]) -> tuple[bool, int]:
        texts = {cell for cell in cells if isinstance(cell, str) and 0 < len(cell) < 60 and not read_numeral(cell)}
        return False, sum(self.knows(text) or bool(clues.clock_of(text)) for text in texts) * (len(texts) > 1)


@dataclass
class Sheet:
    """`title` is None for a file of text."""

    path: Path
    title: str | None
    grid: Grid
    _cells: dict[str, Counter[str]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.title or self.path.stem

    @property
    def label(self) -> str:
        return f"{self.path.name}, sheet '{self.title}'" if self.title else self.path.name

    @cached_property
    def headers(self) -> list[str]:
        return [as_text(tidy(cell)) for cell in self.grid.header]

    @cached_property
    def rows(self) -> list[list[str]]:
        rows = [[as_text(tidy(cell)) for cell in row] for row in self.grid.rows]
        rows = [[cell if cell.lower() not in NOTHING else "" for cell in row] for row in rows]
        full = [row + [""] * (len(self.headers) - len(row)) for row in rows if sum(map(bool, row)) > 1]
        return [row for row in full if not clues.names_a_summary(next(filter(None, row))) and row != self.headers]

    def cells(self, header: str) -> Counter[str]:
        if header not in self._cells:
            index = self.headers.index(header)
            self._cells[header] = Counter(row[index] for row in self.rows if row[index])
        return self._cells[header]

    def is_numeric(self, header: str) -> bool:
        cells = self.cells(header)
        return 2 * sum(count for cell, count in cells.items() if read_numeral(cell)) > cells.total()

    def holds_results(self, header: str) -> bool:
        """Mostly results, and not numbers alone."""
        if clues.header_words(header) & _SIGNATURES:
            return False
        read = {cell: read_result(cell, _RESULTS, _ACTIONS) for cell in self.cells(header)}
        known = {cell: one for cell, one in read.items() if fold(as_text(one.word)) in _RESULTS}
        most = 2 * sum(self.cells(header)[cell] for cell in known) >= self.cells(header).total()
        return most and any(one.size == "" for one in known.values())

    @cached_property
    def size_units(self) -> dict[str, set[str]]:
        """The units of length that the `headers` and the `cells` name, and the `title`."""
        ends = {unit_word(match[1]) for header in self.headers if (match := re.search(r"[(\[](.*)[)\]]$", header))}
        numerals = [read_numeral(first_dimension(cell)) for row in self.rows[:1000] for cell in row if cell]
        title = re.findall(r"(?:\bin |[(\[]|units?\W+)([^\W\d]+)", self.grid.preamble.casefold())
        named = {"headers": ends, "cells": {unit_word(one.unit) for one in numerals if one}, "title": set(title)}
        return {where: words & set(MILLIMETRES) for where, words in named.items()}

    def found(self, kind: Kind, chosen: dict[str, str] | None = None) -> dict[str, str]:
        """The header of each column of that kind of table."""
        rivals = Vocabulary(kind, chosen or {}, self.label).find(self.headers)
        return {name: places[0].header for name, places in rivals.items()}

    def guesses(self, kind: Kind) -> dict[str, list[str]]:
        """For a key of `columns:` that this kind of table lacks here, the headers that could be it."""
        usual, found, guesses = Vocabulary(kind, {}, self.label), self.found(kind), dict[str, list[str]]()
        for header in filter(None, dict.fromkeys(self.headers)):
            key = "" if usual.match(header) else self._guess(header)
            if (match := usual.usual.get(fold(key))) and match.column.name not in found:
                guesses.setdefault(key, []).append(header)
        if kind.age != "hours" and "flights" in guesses:  # it has one column of time, and flights need no converting
            guesses.pop("hours", None)
        if kind is columns.GROWTH and "equivalent_hours" in guesses:
            guesses["hours"] = guesses.pop("equivalent_hours")
        return guesses

    def _guess(self, header: str) -> str:
        words, clock = clues.header_words(header), clues.clock_of(header)
        if not self.cells(header):
            return ""
        if words & {"state", "status"} and any(fold(cell) in _STATUSES for cell in self.cells(header)):
            return "status"
        if words & {"serial", "sn"} and words & {"wing", "part", "component"} and not clock:
            return "serial"
        if self.holds_results(header):
            return "result" if words & clues.HEADER_WORDS["results"] else ""
        if self.is_numeric(header):
            if clock in ("hours", "flights") and words & _YEARLY and not words & clues.EQUIVALENT:
                return f"{clock}_per_year"
            if clock in ("hours", "flights") and not words & _NOT_AGES:
                return f"equivalent_{clock}" if words & clues.EQUIVALENT else clock
            if words & {"crack", "length", "size"} and not words & {"critical", "hole", "initial"}:
                return "crack_size"
        names = [name for name, telling in _TELLING.items() if words & telling and not clock]
        other = {"status", "report", "by", "date"} | ({"type", "model"} if names[:1] == ["tail"] else set())
        return names[0] if names and not words & other else ""


def sheets_of(path: Path) -> Iterator[Sheet]:
    data = read_bytes(path, path.name, maxima.TABLE_BYTES)
    if not data.startswith(b"PK\x03\x04"):
        yield Sheet(path, None, read_text(decode(data, path.name, Problems()), path.name, _AnyTable()))
        return
    for title in visible_sheets(data, path.name):
        grid = Grid([], 0)
        with suppress(InputError):  # an empty sheet; whatever else is wrong, `pdta check` says of the sheets in use
            grid = read_workbook(data, path.name, _AnyTable(), title.strip())
        yield Sheet(path, title.strip(), grid)
