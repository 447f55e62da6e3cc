"""Plain tables as an xlsx file. Each column's distinct values are written out once, so a large fleet's take no time."""

from __future__ import annotations

import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd

from pdta.frames import for_each

ROWS_AT_ONCE = 20_000  # so that a long table's text is never all in memory
LONGEST_TEXT = 32_767  # that Excel allows in a cell
MEASURED_ROWS, NARROWEST, WIDEST = 200, 12, 120  # for the width of a column, in characters

_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _LINKS = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_FONT = '<sz val="11"/><name val="Calibri"/><family val="2"/>'
# Style 1 is for headers: bold, with a line beneath.
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="2"><border><left/><right/><top/><bottom/><diagonal/></border><border><left/><right/><top/>'
    '<bottom style="thin"><color auto="1"/></bottom><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="1" xfId="0" applyFont="1" applyBorder="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
# What XML cannot hold is written as _xHHHH_, and so is the start of any text that looks like that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def write_xlsx(path: Path, sheets: Mapping[str, pd.DataFrame]) -> None:
    """Each table gets a header that stays in view, and filters. Text is never taken for a formula or a link."""
    files = {f"worksheets/sheet{number}.xml": "worksheet" for number in range(1, len(sheets) + 1)}
    files["styles.xml"] = "styles"
    parts = {
        "[Content_Types].xml": _content_types({"workbook.xml": "sheet.main", **files}),
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _links(files),
        "xl/workbook.xml": _workbook(sheets),
        "xl/styles.xml": _STYLES,
    }
    texts = {name: iter([text]) for name, text in parts.items()}
    texts |= {f"xl/{name}": _sheet(table) for name, table in zip(files, sheets.values(), strict=False)}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, pieces in texts.items():
            with book.open(name, "w") as file:
                file.write(_HEAD.encode())
                file.writelines(piece.encode() for piece in pieces)


def _content_types(files: Mapping[str, str]) -> str:
    own = "".join(f'<Override PartName="/xl/{name}" ContentType="{_TYPE}.{kind}+xml"/>' for name, kind in files.items())
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{own}</Types>'
    )


def _links(files: Mapping[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{name}"/>'
        for number, (name, kind) in enumerate(files.items(), start=1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _workbook(sheets: Mapping[str, pd.DataFrame]) -> str:
    listed = filters = ""
    for number, (title, table) in enumerate(sheets.items()):
        listed += f'<sheet name="{escape(title)}" sheetId="{number + 1}" r:id="rId{number + 1}"/>'
        filters += (
            f'<definedName name="_xlnm._FilterDatabase" localSheetId="{number}" hidden="1">'
            f"'{escape(title)}'!$A$1:${_letters(table.shape[1] - 1)}${len(table) + 1}</definedName>"
        )
    return (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listed}</sheets><definedNames>{filters}</definedNames></workbook>"
    )


def _sheet(table: pd.DataFrame) -> Iterator[str]:
    letters = [_letters(number) for number in range(table.shape[1])]
    columns = dict(table.items())
    area = f"A1:{letters[-1]}{len(table) + 1}"
    widths = "".join(
        f'<col min="{number}" max="{number}" width="{_width(str(name), column)}" customWidth="1"/>'
        for number, (name, column) in enumerate(columns.items(), start=1)
    )
    heads = "".join(f'<c r="{letter}1" s="1"{_cell(name)}' for letter, name in zip(letters, columns, strict=True))
    yield (
        f'<worksheet xmlns="{_MAIN}"><dimension ref="{area}"/><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/><selection pane="bottomLeft"/>'
        f'</sheetView></sheetViews><cols>{widths}</cols><sheetData><row r="1">{heads}</row>'
    )
    for first in range(0, len(table), ROWS_AT_ONCE):
        rows = [str(row + 2) for row in range(first, min(first + ROWS_AT_ONCE, len(table)))]
        cells = []
        for letter, column in zip(letters, columns.values(), strict=True):
            own = for_each(_cell, column.iloc[first : first + ROWS_AT_ONCE] if len(rows) < len(table) else column, "")
            cells.append([cell and f'<c r="{letter}{row}"{cell}' for row, cell in zip(rows, own, strict=True)])
        yield "".join(f'<row r="{row}">{"".join(own)}</row>' for row, *own in zip(rows, *cells, strict=True))
    yield f'</sheetData><autoFilter ref="{area}"/></worksheet>'


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _width(name: str, column: pd.Series) -> int:
    cells = np.asarray(column.array[:MEASURED_ROWS]) if column.dtype.kind == "O" else ()
    longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
    return min(max(len(name) + 4, longest + 2, NARROWEST), WIDEST)


def _cell(value: object) -> str:
    """All of a cell's element that follows its reference."""
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v></c>'
    if isinstance(value, float | int | np.number) and math.isfinite(value):
        return f"><v>{value:.16G}</v></c>"
    text = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value)[:LONGEST_TEXT])
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return f' t="inlineStr"><is><t{space}>{escape(text, quote=False)}</t></is></c>'
