"""What a workbook's number format adds to a number: a percent sign, a unit, a bound, a scale or leading zeros."""

from __future__ import annotations

import operator
import re
from dataclasses import dataclass
from functools import cache

BUILT_IN = {"9": "0%", "10": "0.00%"}  # the others that a workbook need not spell out are plain numbers or dates
_PIECE = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[-+][0#]+|.', re.IGNORECASE | re.DOTALL)
_DIGIT = re.compile(r"[0#?@]|general|e[-+][0#]+", re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d*\.?\d+)\]")
_SYMBOL = re.compile(r"^\[\$([^-\]]*).*")  # meant for a currency, but it can hold a unit too
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}
_ORNAMENTS = " ()+-–$€£¥\xa0"


@dataclass(frozen=True)
class Appearance:
    """A format shows `before`, the number times `factor` with at least `width` digits, and `after`."""

    before: str = ""
    after: str = ""
    factor: float = 1.0
    width: int = 0
    has_number: bool = True


class Formatted(float):
    """The number that a cell stores, with how it is shown. Equal numbers that are shown differently are not equal."""

    look: Appearance

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formatted) and (float(self), self.look) == (float(other), other.look)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((float(self), self.look))

    @property
    def shown(self) -> float:
        """With all its digits, however few the format prints."""
        return float(f"{self * self.look.factor:.15g}")

    def __str__(self) -> str:
        return f"{self.look.before}{f'{self.shown:.15g}'.zfill(self.look.width)}{self.look.after}".strip()


def is_plain(code: str) -> bool:
    return all(look == Appearance() for _, look in _sections(code))


def as_shown(value: float, code: str) -> str | float:
    look = _look(value, code)
    if not look.has_number:  # a word in place of the number; a mere dash or blank for 0 is still 0
        return look.before if look.before.strip(_ORNAMENTS) else value
    if not (look.before + look.after).strip(_ORNAMENTS) and look.factor == 1 and not look.width:
        return value
    cell = Formatted(value)
    cell.look = look
    return cell


def _look(value: float, code: str) -> Appearance:
    """The section that applies: by its condition, or else positive; negative; zero."""
    sections = _sections(code)[:3]
    if any(test for test, _ in sections):
        return next(
            (look for test, look in sections if not test or _TESTS[test[1]](value, float(test[2]))), Appearance()
        )
    place = 1 if value < 0 else 2 if value == 0 else 0
    return sections[place if place < len(sections) else 0][1]


@cache
def _sections(code: str) -> list[tuple[re.Match[str] | None, Appearance]]:
    sections: list[list[str]] = [[]]
    for piece in _PIECE.findall(code or "General"):
        if piece == ";":
            sections.append([])
        else:
            sections[-1].append(piece)
    return [(next(filter(None, map(_CONDITION.fullmatch, pieces)), None), _read(pieces)) for pieces in sections]


def _read(pieces: list[str]) -> Appearance:
    if any(piece.lower() in ("y", "d", "h", "m", "s") for piece in pieces):  # a date or a time, which is read as such
        return Appearance()
    digits = [index for index, piece in enumerate(pieces) if _DIGIT.fullmatch(piece)]
    if not digits:
        return Appearance(_literal(pieces), has_number=False)
    number, rest = "".join(pieces[digits[0] : digits[-1] + 1]), pieces[digits[-1] + 1 :]
    # Each comma that no digit follows divides by a thousand.
    commas = len(re.findall(r",(?=,*(?:\.|$))", number)) + next(i for i, one in enumerate([*rest, ""]) if one != ",")
    factor = 100.0 ** pieces.count("%") / 1000.0**commas
    width = len(number) if re.fullmatch("00+", number) else 0
    return Appearance(_literal(pieces[: digits[0]]), _literal(rest), factor, width)


def _literal(pieces: list[str]) -> str:
    """Without colours, locales and padding."""
    named = (_SYMBOL.sub(r'"\1"', piece) for piece in pieces)
    return "".join(
        piece[1:-1] if piece[0] == '"' else piece.removeprefix("\\") for piece in named if piece[0] not in "[_*,."
    )
