"""What calamine leaves out of a sheet's cells: errors, formats, and whether formulas were ever computed."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from pdta.tables import formats
from pdta.tables.grid import Cell, check_size

UNCOMPUTED = "#FORMULA!"
_SPECIAL = re.compile(rb"""<(?:\w+:)?f[\s/>]|\bt=["']e["']""")
_TRUE, _FALSE = ("1", "true"), ("0", "false")


class StoredCell(NamedTuple):
    """A cell as the file has it. `row` and `column` count from 0."""

    row: int
    column: int
    type: str
    style: str
    is_formula: bool
    value: str | None


class Workbook:
    """What holds for every sheet: the number formats, and how far the stored results of formulas can be trusted."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        parts = archive.namelist()
        styles = ElementTree.fromstring(archive.read("xl/styles.xml") if "xl/styles.xml" in parts else "<none/>")
        self.codes, self.struck_styles = _format_codes(styles), _struck_styles(styles)
        calculation = ElementTree.fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
        said = {} if calculation is None else calculation.attrib
        # Programs that write formulas without computing them store 0, and ask for a calculation on opening.
        self.awaits_calculation = said.get("fullCalcOnLoad") in _TRUE or said.get("calcCompleted") in _FALSE
        self.may_be_stale = self.awaits_calculation or said.get("calcMode") == "manual"
        self.was_calculated = not self.may_be_stale and (
            "xl/calcChain.xml" in parts
            or ("docProps/app.xml" in parts and b"LibreOffice" in archive.read("docProps/app.xml"))
        )

    def restore(self, rows: list[list[Cell]], xml: bytes) -> set[int]:
        """Puts right the cells of `rows`. Returns the columns that have formulas whose results may be out of date."""
        if not self.codes and not _SPECIAL.search(xml):
            return set()
        formulas = []
        for cell in _stored(xml):
            if cell.type == "e":
                _put(rows, cell, cell.value or "#VALUE!")
                continue
            if cell.is_formula:
                formulas.append(cell)
            if cell.style in self.codes and cell.value and isinstance(value := _get(rows, cell), float):
                _put(rows, cell, formats.as_shown(value, self.codes[cell.style]))
        computed = {cell.column for cell in formulas if not _is_placeholder(cell)}
        for cell in formulas:
            no_result = cell.value is None or (not cell.value and cell.type not in ("str", "inlineStr"))
            # Not every such program asks. A whole column of zeros gives it away, but one of empty texts is ordinary.
            all_zero = cell.value and cell.column not in computed and not self.was_calculated
            if no_result or all_zero or (self.awaits_calculation and _is_placeholder(cell)):
                _put(rows, cell, UNCOMPUTED)
        return computed if self.may_be_stale else set()

    def struck(self, xml: bytes) -> set[tuple[int, int]]:
        """The row number and column index of each filled cell that is struck out."""
        cells = _stored(xml) if self.struck_styles else ()
        return {(cell.row + 1, cell.column) for cell in cells if cell.style in self.struck_styles and cell.value}


def comments_in(xml: bytes) -> dict[tuple[int, int], str]:
    """By row number and column index."""
    return {
        (int(cell[2]), column_number(cell[1].encode()) - 1): " ".join("".join(comment.itertext()).split())
        for comment in ElementTree.fromstring(xml).iterfind("{*}commentList/{*}comment")
        if (cell := re.match(r"([A-Z]{1,3})(\d{1,7})", comment.get("ref", "")))
    }


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:8])))


def _struck_styles(styles: ElementTree.Element) -> set[str]:
    lines = [font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font")]
    fonts = {str(index) for index, line in enumerate(lines) if line is not None and line.get("val") not in _FALSE}
    return {str(index) for index, one in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if one.get("fontId") in fonts}


def _format_codes(styles: ElementTree.Element) -> dict[str, str]:
    """By style, the number formats that show more than the number."""
    own = {one.get("numFmtId", ""): one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/{*}numFmt")}
    known = formats.BUILT_IN | own
    codes = [known.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    return {str(index): code for index, code in enumerate(codes) if not formats.is_plain(code)}


def _stored(xml: bytes) -> Iterator[StoredCell]:
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        space = element.tag.removesuffix("row")
        number = element.get("r", "")
        row, column = int(number) - 1 if number.isdecimal() else row + 1, -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789").encode()
            column = column_number(letters) - 1 if letters else column + 1
            if len(cell):
                value = cell.findtext(f"{space}v", cell.findtext(f"{space}is/{space}t"))
                is_formula = cell.find(f"{space}f") is not None
                yield StoredCell(row, column, cell.get("t", "n"), cell.get("s", "0"), is_formula, value)
        element.clear()


def _is_placeholder(cell: StoredCell) -> bool:
    return not (cell.value or "").strip("0. ")


def _get(rows: list[list[Cell]], cell: StoredCell) -> Cell:
    return rows[cell.row][cell.column] if cell.row < len(rows) and cell.column < len(rows[cell.row]) else ""


def _put(rows: list[list[Cell]], cell: StoredCell, content: Cell) -> None:
    check_size("the sheet", cell.row, cell.column + 1)
    rows += [[] for _ in range(cell.row + 1 - len(rows))]
    rows[cell.row] += [""] * (cell.column + 1 - len(rows[cell.row]))
    rows[cell.row][cell.column] = content
