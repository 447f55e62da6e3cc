"""Adds a row to the text of a table, or changes one, in the form that the other rows have."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from pdta.errors import InputError
from pdta.files import csv_text
from pdta.tables.cell_values import as_text, tidy
from pdta.tables.clues import side_of
from pdta.tables.decoding import LINE
from pdta.tables.grid import ALIGNED
from pdta.tables.log_headers import site_key
from pdta.tables.log_layout import ENTRIES_PER_ROW
from pdta.tables.numerals import read_numeral
from pdta.tables.table import Table

_DATE_FORMS = (
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%m-%Y",
    "%Y/%m/%d",
    "%d-%b-%Y",
    "%d %b %Y",
    "%d-%b-%y",
)


@dataclass(frozen=True, order=True)
class Placed:
    """A cell of a new row. An `index` past the header's end is that of a new column."""

    index: int
    header: str
    text: str


def placed(table: Table, values: dict[str, Any], size_unit: str) -> list[Placed]:
    """The row under the table's own headers, in their order and units. `values` are in the study's units."""
    values = dict(values)
    bound = "<" if values.pop("below", False) else ""
    texts = {name: bound * (name == "crack_size") + _spell(table, name, value) for name, value in values.items()}
    row = []
    if table.places:
        row = _across(table, values, texts, bound, size_unit)
    for name, text in texts.items():
        if name in table.found and (found := table.found[name]).index >= 0:
            row.append(Placed(found.index, " ".join(found.header.split()), text))
        else:
            row.append(Placed(max([len(table.grid.header) - 1, *(cell.index for cell in row)]) + 1, name, text))
    return sorted(row)


def _across(table: Table, values: dict[str, Any], texts: dict[str, str], bound: str, size_unit: str) -> list[Placed]:
    """The cells of a wide log's own columns. Takes what they say out of `texts`."""
    site = side_of(values.get("site", "")) or values.get("site", "").casefold()
    own = [one for one in table.places if one.location in ("", values["location"])]
    results = [one for one in own if one.role == "result"] or [one for one in own if one.role == "crack_size"]
    named = [one for one in results if site_key(one)[1] == site]
    chosen = named or (results if len(results) == 1 or (not site and values["result"] in ("clear", "replace")) else [])
    if not chosen:
        sites = f"give --site as {' or '.join(one.site for one in results)}" if results else "add one first"
        raise InputError(f"Not recorded: {table.name} has no column for that site of {values['location']}; {sites}")
    if chosen[0].location:
        del texts["location"]
    if named:
        texts.pop("site", None)
    word, size, action = texts.pop("result"), texts.pop("crack_size", ""), texts.pop("action", "")
    if size and chosen[0].unit and not table.found["crack_size"].match.unit:  # the columns differ in their units
        size = f"{bound}{spell(table, values['crack_size'])} {size_unit}"
    if action and not size:
        texts["action"] = action
    cell = " ".join(filter(None, [word * (values["result"] != "crack"), size, action])) if size else word
    row = [Placed(one.index, one.header, cell) for one in chosen]
    if "method" in texts and (methods := [one for one in own if one.role == "method"]):
        method = texts.pop("method")
        row += [Placed(one.index, one.header, method) for one in methods]
    return row


