"""Turns the cells of a column into names, dates or numbers in the study's units."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdta import dates, maxima
from pdta.config.base import TableOptions
from pdta.errors import InputError
from pdta.spelling import fold, quote
from pdta.tables.clues import clock_of
from pdta.tables.columns import Column
from pdta.tables.formats import Formatted
from pdta.tables.grid import Cell, Grid
from pdta.tables.numerals import Numeral, first_dimension, read_numeral
from pdta.tables.sheet_cells import UNCOMPUTED
from pdta.tables.table import Table
from pdta.tables.units import CLOCKS, Units, unit_word, unit_words

NOTHING = frozenset({"", "-", "--", "–", "—", "n/a", "n.a.", "null"})
NO_NUMBER = NOTHING | {"na", "nan", "none"}
SHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)")
_THOUSANDS = re.compile(r"[kK](?![a-zA-Z])|[kK](?=FH|FC|h)|thousands?|,?000(?!\d)")
_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\ufeff\u200b\u200e\u200f\xad"))
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(\s*[=+\-@'].*)""", re.DOTALL)


def tidy(cell: Cell) -> Cell:
    """Without stray spaces, and without the guards that make a spreadsheet keep `007` or `=1+1` as text."""
    if isinstance(cell, float) or (cell.isascii() and cell.isalnum()):
        return cell
    text = " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
    kept = _KEPT_AS_TEXT.fullmatch(text)
    return (kept[1] or kept[2] or "").strip() if kept else text


def tidied(grid: Grid, index: int) -> list[Cell]:
    """One column."""
    typed = [row[index] if index < len(row) else "" for row in grid.rows]
    distinct = {cell: tidy(cell) for cell in set(typed)}
    return [distinct[cell] for cell in typed]


def as_text(cell: Cell) -> str:
    return str(cell) if isinstance(cell, str | Formatted) else f"{cell:.15g}"


