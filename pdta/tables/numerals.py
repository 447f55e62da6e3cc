"""Numbers as spreadsheets print them, with either decimal mark, thousands separators and a unit."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

_PLAIN = re.compile(r"\d{1,15}|0\.\d+", re.ASCII)
_CELL = re.compile(r"(<=?|≤)? ?[$€£]? ?([-+]?)([\d.,](?:[\d.,' ]*[\d.,])?)([ed][-+]?\d+)? ?(\D.*)?", re.ASCII)
_DIGITS = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+|[1-9]\d{0,2}(?:[' ]\d{3})+)(?:\.(\d*))?", re.ASCII),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}(?:\.\d{3})+|[1-9]\d{0,2}(?:[' ]\d{3})+)(?:,(\d+))?", re.ASCII),
}

_DIMENSION = r'[.,]?\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?(?: ?(?:mm|cm|[uµμ]m|m|inch(?:es)?|in\.?|mils?|thou|")(?![a-wyz]))?'
SIZE = rf"(?:<=?|≤)? ?{_DIMENSION}(?: ?[x×*] ?{_DIMENSION}){{0,2}}"  # as in `<0.03` and `1.2 x 0.6 mm`


class Numeral(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None where it cannot be read so."""

    point: float | None
    comma: float | None
    unit: str = ""
    below: bool = False

    @property
    def ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that this cell proves."""
        return "point" if self.comma is None else "comma" if self.point is None else None

    def value(self, mark: str | None) -> float:
        first, second = (self.comma, self.point) if mark == "comma" else (self.point, self.comma)
        return first if first is not None else second or 0.0


def read_numeral(cell: str | float) -> Numeral | None:
    if isinstance(cell, float):
        return Numeral(cell, cell)
    if _PLAIN.fullmatch(cell):
        return Numeral(float(cell), None if "." in cell else float(cell))
    if clock := re.fullmatch(r"(\d{1,9})[:+h]([0-5]\d)(?::00)?", cell, re.ASCII):  # hours and minutes
        hours = int(clock[1]) + int(clock[2]) / 60
        return Numeral(hours, hours, "h")
    # NFKC would turn 10² into 102.
    if len(cell) > 60 or (re.search(r"\d[²³¹⁰-⁹½¼¾]", cell) and not cell.endswith("m²")):
        return None
    match = _CELL.fullmatch(unicodedata.normalize("NFKC", cell).lower().replace("−", "-").replace("’", "'"))
    if match is None:
        return None
    below, sign, digits, exponent, unit = match.groups("")
    readings: list[float | None] = []
    for pattern in _DIGITS.values():
        parts = pattern.fullmatch(digits)
        whole, fraction = parts.groups("") if parts else ("", "")
        plain = re.sub(r"\D", "", whole)
        # Nobody groups thousands before an exponent, so 1,234E-05 has a decimal comma.
        readable = (whole or fraction) and not (exponent and plain != whole)
        readings.append(float(f"{sign}{plain}.{fraction}e{exponent[1:] or 0}") if readable else None)
    return None if readings == [None, None] else Numeral(readings[0], readings[1], unit.strip("$€£ "), bool(below))


def first_dimension(text: str) -> str:
    """Of length × depth, the length, with the unit that stands after both. Any other text stays as it is."""
    if len(text) > 60 or not re.fullmatch(SIZE, text, re.IGNORECASE):
        return text
    first, *others = (part.strip() for part in re.split("[xX×*]", text))
    unit = re.sub(r".*\d", "", others[-1]) if others and first[-1].isdecimal() else ""
    return first + unit
