"""The one reader of tables: bytes of any ordinary form in, typed columns in the study's units out."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from functools import cache
from itertools import chain, pairwise

import pandas as pd

from pdta.config.base import TableOptions
from pdta.errors import InputError
from pdta.problems import Problems
from pdta.spelling import fold, in_yaml, quote
from pdta.tables.cell_values import SHEET_ERROR, Converter, as_text, tidied
from pdta.tables.clues import DITTO, SIDE_HEADERS, TOTALS, clock_of, header_words, names_a_summary
from pdta.tables.columns import FINDINGS, RECORDS, Kind
from pdta.tables.contradictions import check_used
from pdta.tables.decoding import decode
from pdta.tables.grid import ALIGNED, Cell, Grid, check_size, read_text
from pdta.tables.headers import Found, Vocabulary
from pdta.tables.log_headers import LogVocabulary
from pdta.tables.log_layout import LogLayout
from pdta.tables.table import Table
from pdta.tables.units import NO_UNIT, Units, unit_word, unit_words
from pdta.tables.unused import Known, Spare, adopt, check_unused, spare_columns

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SENTENCE = re.compile(r"[^\W\d].*(: .|\s\S+\s)", re.DOTALL)
_RULE = re.compile(r"[-=:\s]*---[-=:\s]*")


def read_table(
    data: bytes,
    file: str,
    kind: Kind,
    options: TableOptions,
    units: Units,
    problems: Problems,
    known: Known | None = None,
) -> Table:
    """Raises InputError if there is no table to be had; faults in single cells go to `problems`.

    `known` has the study's names and words, by which a column under an unknown header is recognised.
    """
    known = known or {}
    log = (
        LogVocabulary(options.columns, file, options.ignore, [*known.get("location", {}).values()])
        if kind is FINDINGS
        else None
    )
    vocabulary = log or Vocabulary(kind, options.columns, file, options.ignore)
    grid = _read_grid(data, file, vocabulary, options, problems)
    name = f"{file}, sheet {quote(grid.sheet)}" if grid.sheet else file
    check_size(name, len(grid.rows), len(grid.header))
    if grid.numbered:
        problems.assume(f"{name}: the numbers at the far left have no header, and were taken for row numbers.")
    _join_unit_row(grid, kind)
    found = _find_columns(grid, name, vocabulary)
    table = Table(name, grid, found, problems, pd.DataFrame())
    if log:
        table.places = log.checked_places(grid.header, f"{name}, row {grid.header_number}")
    if table.places:  # beside those columns, one called `Findings` holds remarks
        for column in ("result", "location") if table.places[0].location else ("result",):
            found.pop(column, None)
    _keep_data_rows(table, kind, options.ignore)
    _fill_dittos(table, kind)
    spares = spare_columns(table, options.ignore)
    if not table.places:
        spares = adopt(table, spares, vocabulary, known)
    elif not table.places[0].location:
        spares = adopt(table, spares, vocabulary, {"location": known.get("location", {})})
    _check_row_lengths(table)
    if log:
        layout = LogLayout(table, spares, known)
        cells = layout.cells()
        spares = [Spare(table, one.index, one.header) for one in spares if one is not layout.side]
    else:
        cells = {column: tidied(grid, place.index) for column, place in found.items()}
    index = pd.Index(grid.numbers if table.entries is None else list(table.entries), int)
    table.frame = pd.DataFrame(
        {column.name: math.nan if column.numeric else "" for column in kind.columns}, index=index
    )
    converter = Converter(table, options, units, cells, known.get("result", {}))
    converter.convert([column for column in kind.columns if column.name in found])
    check_used(table, vocabulary, options, units)
    check_unused(table, spares, vocabulary, known, units)
    return table


def _read_grid(data: bytes, name: str, vocabulary: Vocabulary, options: TableOptions, problems: Problems) -> Grid:
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{name}: this is an old xls workbook or one with a password; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        from pdta.tables.sheets import read_workbook

        return read_workbook(data, name, vocabulary, options.sheet)
    return read_text(decode(data, name, problems, options.encoding), name, vocabulary)


def _join_unit_row(grid: Grid, kind: Kind) -> None:
    """Units in a row of their own, under the header, belong to it."""
    words = {word for column in kind.columns for word in unit_words(column.quantity)}
    units = [unit_word(as_text(cell)) for cell in grid.rows[0]] if grid.rows else []
    if any(units) and set(units) <= {*words, *NO_UNIT}:
        for index, unit in enumerate(units[: len(grid.header)]):
            if unit not in NO_UNIT and not str(grid.header[index]).casefold().endswith(f"({unit})"):
                grid.header[index] = f"{grid.header[index]} ({unit})"
        del grid.rows[0], grid.numbers[0]


def _find_columns(grid: Grid, name: str, vocabulary: Vocabulary) -> dict[str, Found]:
    found, where = vocabulary.find(grid.header), f"{name}, row {grid.header_number}"
    headers = ", ".join(quote(as_text(cell).strip()) for cell in grid.header[:20] if cell != "")
    errors = [
        f"{where}: no column {quote(vocabulary.wanted[column])}, which `columns:` names, among {headers}; correct it"
        if column in vocabulary.wanted
        else f"{where}: no column for {column} among the headers {headers}; add or rename one, or name it beside "
        f"the file in the config: {_mapping_for(column, grid, vocabulary)}"
        for column in vocabulary.missing(grid.header)
    ]
    errors += [
        f"{where}: the columns {' and '.join(quote(one.header) for one in rivals)} could each be {column}; "
        f"rename one, or choose beside the file in the config: columns: {{{column}: {in_yaml(rivals[0].header)}}}"
        for column, rivals in found.items()
        if len(rivals) > 1
    ]
    if errors:
        raise InputError(errors)
    return {column: rivals[0] for column, rivals in found.items()}


def _mapping_for(column: str, grid: Grid, vocabulary: Vocabulary) -> str:
    """Advice that cannot lead to hours being read as flights."""
    if column == "result" and isinstance(vocabulary, LogVocabulary) and vocabulary.locations:
        wide = f"columns: {{{in_yaml(min(vocabulary.locations))}: ITS HEADER}}"
        return f"columns: {{result: ITS HEADER}}, or in a log with a column for each location, {wide}"
    in_hours = (word for word, match in vocabulary.spelled if match.column.name == column and match.unit == "hours")
    if (hours := next(in_hours, None)) is None:
        return f"columns: {{{column}: ITS HEADER}}"
    spare = [cell.strip() for cell in grid.header if isinstance(cell, str) and not vocabulary.match(cell)]
    if len(likely := [header for header in spare if clock_of(header) == "hours"]) == 1:
        return f"columns: {{{hours}: {in_yaml(likely[0])}}}, if that is the one"
    return f"columns: {{{column}: ITS HEADER}}, or columns: {{{hours}: ITS HEADER}} if it counts hours"


def _is_total(label: str) -> bool:
    return label.rstrip(":").replace(" ", "").lower() in TOTALS


def _is_summary(table: Table, row: list[Cell], label: Cell) -> bool:
    """Whether a row's first cell reads like `Fleet avg` or `Total (12 aircraft)`, and stands where no data could."""
    if not isinstance(label, str) or not names_a_summary(label):
        return False
    cells = {name: row[place.index] if place.index < len(row) else "" for name, place in table.found.items()}
    return any(
        (cells[name] is label and (name == "tail" or place.match.column.numeric))
        or (cells[name] == "" and place.match.column.required and not place.match.column.may_be_empty)
        for name, place in table.found.items()
    )


