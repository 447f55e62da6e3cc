"""What one cell of a log's results holds: a word, a size, or both, and perhaps what was done about it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from pdta.spelling import fold
from pdta.tables import clues
from pdta.tables.cell_values import as_text
from pdta.tables.formats import Appearance, Formatted
from pdta.tables.grid import Cell
from pdta.tables.numerals import SIZE, first_dimension, read_numeral

_WITH_WORDS = re.compile(rf"([^\d<≤>≥]*?)[\s:,(=–-]*({SIZE})(?:[\s,;)–-]+(\D*))?", re.IGNORECASE)
_NOT_DONE = re.compile(
    r"(not (inspected|done|performed|accessible|carried out|checked)|no access|inaccessible|deferred)\b", re.IGNORECASE
)


class ResultCell(NamedTuple):
    """A `word` that is not known stays as it was typed, to be refused with all the others."""

    word: Cell
    size: Cell = ""
    action: str = ""


def read_result(cell: Cell, results: Mapping[str, str], actions: Mapping[str, str]) -> ResultCell:
    text = as_text(cell)
    numeral = read_numeral(cell if isinstance(cell, float) else first_dimension(cell))
    is_word = fold(text) in results and (numeral is None or text.isdecimal())
    if is_word or not text or len(text) > 200:
        return ResultCell(text)
    if isinstance(cell, float):
        return ResultCell("crack", cell) if cell else ResultCell(text)
    if _NOT_DONE.match(text) and not clues.header_words(text) & clues.HEADER_WORDS["results"].union({"crack"}):
        return ResultCell("skip")  # whatever reason follows
    if len(pair := re.split(r"\s*[,;(]\s*|\s+[-–]\s+", text)) == 2:  # `crack - repaired`
        word, action = pair[0], pair[1].rstrip(").")
        if results.get(fold(word)) in ("crack", "failure") and fold(action) in actions:
            return ResultCell(word, "", action)
    if not (parts := _WITH_WORDS.fullmatch(text)) or not re.search("[1-9]", first_dimension(parts[2])):
        return ResultCell(text)
    if (parts[1] == "" and text[: parts.start(2)].strip(" (")) or text[: parts.start(2)].endswith("-"):
        return ResultCell(text)  # a negative number, or a reference such as `WO-1185`
    words = [word for side in (parts[1], parts[3] or "") for word in re.split("[,;]", side) if fold(word)]
    done = [word for word in words if fold(word) in actions]
    said = {results.get(fold(word), "") for word in words if word not in done} or {"crack"}
    is_count = parts[2].strip().isdecimal() and len(words) > len(done)  # `2 cracks`
    if is_count or len(said) > 1 or said == {""} or len(done) > 1:
        return ResultCell(text)
    return ResultCell(said.pop(), parts[2].strip(), done[0].strip(" ().") if done else "")


def in_unit(size: Cell, unit: str) -> Cell:
    """A size with its column's unit, unless it has one of its own."""
    if not unit or size == "":
        return size
    if isinstance(size, str):
        numeral = read_numeral(first_dimension(size))
        return f"{first_dimension(size)} {unit}" if numeral and not numeral.unit else size
    look, cell = size.look if isinstance(size, Formatted) else Appearance(), Formatted(size)
    cell.look = replace(look, after=look.after.strip() or f" {unit}")
    return cell
