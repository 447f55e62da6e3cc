"""Tells which of a table's columns a header cell names, and in what unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from pdta.errors import InputError
from pdta.spelling import fold, quote, suggest
from pdta.tables.clues import EQUIVALENT, clock_of, header_words, span_of
from pdta.tables.columns import Column, Kind
from pdta.tables.units import CLOCKS, NO_UNIT, unit_word, unit_words

_BRACKETS = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
_SUFFIX = re.compile(r"(.+?)(?:\s+in\s+|[\s_,/]+)([^\s_,/]+)")
_ROUNDABOUT = {"cycles": 2, "blocks": 2, "hours": 5}  # a column of flights beats one that needs converting
CHOSEN = -1  # the rank of a header that `columns:` names


class Match(NamedTuple):
    """A lower `rank` is the better header. `unit` is as named, which need not be one that the column can be in."""

    column: Column
    rank: int
    unit: str


@dataclass(frozen=True)
class Found:
    """Where a column is in the file."""

    index: int
    header: str
    match: Match


class Vocabulary:
    """The headers of one kind of table, with the user's own `columns:` on top."""

    def __init__(self, kind: Kind, chosen: dict[str, str], name: str, ignore: Collection[str] = ()) -> None:
        self.kind = kind
        self.ignored = {fold(header) or header for header in ignore}
        self.match = cache(self._match)  # the search for the header row meets the same words many times
        self.usual = {fold(column.name): Match(column, 0, column.unit) for column in kind.columns}
        self.spelled = [
            (header.strip(), Match(column, rank, group.partition("=")[2].strip()))
            for column in kind.columns
            for rank, group in enumerate(column.headers.split("|"), 1)
            for header in filter(fold, group.partition("=")[0].split(","))
        ]
        for header, match in self.spelled:
            self.usual.setdefault(fold(header), self._on_its_clock(match))
        self.named: dict[str, Match] = {}  # what `columns:` itself says of each column
        self.chosen: dict[str, Match] = {}
        self.wanted: dict[str, str] = {}
        for ours, theirs in chosen.items():
            if self._rank(theirs) < self._rank(ours):  # written the other way round
                ours, theirs = theirs, ours
            if fold(ours) not in self.usual:
                hint = suggest(ours, kind.names)
                raise InputError(f"{name}: `columns:` names {quote(ours)}, which a {kind.name} table lacks; {hint}")
            match = self.usual[fold(ours)]
            self.chosen[fold(theirs) or theirs] = match._replace(rank=CHOSEN)
            self.wanted[match.column.name], self.named[match.column.name] = theirs, match
        # The columns that give way to one that `columns:` names.
        self.beaten = set(kind.either) - set(self.wanted) if set(kind.either) & set(self.wanted) else set()

    def _on_its_clock(self, match: Match) -> Match:
        """A table that has a column for hours takes them there, and so can have its flights as well."""
        if match.column.name == "flights" and CLOCKS.get(match.unit) == "hours" and self.kind.age == "hours":
            return match._replace(column=self.usual["hours"].column)
        return match

    def _rank(self, header: str) -> int:
        """0 for a column's own name, 1 for a usual header, 2 for any other."""
        match = self.usual.get(fold(header))
        return 2 if match is None else min(match.rank, 1)

    def _match(self, header: str) -> Match | None:
        header = unicodedata.normalize("NFKC", header[:200]).strip()
        bracketed = _BRACKETS.fullmatch(" ".join(header.split()))
        parts = bracketed or _SUFFIX.fullmatch(header)
        stem, unit = (fold(parts[1]), unit_word(parts[2])) if parts else ("", "")
        if chosen := self.chosen.get(fold(header) or header) or (bracketed and self.chosen.get(stem)):
            if unit in unit_words(chosen.column.quantity):
                return chosen._replace(unit=unit)
            if chosen.column.quantity in ("flights", "time") and clock_of(header) == "hours":
                return chosen._replace(unit="hours")
            usual = self.usual.get(fold(header))
            return (
                chosen._replace(unit=usual.unit) if usual and usual.column == chosen.column and usual.unit else chosen
            )
        if (fold(header) or header) in self.ignored:
            return None
        match = self.usual.get(fold(span.counted)) if (span := span_of(header)) else None
        if match and match.column.quantity == "rate" and match.column.name not in self.wanted:
            return match
        match, within = self.usual.get(stem), self.usual.get(fold(unit)) if bracketed else None
        is_age = match and match.column.name in ("flights", "hours", "equivalent_flights")
        if match and within and is_age and within.unit == "hours" and header_words(unit) & EQUIVALENT:
            match = within  # `Total hours (EFH)`
        elif match and unit in unit_words(match.column.quantity):
            match = match._replace(unit=unit, rank=match.rank + _ROUNDABOUT.get(CLOCKS.get(unit, ""), 0))
        elif match and bracketed:
            takes_unit = unit_words(match.column.quantity) and unit not in NO_UNIT
            # `Result (NCF/crack)` is the result; `Flights (x1000)` must not pass for flights.
            match = match._replace(unit=unit if takes_unit or unit == "%" else match.unit, rank=match.rank + 10)
        else:
            match = self.usual.get(fold(header))
        match = match and self._on_its_clock(match)
        return None if match and match.column.name in {*self.wanted, *self.beaten} else match

    def knows(self, header: str) -> bool:
        return self.match(header) is not None

    def stacked(self, upper: Sequence[str | float], lower: Sequence[str | float]) -> list[str | float] | None:
        """The one header that two rows make, if this kind of table has such headers and they do."""
        return None

    def find(self, cells: Sequence[object]) -> dict[str, list[Found]]:
        """For each column that the row names, its best headers: more than one is a tie."""
        found: dict[str, list[Found]] = {}
        for index, cell in enumerate(cells):
            if isinstance(cell, str) and (match := self.match(cell)):
                found.setdefault(match.column.name, []).append(Found(index, cell.strip(), match))
        best = {name: min(one.match.rank for one in rivals) for name, rivals in found.items()}
        return {name: [one for one in rivals if one.match.rank == best[name]] for name, rivals in found.items()}

    def missing(self, cells: Sequence[object]) -> list[str]:
        found = set(self.find(cells))
        found |= {"flights"} if self.kind.age in found and "flights" not in self.wanted else set()
        return [name for name in dict.fromkeys([*self.kind.required, *self.wanted]) if name not in found]

    def score(self, cells: Sequence[object]) -> tuple[bool, int]:
        """How well a row does as the header: whether it is complete, and how many columns it names."""
        named = len(self.find(cells))
        return named > 1 and not self.missing(cells), named