def _keep_data_rows(table: Table, kind: Kind, ignore: Collection[str]) -> None:
    """Drops blank rows, comments, repeated headers, totals and a closing remark, saying so if they could be data."""
    grid = table.grid
    leading = min(table.found.values(), key=lambda place: place.index)
    header = [fold(as_text(cell)) for cell in grid.header if cell != ""]
    kept: list[tuple[int, list[Cell]]] = []
    skipped: list[str] = []

    @cache
    def starts_data(cell: Cell) -> bool:
        """Whether a row that starts so is none of those, unless it is the last."""
        first = as_text(cell).strip()
        if not first[:1].isalnum() or _is_total(first) or [fold(first)] == header[:1]:
            return False
        return not (isinstance(cell, str) and names_a_summary(cell))

    for number, row in zip(reversed(grid.numbers), reversed(grid.rows), strict=True):
        if kept and row and starts_data(row[0]):
            kept.append((number, row))
            continue
        filled = [cell for cell in row if not isinstance(cell, str) or cell.strip("\x00\x1a\ufeff \t\xa0")]
        first = as_text(filled[0]).strip() if filled else ""
        if not filled or (first[:1] in "-=:" and _RULE.fullmatch("".join(map(as_text, filled)))):
            continue
        if first.startswith("#") and not SHEET_ERROR.fullmatch(first):
            if len(filled) < len(kind.required) or (first[1:2] in "# " and len(row) != len(grid.header)):
                grid.remarks.append(" ".join(map(as_text, filled)))
                continue
            if first[1:2] in "# " or (leading.index == 0 and leading.match.column.numeric):
                skipped.append(first)
                continue
        if (
            _is_total(first)
            or _is_summary(table, row, filled[0])
            or (not kept and len(filled) == 1 and _SENTENCE.match(first))
        ):
            skipped.append(first)
        elif len(filled) != len(header) or fold(first) != header[0] or [fold(as_text(c)) for c in filled] != header:
            kept.append((number, row))
    grid.numbers, grid.rows = [number for number, _ in reversed(kept)], [row for _, row in reversed(kept)]
    grid.remarks += skipped
    _say_skipped(table, skipped, ignore)


