"""Files that hold numbers with no headers of pdta's, as crack growth codes keep their sequences and rates."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from pdta.config.base import TableOptions
from pdta.errors import InputError
from pdta.problems import Problems
from pdta.spelling import quote
from pdta.tables.cell_values import as_text, tidy
from pdta.tables.columns import Kind
from pdta.tables.decoding import decode
from pdta.tables.grid import Cell
from pdta.tables.headers import Vocabulary
from pdta.tables.numerals import read_numeral

_COMMENT = ("#", "!", "%")
_PHRASE = re.compile(r"R\s*=\s*\S+|\S+(?:\s+[(\[][^)\]]*[)\]])?", re.IGNORECASE)


@dataclass(frozen=True)
class NumberRows:
    """`lines` are by row number, without blank ones and comments. Those of a workbook have tabs between their cells."""

    name: str
    lines: dict[int, str]
    remarks: str
    decimal: str | None

    @classmethod
    def read(cls, data: bytes, name: str, kind: Kind, options: TableOptions, problems: Problems) -> NumberRows:
        remarks, decimal = [], options.decimal
        if data.startswith(b"PK\x03\x04"):
            from pdta.tables.sheets import read_workbook

            grid = read_workbook(data, name, Vocabulary(kind, options.columns, name), options.sheet)
            rows: list[tuple[int, list[Cell]]] = [
                (grid.header_number, grid.header),
                *zip(grid.numbers, grid.rows, strict=True),
            ]
            numbered = [(number, "\t".join(map(_plain, row))) for number, row in rows]
            remarks, decimal = [grid.preamble], "point"
        else:
            numbered = list(enumerate(decode(data, name, problems, options.encoding).text.splitlines(), 1))
        lines = {number: text for number, line in numbered if (text := line.strip(" \t,;\x1a"))}
        remarks += [
            lines.pop(number) for number in [number for number, text in lines.items() if text.startswith(_COMMENT)]
        ]
        return cls(name, lines, " ".join(remarks), decimal)

    def cells(self, row: int) -> list[str]:
        line = self.lines[row]
        separator = next((mark for mark in ";\t" + "," * (self.decimal != "comma") if mark in line), None)
        if separator == "\t" and not re.search(r"\d +[-\d]", line):
            cells = line.split("\t")
        else:
            cells = _PHRASE.findall(line) if separator in (None, "\t") else line.split(separator)
        return [text for cell in cells if (text := str(tidy(cell.strip().strip('"'))))]

    def number(self, cell: str) -> float:
        """NaN for what is none."""
        numeral = read_numeral(cell)
        if numeral is None or numeral.unit or numeral.below:
            return math.nan
        return numeral.value(self.decimal or ("point" if "." in cell else "comma"))

    def numbers(self, row: int) -> list[float]:
        cells = self.cells(row)
        numbers = [self.number(cell) for cell in cells]
        for cell, number in zip(cells, numbers, strict=True):
            if not math.isfinite(number):
                raise self.fault(row, f"{quote(cell)} is not a number; correct it, or start a remark with #")
        return numbers

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.name}, row {row}: {cause}")


def _plain(cell: Cell) -> str:
    return f"{float(cell):.15g}" if isinstance(cell, float) else " ".join(as_text(cell).split())