@dataclass
class Converter:
    """Works on the distinct cells of a column, of which even a long table has few."""

    table: Table
    options: TableOptions
    units: Units
    cells: dict[str, list[Cell]]
    results: Mapping[str, str]  # what each folded word for a result means

    def convert(self, columns: Collection[Column]) -> None:
        numerals = {
            column.name: {cell: self._numeral(column, cell) for cell in set(self.cells[column.name])}
            for column in columns
            if column.numeric
        }
        in_file = {numeral.mark for column in numerals.values() for numeral in column.values() if numeral} - {None}
        # In a column of whole flights, 1,234 speaks for a decimal point, though less firmly than 0.5 does.
        in_file = in_file or {
            mark
            for column in columns
            if column.quantity == "flights"
            for mark in self._whole(column, numerals[column.name])
        }
        for column in columns:
            if column.numeric:
                self._numbers(column, numerals[column.name], in_file)
            elif column.quantity == "date":
                self._dates(column)
            else:
                self._names(column)

    def _numeral(self, column: Column, cell: Cell) -> Numeral | None:
        """A number with a format means what it shows: 95%, 1.2 mm, <0.02."""
        if not isinstance(cell, Formatted):
            is_crack = column.name == "crack_size" and "result" in self.table.frame and isinstance(cell, str)
            return read_numeral(first_dimension(str(cell)) if is_crack else cell)
        look, place = cell.look, self.table.found[column.name]
        before, after = look.before.strip(" ($€£¥+-"), look.after.strip(" )$€£¥")
        value, below = cell.shown, before in ("<", "<=", "≤")
        if before and not below:
            if not unit_words(column.quantity):  # an ornament, such as a currency
                before = ""
            elif after or unit_word(before) not in unit_words(column.quantity):
                return None
            after = before or after
        if thousands := _THOUSANDS.match(after):
            value, after = value * 1000, after[thousands.end() :].strip()
        is_count = column.quantity in ("flights", "time", "money")
        if look.factor < 1 and not thousands and (is_count or not after):
            # Only a unit in the header, such as ksi over numbers in psi, says that the number shown is the one meant.
            as_stored = is_count or not place.match.unit
            value, after = float(cell) if as_stored else value, "" if after in ("M", "m") else after
            self.table.problems.warn(
                f"{self.table.name}: the column {quote(place.header)} is formatted to show its numbers divided by "
                f"{1 / look.factor:,.0f}. They were read as {'stored' if as_stored else 'shown'}; "
                "remove the format to make sure."
            )
        if column.quantity in ("flights", "time") and unit_word(after) not in CLOCKS:
            after = {"hours": "hours", "flights": "flights"}.get(clock_of(after), after)
        if after != "%" and not unit_words(column.quantity):
            after = ""
        return Numeral(value, value, after, below)

    def _refuse(self, column: Column, causes: dict[Cell, str]) -> None:
        for cell in causes:
            if cell == UNCOMPUTED:
                causes[cell] = "the formula was never computed; open the workbook in a spreadsheet program and save it"
            elif SHEET_ERROR.fullmatch(str(cell)):
                causes[cell] = f"{cell} is a formula that failed; mend it and save the file again"
            elif column.numeric and str(cell).startswith("="):
                causes[cell] = f"{quote(cell)} is a formula kept as text; put its value there"
        if causes:
            cells = zip(self.table.frame.index, self.cells[column.name], strict=True)
            self.table.refuse_values(
                {row: cell for row, cell in cells if cell in causes}, column.name, causes.__getitem__
            )

    def _names(self, column: Column) -> None:
        names, causes = {}, {}
        for cell in set(self.cells[column.name]):
            text = names[cell] = as_text(cell)
            if column.quantity == "note":
                continue
            if text.lower() in NOTHING:
                names[cell] = ""
                if column.required:
                    causes[cell] = "the cell is empty; fill it in or delete the row"
            elif SHEET_ERROR.fullmatch(text) or re.search(r"[\x00-\x1f\x7f-\x9f]", text):
                names[cell], causes[cell] = "", f"{quote(text)} holds a control character; retype it"
        self._refuse(column, causes)
        self.table.frame[column.name] = pd.array([names[cell] for cell in self.cells[column.name]], dtype=str)

    def _dates(self, column: Column) -> None:
        cells = {cell for cell in self.cells[column.name] if as_text(cell).lower() not in NO_NUMBER}
        read = {cell: dates.readings(as_text(cell)) for cell in cells}
        proven = {next(iter(days)) for days in read.values() if len(days) == 1}
        order = self.options.dates or (proven.pop() if len(proven) == 1 else None)
        days, causes = {}, {}
        for cell, readings in read.items():
            if order in readings or len(set(readings.values())) == 1:
                days[cell] = readings.get(order or "", next(iter(readings.values()))).isoformat()
            elif readings:
                causes[cell] = (
                    f"{quote(cell)} could have the day or the month first, and the column does not settle it; "
                    "write YYYY-MM-DD, or set `dates: day-first` or `dates: month-first` beside the file in the config"
                )
            else:
                causes[cell] = f"{quote(as_text(cell))} is not a date; write it as YYYY-MM-DD"
        self._refuse(column, causes)
        self.table.frame[column.name] = pd.array([days.get(cell, "") for cell in self.cells[column.name]], dtype=str)

    def _whole(self, column: Column, numerals: dict[Cell, Numeral | None]) -> set[str]:
        """The decimal marks under which ambiguous cells are thousands, where the other reading is not whole."""
        marks = set()
        commas_between = self.table.grid.separator == ","
        for numeral in numerals.values():
            if numeral and numeral.ambiguous:
                point, comma = numeral.value("point"), numeral.value("comma")
                whole = CLOCKS.get(unit_word(numeral.unit) or self.table.found[column.name].match.unit) != "hours"
                if point > comma and (commas_between or (whole and not comma.is_integer())):
                    marks.add("point")
                elif comma > point and whole and not point.is_integer() and not commas_between:
                    marks.add("comma")
        return marks

    def _decimal_mark(
        self, column: Column, numerals: dict[Cell, Numeral | None], in_file: set[str | None]
    ) -> str | None:
        if self.options.decimal:
            return self.options.decimal
        marks = {numeral.mark for numeral in numerals.values() if numeral} - {None}
        doubts = [numeral for numeral in numerals.values() if numeral and numeral.ambiguous]
        if not marks and doubts and column.quantity == "flights":
            marks = {*self._whole(column, numerals)}
            if not marks and any(not doubt.value(mark).is_integer() for doubt in doubts for mark in in_file or [None]):
                return None
        marks = marks or in_file
        if not marks and self.table.grid.separator != ";" and column.quantity != "flights":
            # Outside the lands of the semicolon, 1.234 is what it seems.
            return "point" if all(doubt.value("point") < doubt.value("comma") for doubt in doubts) else None
        return next(iter(marks)) if len(marks) == 1 else None

    def _numbers(self, column: Column, numerals: dict[Cell, Numeral | None], in_file: set[str | None]) -> None:
        mark = self.table.marks[column.name] = self._decimal_mark(column, numerals, in_file)
        scales = {"": self._column_scale(column)}
        self.table.scales[column.name] = scales[""]
        values, causes = {}, {}
        # A teardown may say NCF in place of a size.
        clear = {cell for cell in numerals if column.may_be_empty and self.results.get(fold(str(cell))) == "clear"}
        for cell, numeral in numerals.items():
            try:
                if numeral is not None:
                    if re.match(r"\W.*\d", numeral.unit):  # a date, a range or a fraction
                        raise ValueError(f"{quote(cell)} is not one number; write a single one, with decimals")
                    if numeral.unit not in scales:
                        scales[numeral.unit] = self._scale(column, unit_word(numeral.unit))
                    values[cell] = self._value(column, cell, numeral, mark, scales[numeral.unit])
                elif cell in clear:
                    continue
                elif (column.required and not column.may_be_empty) or as_text(cell).lower() not in NO_NUMBER:
                    raise ValueError(self._not_a_number(column, cell))
            except ValueError as error:
                causes[cell] = str(error)
        self._refuse(column, causes)
        if column.quantity == "probability" and scales[""] != 1:
            self._check_percent(column, [one.value(mark) for one in numerals.values() if one and not one.unit])
        cells = self.cells[column.name]
        shown = {numeral.unit if isinstance(cell, Formatted) else "" for cell, numeral in numerals.items() if numeral}
        usual = shown.pop() if len(shown) == 1 else ""  # a row typed below these takes on their format
        self.table.scales[column.name] = scales.get(usual, scales[""])
        numbers = np.array([values.get(cell, math.nan) for cell in cells], dtype=float)
        self.table.unrounded[column.name] = numbers
        if column.quantity in ("flights", "time"):
            self._keep_hours(column, numerals, mark, usual, numbers)
        self.table.frame[column.name] = np.rint(numbers) if column.quantity == "flights" else numbers
        if column.name == "crack_size":
            below = clear | {cell for cell, numeral in numerals.items() if numeral and numeral.below}
            self.table.frame["below"] = np.array([cell in below for cell in cells], dtype=bool)

    def _keep_hours(
        self, column: Column, numerals: dict[Cell, Numeral | None], mark: str | None, usual: str, numbers: np.ndarray
    ) -> None:
        """Each aircraft may have its own hours per flight, which only the records know."""

        def in_hours(unit: str) -> bool:
            return CLOCKS.get(unit_word(unit) or self.table.found[column.name].match.unit) == "hours"

        if in_hours(usual):
            self.table.in_hours.add(column.name)
        if hours := {cell: one.value(mark) for cell, one in numerals.items() if one and in_hours(one.unit)}:
            typed = np.array([hours.get(cell, math.nan) for cell in self.cells[column.name]])
            self.table.typed_hours[column.name] = np.where(np.isnan(numbers), math.nan, typed)

    def _check_percent(self, column: Column, bare: list[float]) -> None:
        """Cells that showed 95% become 0.95 when they lose their format, while the header still says percent."""
        if not 0 < max(bare, default=0) <= 1:
            return
        cause = "the header says percent, but no plain number is above 1"
        fix = "If they are fractions, take % out of the header; if not, write % in each cell"
        if column.name == "exceedance":  # a table may hold the far tail alone
            self.table.problems.warn(f"{self.table.name}: for exceedance, {cause}. They were read as percent. {fix}.")
        else:
            self.table.refuse_rows([self.table.grid.header_number], column.name, lambda _: f"{cause}. {fix}")

    def _not_a_number(self, column: Column, cell: Cell) -> str:
        if cell == "":
            return "the cell is empty; fill it in or delete the row"
        if isinstance(cell, Formatted):
            return f"its number format shows {quote(cell)}, which is not a number; remove the format"
        if column.name == "crack_size" and "censored" in self.table.frame:
            return f"{quote(cell)} is not a size; where nothing was found, write the least size looked for, as <0.02"
        return f"{quote(cell)} is not a number; correct it"

    def _value(self, column: Column, cell: Cell, numeral: Numeral, mark: str | None, scale: float) -> float:
        if numeral.ambiguous and mark is None:
            raise ValueError(
                f"{quote(cell)} is ambiguous: it could be {numeral.point:g} or {numeral.comma:g}, and the rest of the "
                "column does not settle it; set `decimal: point` or `decimal: comma` beside the file in the config"
            )
        value = numeral.value(mark) + 0.0  # no negative zero
        if scale != 1:
            value = float(f"{value * scale:.13g}")  # so that 1.27 mm is exactly the 0.05 in of a clean file
        takes_bounds = column.quantity == "size" and "result" in self.table.frame
        if numeral.below and not takes_bounds:
            raise ValueError(f"{quote(cell)} is a bound, but this column needs a number")
        most = maxima.FLIGHTS if column.quantity == "flights" else 1 if column.quantity == "probability" else 1e100
        if abs(value) > most:
            fix = "if it is a percentage, put (%) in the header" if most == 1 else "correct it"
            raise ValueError(f"{as_text(cell)} is above the limit of {most:,g}; {fix}")
        if value < 0 and column.sign != "any":
            raise ValueError(f"{as_text(cell)} is negative; correct it")
        if value == 0 and column.sign == "positive":
            raise ValueError("it must be above 0; correct it, or leave the cell empty")
        return value

    def _column_scale(self, column: Column) -> float:
        found, name = self.table.found[column.name], self.table.name
        unit = found.match.unit
        stated = {"size": self.options.size_unit, "stress": self.options.stress_unit}.get(column.quantity)
        if not stated and not unit and column.quantity == "size" and "easigrow" in self.table.grid.preamble.lower():
            stated = "m"
            self.table.problems.assume(f"{name} comes from easigrow, so its sizes were read as metres.")
        try:
            scale = self._scale(column, stated.lower() if stated else unit)
            if stated and unit in unit_words(column.quantity) and self._scale(column, unit) != scale:
                raise ValueError(f"the header says {unit} but the config says {stated}; remove one")
        except ValueError as error:
            raise InputError(f"{self.table.place(self.table.grid.header_number, column.name)}: {error}") from None
        return scale

    def _scale(self, column: Column, unit: str) -> float:
        if not unit:
            return 1.0
        if unit == "%" and column.quantity in ("number", "unknown"):
            return 0.01
        if unit not in unit_words(column.quantity):
            known = ", ".join(sorted(word for word in unit_words(column.quantity) if len(word) < 8)[:16])
            raise ValueError(
                f"{quote(unit)} is not a unit of {column.name}; remove it"
                + (f", or use one of {known}" if known else "")
            )
        if column.quantity not in ("flights", "time"):
            return self.units.factors(column.quantity)[unit]
        clock = CLOCKS[unit]
        if clock == "hours":
            if not self.units.hours_per_flight and "hours" in self.table.found and column.name != "equivalent_flights":
                return 1.0  # the table of aircraft may give each its own
            if not self.units.hours_per_flight:
                raise ValueError("these are hours; set hours_per_flight at the top of the config, or give flights")
            return 1 / self.units.hours_per_flight
        option = {"blocks": "flights_per_block", "cycles": "cycles_per_flight"}.get(clock, "")
        if not hasattr(self.options, option):  # outside a growth curve, a cycle is a flight
            if clock == "blocks":
                raise ValueError("only growth curves may count blocks; give flights or hours")
            return 1.0
        if (count := getattr(self.options, option)) is None:
            self.table.problems.warn(
                f"{self.table.name} counts {clock}, and each was taken as one flight. "
                f"Set {option} beside the file in the config to confirm or change that."
            )
        return (count or 1.0) if clock == "blocks" else 1 / (count or 1.0)
