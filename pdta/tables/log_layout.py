"""Turns a log as it is kept, long or wide, into one entry for each result, before any cell is converted."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from pdta import maxima
from pdta.spelling import fold, quote
from pdta.tables import clues
from pdta.tables.cell_values import NO_NUMBER, NOTHING, as_text, tidied, tidy
from pdta.tables.columns import FINDINGS
from pdta.tables.grid import Cell, check_size
from pdta.tables.headers import Found, Match
from pdta.tables.log_headers import Place, site_key, split_location
from pdta.tables.result_cells import ResultCell, in_unit, read_result
from pdta.tables.table import Table
from pdta.tables.units import MILLIMETRES, unit_word
from pdta.tables.unused import Known, Spare

ENTRIES_PER_ROW = 2 * maxima.COLUMNS  # a wide log's entries are numbered by row and column, above any header's row
_COLUMNS = {column.name: column for column in FINDINGS.columns}


@dataclass(slots=True)
class Entry:
    number: int
    row: list[Cell]
    cells: dict[str, Cell]


def _filled(cell: Cell) -> bool:
    return as_text(cell).lower() not in NOTHING


class LogLayout:
    def __init__(self, table: Table, spares: list[Spare], known: Known) -> None:
        self.table, self.places, self.results = table, table.places, known.get("result", {})
        self.actions, self.locations = known.get("action", {}), known.get("location", {})
        self._tidy = cache(tidy)
        self._meaning = cache(lambda word: self.results.get(fold(as_text(word)), ""))
        self._placed = cache(self._location_and_site)
        self._result = cache(lambda cell: read_result(cell, self.results, self.actions))
        named = [one for one in spares if fold(one.header) in clues.SIDE_HEADERS]
        sides = [one for one in named if one.share(clues.SIDES) > 0.5 or fold(one.header) == "side"]
        self.side = sides[0] if len(sides) == 1 else None  # beside a column of holes, or in place of one
        self.flags = self._only_flags()

    def cells(self) -> dict[str, list[Cell]]:
        """By column, the cell of each entry. Sets the table's `entries`, and what it was `found` to have."""
        table = self.table
        entries = list(self._entries())
        check_size(table.name, len(entries), 1)
        entries = self._without_skips(entries)
        table.entries = {entry.number: entry.row for entry in entries}
        for name in ("location", "result", "crack_size", "action", "method", "site"):
            expected = bool(self.places) and name in ("result", "crack_size")
            if name not in table.found and (expected or any(entry.cells.get(name, "") != "" for entry in entries)):
                self._derive(name)
        return {name: [entry.cells.get(name, "") for entry in entries] for name in table.found}

    def _at(self, row: list[Cell], index: int) -> Cell:
        return self._tidy(row[index]) if index < len(row) else ""

    def _refuse(self, entry: Entry, cause: str) -> None:
        self.table.refuse_rows([entry.number], "result", lambda _: cause)

    def _only_flags(self) -> bool:
        """Whether the results' only numbers are 0 and 1, which are then words and no sizes."""
        indices = [place.index for place in self.places if place.role == "result"]
        indices += [self.table.found["result"].index] if "result" in self.table.found else []
        texts = {as_text(cell) for index in indices for cell in set(tidied(self.table.grid, index))}
        numbers = {text for text in texts if text[:1].isdecimal()}
        return numbers <= {"0", "1"} and ("0" in numbers or not self.places)

    def _read(self, cell: Cell) -> ResultCell:
        return ResultCell(as_text(cell)) if self.flags and as_text(cell) == "1" else self._result(cell)

    def _location_and_site(self, location: Cell, side: Cell, site: Cell) -> dict[str, Cell]:
        """The cells that change when a side, from the location's cell or from its own, joins the site."""
        changed: dict[str, Cell] = {}
        written, sites = as_text(location), [side, site]
        named = split_location(written, self.locations.values()) if fold(written) not in self.locations else None
        if named and clues.side_of(named[1]):
            changed["location"], sites = named[0], [named[1], *sites]
        if filled := [as_text(one) for one in sites if _filled(one)]:
            changed["site"] = " ".join(dict.fromkeys(filled))
        return changed

    def _unit(self, name: str) -> str:
        if self.places:
            units = {place.unit for place in self.places if place.role in ("result", "crack_size")}
            return units.pop() if len(units) == 1 and "crack_size" not in self.table.found else ""
        header = self.table.found[name].header
        unit = unit_word(header.rpartition("(")[2].rpartition("[")[2]) if header[-1:] in ")]" else ""
        return unit if unit in MILLIMETRES else ""

    def _derive(self, name: str) -> None:
        table = self.table
        unit = self._unit("result") if name == "crack_size" else ""
        header = min(self.places, key=lambda one: one.unit).header if self.places else table.found["result"].header
        if name == "site" and self.side:
            table.found[name] = Found(self.side.index, self.side.header, Match(_COLUMNS[name], 0, ""))
        else:
            table.found[name] = Found(-1, header, Match(_COLUMNS[name], 0, unit))

    def _entries(self) -> Iterator[Entry]:
        grid, found = self.table.grid, self.table.found
        sides = tidied(grid, self.side.index) if self.side else [""] * len(grid.rows)
        unit = self._unit("result") if not self.places and "crack_size" in found else ""
        columns = zip(*(tidied(grid, one.index) for one in found.values()), strict=True)
        for number, row, side, own in zip(grid.numbers, grid.rows, sides, columns, strict=True):
            cells = dict(zip(found, own, strict=True))
            cells |= self._placed(cells.get("location", ""), side, cells.get("site", ""))
            if self.places:
                yield from self._across(number, row, cells)
            else:
                yield self._with_result(Entry(number, row, cells), unit)

    def _with_result(self, entry: Entry, unit: str) -> Entry:
        cells, result = entry.cells, self._read(entry.cells["result"])
        cells["result"] = result.word
        if result.size == result.action == "":
            return entry
        for name, cell in (("crack_size", in_unit(result.size, unit)), ("action", result.action)):
            if cell != "" and as_text(cells.get(name, "")).lower() in (NO_NUMBER if name != "action" else NOTHING):
                cells[name] = cell
            elif cell != "" and as_text(cells[name]) != as_text(cell):
                self._refuse(entry, f"the result gives {quote(as_text(cell))}, and the row another {name}; keep one")
        return entry

    def _across(self, number: int, row: list[Cell], shared: dict[str, Cell]) -> Iterator[Entry]:
        table, entries, one_unit = self.table, [], self._unit("result")
        size, action = shared.pop("crack_size", ""), shared.pop("action", "")
        for first, own in self._by_site(number, row):
            site = " ".join(filter(None, [first.site, as_text(shared.get("site", ""))]))
            cells = shared | {"location": first.location or shared.get("location", ""), "site": site}
            for place, cell in own:
                cells[place.role] = in_unit(cell, "" if one_unit or place.role != "crack_size" else place.unit)
            if "result" not in cells and "crack_size" in cells:
                cells["result"] = cells.pop("crack_size")
            if "result" in cells:
                entry = Entry(number * ENTRIES_PER_ROW + first.index, row, cells)
                table.origins[entry.number] = number, first.header
                table.blamed.update((entry.number, name) for name in _COLUMNS if (number, "tail") in table.blamed)
                entries.append(self._with_result(entry, "" if one_unit else first.unit))
        # What the row says of a crack is not about the sites that were clear.
        cracked = [entry for entry in entries if self._meaning(entry.cells["result"]) not in ("clear", "skip")]
        seen = [entry for entry in entries if self._meaning(entry.cells["result"]) != "skip"]
        for entry in seen if self.actions.get(fold(as_text(action))) == "retire" else cracked:
            entry.cells.setdefault("action", action)
        unsized = [entry for entry in cracked if "crack_size" not in entry.cells]
        if as_text(size).lower() not in NO_NUMBER and len(unsized) == 1:
            unsized[0].cells["crack_size"] = size
        elif as_text(size).lower() not in NO_NUMBER:
            table.problems.error(
                f"{table.place(number, 'crack_size')}: the row has {len(unsized)} cracks that this size could belong "
                "to; write each size in the cell of its own location"
            )
        is_done = _filled(action) and self.actions.get(fold(as_text(action))) != "none"
        if is_done and not any("action" in entry.cells for entry in entries):
            table.problems.warn(
                f"{table.name}: the action {quote(action)} stands in a row with no crack, so it names no site and "
                "was not used. Write it in the cell of its location."
            )
        yield from entries

    def _by_site(self, number: int, row: list[Cell]) -> Iterator[tuple[Place, list[tuple[Place, Cell]]]]:
        """Each site's first column, and its filled cells. A location's method or action holds for all its sites."""
        groups: dict[tuple[str, str], list[tuple[Place, Cell]]] = defaultdict(list)
        for place in self.places:
            if _filled(cell := self._at(row, place.index)) or (cell := self._merged(number, row, place)):
                groups[site_key(place)].append((place, cell))
        for (location, site), own in groups.items():
            if seen := [place for place, _ in own if place.role in ("result", "crack_size")]:
                common = [pair for pair in groups.get((location, ""), []) if site and pair[0].role == "method"]
                cracked = any(self._meaning(self._read(cell).word) in ("crack", "failure") for _, cell in own)
                common += [pair for pair in groups.get((location, ""), []) if cracked and pair[0].role == "action"]
                yield seen[0], [*common, *own]

    def _merged(self, number: int, row: list[Cell], place: Place) -> Cell:
        """One word across the columns of several sites holds for each. One crack cannot be at each."""
        start = self.table.grid.merged.get((number, place.index))
        if start is None or place.role != "result" or not any(one.index == start for one in self.places):
            return ""
        if self._meaning(self._read(cell := self._at(row, start)).word) in ("crack", "failure"):
            where = f"{self.table.place(number)}, column {place.header}"
            self.table.problems.error(f"{where}: {quote(cell)} is merged over several sites; give each its own result")
            return ""
        return cell

    def _without_skips(self, entries: list[Entry]) -> list[Entry]:
        """A clear result with no site must not cover a site that the same inspection left out."""

        def inspection(entry: Entry) -> tuple[str, ...]:
            return tuple(fold(as_text(entry.cells.get(name, ""))) for name in ("tail", "location", "flights", "hours"))

        table, kept, left_out = self.table, [], defaultdict(set)
        for entry in entries:
            if self._meaning(entry.cells["result"]) != "skip":
                kept.append(entry)
                continue
            if (done := self.actions.get(fold(as_text(entry.cells.get("action", ""))))) == "replace":
                entry.cells["result"] = "replace"
                kept.append(entry)
                continue
            if done in ("repair", "retire"):
                self._refuse(
                    entry,
                    f"a row that was not inspected is left out, and its {done} would be lost with it; give its result",
                )
            left_out[inspection(entry)].add((as_text(entry.cells.get("site", "")), entry.cells.get("method", "")))
            written = as_text(entry.cells.get("location", ""))
            table.skipped[self.locations.get(fold(written), written)] += 1
            if as_text(entry.cells.get("crack_size", "")).lower() not in NO_NUMBER:
                self._refuse(entry, "it was not inspected, yet has a size; correct one or the other")
        for entry in kept if left_out else ():
            cells = entry.cells
            sites = {site for site, method in left_out[inspection(entry)] if method in ("", cells.get("method", ""))}
            if not sites or _filled(cells.get("site", "")) or self._meaning(cells["result"]) != "clear":
                continue
            if (sides := set(map(clues.side_of, sites))) in ({"LH"}, {"RH"}):
                cells["site"] = "RH" if sides == {"LH"} else "LH"
            else:
                self._refuse(entry, "another row says that part of this inspection was not done; give this row's site")
        return kept
