"""One sheet of an xlsx workbook as rows of cells."""

from __future__ import annotations

import datetime
import io
import posixpath
import re
import zipfile
import zlib
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pdta import maxima
from pdta.errors import InputError
from pdta.spelling import fold, quote, suggest
from pdta.tables.grid import Cell, Grid, best_header, check_size, joined_tiers
from pdta.tables.headers import Vocabulary
from pdta.tables.sheet_cells import Workbook, column_number, comments_in

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
_DAMAGED = "the file is damaged or not an xlsx workbook; save it again as xlsx or CSV"
_DAMAGE = (zipfile.BadZipFile, zlib.error, CalamineError, ElementTree.ParseError, EOFError, KeyError, RuntimeError)


def read_workbook(data: bytes, name: str, vocabulary: Vocabulary, sheet: str | None) -> Grid:
    try:
        archive = _open(data, name)
        parts = _sheet_parts(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids, workbook = {}, Workbook(archive)
        for title in _candidates(book, name, vocabulary, sheet):
            xml = archive.read(parts[title])
            rows, stale, merged = _read_sheet(book, title, xml, workbook, f"{name}, sheet {quote(title)}")
            heads = (Grid(row, number) for number, row in enumerate(rows[: maxima.TITLE_ROWS], 1))
            if grid := best_header(joined_tiers(heads, vocabulary), vocabulary):
                grid.rows = rows[grid.header_number :]
                grid.numbers = list(range(grid.header_number + 1, len(rows) + 1))
                grid.preamble = " ".join(str(cell) for row in rows[: grid.header_number - 1] for cell in row if cell)
                grid.sheet, grid.stale = title if sheet or len(book.sheet_names) > 1 else None, stale
                grid.merged, grid.struck, grid.comments = merged, workbook.struck(xml), _comments(archive, parts[title])
                grids[title] = grid
    except _DAMAGE:
        raise InputError(f"{name}: {_DAMAGED}") from None
    if not grids:
        name += f", sheet {quote(sheet)}" if sheet else ""
        raise InputError(f"{name}: the sheet is empty; it needs a header with {', '.join(vocabulary.kind.required)}")
    if len(fitting := [title for title, grid in grids.items() if vocabulary.score(grid.header)[0]]) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(map(quote, fitting))} could each be the {vocabulary.kind.name} table; "
            f"choose one in the config with {{file: {name}, sheet: {fitting[0]}}}"
        )
    return max(grids.values(), key=lambda grid: vocabulary.score(grid.header))


def visible_sheets(data: bytes, name: str) -> list[str]:
    try:
        _open(data, name)
        return _visible(CalamineWorkbook.from_filelike(io.BytesIO(data)))
    except _DAMAGE:
        raise InputError(f"{name}: {_DAMAGED}") from None


def _open(data: bytes, name: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if (size := sum(part.file_size for part in archive.infolist())) > maxima.UNPACKED_WORKBOOK_BYTES:
        raise InputError(
            f"{name}: the workbook unpacks to {size // maxima.MEGABYTE:,} MB, over the limit of "
            f"{maxima.UNPACKED_WORKBOOK_BYTES // maxima.MEGABYTE} MB; save the sheet that is needed as CSV"
        )
    if archive.testzip():
        raise zipfile.BadZipFile
    return archive


def _visible(book: CalamineWorkbook) -> list[str]:
    sheets = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
    return [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible]


def _candidates(book: CalamineWorkbook, name: str, vocabulary: Vocabulary, sheet: str | None) -> list[str]:
    sheets = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
    if sheet is not None:
        titles = [one.name for one in sheets if one.name.strip().casefold() == sheet.casefold()]
        if not titles:
            raise InputError(f"{name}: there is no sheet {quote(sheet)}; {suggest(sheet, book.sheet_names)}")
        return titles
    visible = _visible(book)
    return [title for title in visible if fold(title) == fold(vocabulary.kind.name)] or visible


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    return {
        sheet.get("name", ""): posixpath.normpath(targets[value]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
        for key, value in sheet.attrib.items()
        if key.endswith("}id")
    }


def _comments(archive: zipfile.ZipFile, sheet: str) -> dict[tuple[int, int], str]:
    folder, file = posixpath.split(sheet)
    if (links := f"{folder}/_rels/{file}.rels") in archive.namelist():
        for link in ElementTree.fromstring(archive.read(links)):
            part = posixpath.normpath(posixpath.join("/", folder, link.get("Target", ""))).lstrip("/")
            if link.get("Type", "").endswith("/comments") and part in archive.namelist():
                return comments_in(archive.read(part))
    return {}


def _read_sheet(
    book: CalamineWorkbook, title: str, xml: bytes, workbook: Workbook, name: str
) -> tuple[list[list[Cell]], set[int], dict[tuple[int, int], int]]:
    # calamine allocates the whole rectangle of a sheet, so one stray cell at XFD1048576 would exhaust the memory.
    last_row, letters = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    check_size(name, last_row - 1, max(map(column_number, letters), default=0))
    sheet = book.get_sheet_by_name(title)
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    stale = workbook.restore(rows, xml)
    merged: dict[tuple[int, int], int] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for number, row in enumerate(rows[top : bottom + 1], top + 1):
            if left < min(len(row), len(rows[top])):
                row[left] = rows[top][left]
                merged |= {(number, index): left for index in range(left + 1, min(right + 1, len(row)))}
    return rows, stale, merged


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.timedelta):  # hours, formatted as [h]:mm
        return f"{value.total_seconds() / 3600:.6f} h"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value)