def with_row(table: Table, text: str, new: list[Placed]) -> str:
    """A column that the table lacks is added on the right."""
    grid = table.grid
    lines = LINE.findall(text)
    newline = lines[0][len(lines[0].rstrip("\r\n")) :] or "\n"
    added = [cell.header for cell in new if cell.index >= len(grid.header)]
    cells = [""] * (len(grid.header) + len(added))
    for cell in new:
        cells[cell.index] = cell.text
    (cells,) = list(csv.reader(io.StringIO(csv_text(pd.DataFrame([cells])), newline="")))[1:]  # guards formulas

    def extend(number: int, ending: str) -> None:
        content = lines[number - 1].rstrip("\r\n")
        lines[number - 1] = content + ending + (lines[number - 1][len(content) :] or newline)

    last = grid.numbers[-1] if grid.numbers else grid.header_number
    if grid.separator == ALIGNED:
        extend(grid.header_number, "".join(f"  {column}" for column in added))
        for number in grid.numbers:
            extend(number, "  -" * len(added))
        row = _aligned(cells, lines[grid.header_number - 1], [*map(as_text, grid.header), *added])
    else:
        separator = grid.separator or ","
        extend(grid.header_number, "".join(separator + column for column in added))
        for number, old in zip(grid.numbers, grid.rows, strict=True) if added else ():
            extend(number, separator * (len(cells) - len(old)))
        extend(last, "")
        output = io.StringIO()
        all_quoted = bool(re.fullmatch(f'("[^"]*"[{re.escape(separator)}\r\n]*)+', lines[last - 1]))
        csv.writer(output, delimiter=separator, quoting=csv.QUOTE_ALL if all_quoted else csv.QUOTE_MINIMAL).writerow(
            cells
        )
        row = output.getvalue().removesuffix("\r\n")
    lines.insert(last, row + newline)
    return "".join(lines)


def by_hand(table: Table, new: list[Placed]) -> str:
    """The row for the user to type."""
    return ", ".join(
        f"{cell.header} {cell.text}" + " (in a new column)" * (cell.index >= len(table.grid.header)) for cell in new
    )


def with_cells(table: Table, text: str, number: int, cells: dict[str, str]) -> str | None:
    """The text with some filled cells of one row changed, and nothing else; None if they cannot be told in it."""
    lines, new = LINE.findall(text), {table.found[name].index: cell for name, cell in cells.items()}
    line, at = lines[number - 1], 0
    for index, old in enumerate(table.grid.rows[table.grid.numbers.index(number)][: max(new) + 1]):
        written = str(old).replace('"', '""') if '"' in line and str(old) not in line[at:] else str(old)
        if (at := line.find(written, at)) < 0:
            return None
        cell = new.get(index, written)
        line, at = line[:at] + cell + line[at + len(written) :], at + len(cell)
    return "".join([*lines[: number - 1], line, *lines[number:]])


def _aligned(cells: list[str], header_line: str, headers: list[str]) -> str:
    row, start = "", 0
    for cell, header in zip(cells, headers, strict=True):
        start = max(header_line.expandtabs().find(header, start), start)
        row = (row + " " * bool(row)).ljust(start) + (cell or "-")
        start += len(header)
    return row


def _typed(table: Table, column: str) -> list[tuple[str, Any]]:
    """Each filled cell of a column as it is written, with what it means."""
    index = table.found[column].index if column in table.found else -1
    own = [number % ENTRIES_PER_ROW if table.places and column == "result" else index for number in table.frame.index]
    cells = (as_text(tidy(row[at])) if 0 <= at < len(row) else "" for row, at in zip(table.rows, own, strict=True))
    meanings = table.frame[column]
    if column == "action":  # one that names a repair means that repair
        meanings = meanings.where(table.frame["repair"] == "", table.frame["repair"])
    return [(cell, meaning) for cell, meaning in zip(cells, meanings, strict=True) if cell and meaning]


def _spell(table: Table, column: str, value: Any) -> str:
    if isinstance(value, float):
        return spell(table, value / table.scales.get(column, 1.0))
    if column in ("result", "action"):
        words = [cell for cell, meaning in _typed(table, column) if meaning == value and not re.search(r"\d", cell)]
        # In a wide log, a crack's own words may tell of its repair.
        return Counter(words).most_common(1)[0][0] if words and (value == "clear" or not table.places) else value
    if column == "date" and (written := {cell: date.fromisoformat(day) for cell, day in _typed(table, column)}):
        for form in _DATE_FORMS:
            if all(day.strftime(form).lower() == cell.lower() for cell, day in written.items()):
                return date.fromisoformat(value).strftime(form)
    return value


def spell(table: Table, value: float) -> str:
    text, marks = f"{value:.12g}", set(table.marks.values()) - {None}
    if marks == {"comma"} or (not marks and table.grid.separator == ";"):
        text = text.replace(".", ",")
    numeral = read_numeral(text) if table.grid.source else None  # a workbook stores numbers, not text
    return text + "0" if numeral and numeral.ambiguous else text  # 1.2340 cannot be taken for a thousand