def _say_skipped(table: Table, skipped: list[str], ignore: Collection[str]) -> None:
    """A row that calls itself a total is no data. Any other might be, until `ignore:` has its first words."""
    settled = tuple(filter(None, map(fold, ignore)))
    totals = {text for text in skipped if header_words(text) & TOTALS and names_a_summary(text)}
    doubtful = [text for text in skipped if text not in totals and not fold(text).startswith(settled)]
    if rows := doubtful or skipped:
        listed = ", ".join(map(quote, sorted(set(rows))[:5]))
        said = f"{table.name}: rows left out as remarks or totals ({len(rows)}): {listed}."
        if doubtful:
            start = in_yaml(" ".join(min(doubtful).split()[:3]))
            table.problems.warn(f"{said} If one plays no part, add `ignore: [{start}]` beside the file.")
        else:
            table.problems.assume(said)


def _fill_dittos(table: Table, kind: Kind) -> None:
    rows = table.grid.rows if kind in RECORDS else []
    marks = {cell for cell in set(chain.from_iterable(rows)) if isinstance(cell, str) and DITTO.fullmatch(cell.strip())}
    for above, row in pairwise(rows) if marks else ():
        for index, cell in enumerate(row[: len(above)]):
            if cell in marks and above[index] != "":
                row[index] = above[index]
    read = {index: str(cell) for index, cell in enumerate(table.grid.header) if fold(str(cell)) in SIDE_HEADERS}
    read |= {place.index: name for name, place in table.found.items() if name != "note"}
    for index, name in read.items() if marks else ():
        loose = [at for at, row in zip(table.grid.numbers, rows, strict=True) if marks & {*row[index : index + 1]}]
        table.refuse_rows(loose, name, lambda _: "a ditto mark has nothing above it to repeat; write the value")


def _check_row_lengths(table: Table) -> None:
    """A separator inside a number, as in an unquoted 1,234, shifts the rest of its row."""
    grid = table.grid
    if grid.separator in (None, ALIGNED) or not grid.rows:
        return
    named = max(index for index, cell in enumerate(grid.header) if as_text(cell).strip()) + 1
    shifted = {
        number: len(row)
        for number, row in zip(grid.numbers, grid.rows, strict=True)
        if len(row) > named
        and (
            any(as_text(cell).strip() for cell in row[named if grid.separator == "," else len(grid.header) :])
            or (grid.separator == "," and len(row) > len(grid.header) and _has_split_number(table, row))
        )
    }
    table.refuse_rows(
        shifted,
        None,
        lambda row: (
            f"{shifted[row]} cells stand under {named} headers; put quotes around any value that holds "
            f"{quote(grid.separator)}, give every column a header, and remove spare separators"
        ),
    )
    table.blamed.update((row, column) for row in shifted for column in table.found)


def _has_split_number(table: Table, row: list[Cell]) -> bool:
    numeric = [place.index for place in table.found.values() if place.match.column.numeric]
    return any(re.fullmatch(r"\d{1,3},\d{3}(\.\d*)?|<?0,\d+", ",".join(map(str, row[at : at + 2]))) for at in numeric)
