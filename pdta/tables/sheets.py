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
from pdta.tables.grid import Cell, Grid, best_header, check_size
from pdta.tables.headers import Vocabulary

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
_CONTENT = rb"[^<>]*(?<!/)>(?:<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[^<>]*>))?(?:<(?:\w+:)?v>([^<]*))?"
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c\s(?=[^<>]*\bt="e")[^<>]*?\br="(\w+)"' + _CONTENT)
_UNCOMPUTED = re.compile(
    rb'<(?:\w+:)?c\s(?![^<>]*\bt="str")[^<>]*?\br="(\w+)"[^<>]*><(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[^<>]*>)'
    rb"(?!\s*<(?:\w+:)?(?:v>[^<]|is>))"
)
UNCOMPUTED = "#FORMULA!"
_DAMAGE = (zipfile.BadZipFile, zlib.error, CalamineError, ElementTree.ParseError, EOFError, KeyError, RuntimeError)


def read_workbook(data: bytes, name: str, vocabulary: Vocabulary, sheet: str | None) -> Grid:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if (size := sum(part.file_size for part in archive.infolist())) > maxima.UNPACKED_WORKBOOK_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to {size // maxima.MEGABYTE:,} MB, over the limit of "
                f"{maxima.UNPACKED_WORKBOOK_BYTES // maxima.MEGABYTE} MB; save the sheet that is needed as CSV"
            )
        if archive.testzip():
            raise zipfile.BadZipFile
        parts = _sheet_parts(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {}
        for title in _candidates(book, name, vocabulary, sheet):
            rows = _read_sheet(book, title, archive, parts[title], f"{name}, sheet {quote(title)}")
            heads = (Grid(row, number) for number, row in enumerate(rows[: maxima.TITLE_ROWS], 1))
            if grid := best_header(heads, vocabulary):
                grid.rows = rows[grid.header_number :]
                grid.numbers = list(range(grid.header_number + 1, len(rows) + 1))
                grids[title] = grid
    except _DAMAGE:
        raise InputError(f"{name}: the file is damaged or not an xlsx workbook; save it again as xlsx or CSV") from None
    if not grids:
        raise InputError(f"{name}: the sheet is empty; it needs a header with {', '.join(vocabulary.kind.required)}")
    if len(fitting := [title for title, grid in grids.items() if vocabulary.score(grid.header)[0]]) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(map(quote, fitting))} could each be the {vocabulary.kind.name} table; "
            f"choose one in the config with {{file: {name}, sheet: {fitting[0]}}}"
        )
    return max(grids.values(), key=lambda grid: vocabulary.score(grid.header))


def _candidates(book: CalamineWorkbook, name: str, vocabulary: Vocabulary, sheet: str | None) -> list[str]:
    sheets = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
    if sheet is not None:
        titles = [one.name for one in sheets if one.name.strip().casefold() == sheet.casefold()]
        if not titles:
            raise InputError(f"{name}: there is no sheet {quote(sheet)}; {suggest(sheet, book.sheet_names)}")
        return titles
    visible = [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible]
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


def _read_sheet(book: CalamineWorkbook, title: str, archive: zipfile.ZipFile, part: str, name: str) -> list[list[Cell]]:
    xml = archive.read(part)
    # calamine allocates the whole rectangle of a sheet, so one stray cell at XFD1048576 would exhaust the memory.
    last_row, letters = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    check_size(name, last_row - 1, max(map(_column_number, letters), default=0))
    sheet = book.get_sheet_by_name(title)
    rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for reference, text in _as_shown(xml, archive).items():
        letter = reference.rstrip(b"0123456789")
        row, column = int(reference[len(letter) :]), _column_number(letter)
        rows += [[] for _ in range(row - len(rows))]
        rows[row - 1] += [""] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = text
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for below in rows[top + 1 : bottom + 1]:
            if left < min(len(below), len(rows[top])):
                below[left] = rows[top][left]
    return rows


def _as_shown(xml: bytes, archive: zipfile.ZipFile) -> dict[bytes, str]:
    """Cells that calamine gives as empty or bare: errors, formulas never computed, and 7 formatted as 007."""
    shown: dict[bytes, str] = {}
    if b't="e"' in xml:
        shown |= {reference: text.decode() or "#VALUE!" for reference, text in _ERROR_CELL.findall(xml)}
    if b"f>" in xml:
        shown |= dict.fromkeys(_UNCOMPUTED.findall(xml), UNCOMPUTED)
    if "xl/styles.xml" in archive.namelist():
        styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
        codes = {one.get("numFmtId"): one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/{*}numFmt")}
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            if re.fullmatch("00+", code := codes.get(style.get("numFmtId"), "")):
                padded = rb'<(?:\w+:)?c\s(?=[^<>]*\bs="%d")(?![^<>]*\bt="[^n])[^<>]*?\br="(\w+)"' % index + _CONTENT
                shown |= {at: text.decode().zfill(len(code)) for at, text in re.findall(padded, xml) if text.isdigit()}
    return shown


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:8])))


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.timedelta):  # hours, formatted as [h]:mm
        return f"{value.total_seconds() / 3600:.6f} h"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value)
