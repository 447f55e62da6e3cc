"""Adds a row to the text of a table, in the form that the other rows have."""

from __future__ import annotations

import csv
import io
import re
from datetime import date
from typing import Any

import pandas as pd

from pdta.files import csv_text
from pdta.tables.cell_values import as_text, tidy
from pdta.tables.decoding import LINE
from pdta.tables.grid import ALIGNED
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


def with_row(table: Table, text: str, values: dict[str, Any]) -> str:
    """`values` are in the study's units. A column that the table lacks is added on the right."""
    grid = table.grid
    lines = LINE.findall(text)
    newline = lines[0][len(lines[0].rstrip("\r\n")) :] or "\n"
    added = [column for column in values if column not in table.found]
    places = {column: place.index for column, place in table.found.items()}
    places |= {column: len(grid.header) + index for index, column in enumerate(added)}
    cells = [""] * (len(grid.header) + len(added))
    for column, value in values.items():
        cells[places[column]] = _spell(table, column, value)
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


def by_hand(table: Table, values: dict[str, Any]) -> str:
    """The row for the user to type: under the table's own headers, in their order and units."""
    order = sorted(values, key=lambda name: table.found[name].index if name in table.found else len(table.grid.header))
    headers = {name: " ".join(place.header.split()) for name, place in table.found.items()}
    return ", ".join(
        f"{headers.get(name, name)} {_spell(table, name, values[name])}" + " (in a new column)" * (name not in headers)
        for name in order
    )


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
    cells = (as_text(tidy(row[index])) if 0 <= index < len(row) else "" for row in table.grid.rows)
    return [(cell, meaning) for cell, meaning in zip(cells, table.frame[column], strict=True) if cell and meaning]


def _spell(table: Table, column: str, value: Any) -> str:
    if isinstance(value, float):
        return _number(table, value / table.scales.get(column, 1.0))
    if column in ("result", "action"):
        return next((cell for cell, meaning in reversed(_typed(table, column)) if meaning == value), value)
    if column == "date" and (written := {cell: date.fromisoformat(day) for cell, day in _typed(table, column)}):
        for form in _DATE_FORMS:
            if all(day.strftime(form).lower() == cell.lower() for cell, day in written.items()):
                return date.fromisoformat(value).strftime(form)
    return value


def _number(table: Table, value: float) -> str:
    text, marks = f"{value:.12g}", set(table.marks.values()) - {None}
    if marks == {"comma"} or (not marks and table.grid.separator == ";"):
        text = text.replace(".", ",")
    numeral = read_numeral(text) if table.grid.source else None  # a workbook stores numbers, not text
    return text + "0" if numeral and numeral.ambiguous else text  # 1.2340 cannot be taken for a thousand
