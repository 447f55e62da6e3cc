"""Text files as rows of cells: finds the header and the separator, and splits what follows."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from pdta import maxima
from pdta.errors import InputError
from pdta.tables.decoding import LINE, Decoded
from pdta.tables.headers import Vocabulary

Cell = str | float
SEPARATORS = (",", ";", "\t", "|")
ALIGNED = " "
_TOKEN = re.compile(r'"[^"]*"|<\s\S+|\S+')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_ROW_NUMBER = re.compile(r'^\s*["\[]?(\d{1,9}),?["\].):]?(?=\s)')
_TWO_NUMBERS = re.compile(r"\d {2,}\d")
_DECORATION = re.compile(r"[\s|+:]*(?:[-=_]{3}[-=_\s|+:]*|```\w*\s*)|[\s\x00\x1a]*")


@dataclass
class Grid:
    """A header and the rows below it. `numbers` are the rows' numbers as an editor or a spreadsheet shows them."""

    header: list[Cell]
    header_number: int
    preamble: str = ""
    rows: list[list[Cell]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    separator: str | None = None  # None in a workbook
    source: Decoded | None = None
    sheet: str | None = None  # where the workbook has several
    stale: set[int] = field(default_factory=set)  # columns of formulas whose results may be out of date
    numbered: bool = False  # whether row numbers with no header were left out
    above: list[Cell] = field(default_factory=list)  # the row over the header, which may qualify its columns
    remarks: list[str] = field(default_factory=list)  # the comments and closing words that are no rows of data
    # Of a workbook, by row number and column index:
    struck: set[tuple[int, int]] = field(default_factory=set)
    comments: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: dict[tuple[int, int], int] = field(default_factory=dict)  # the column in which the merged cell starts


def check_size(name: str, rows: int, columns: int) -> None:
    for count, most, what in (
        (rows, maxima.ROWS, "rows"),
        (columns, maxima.COLUMNS, "columns"),
        (rows * columns, maxima.CELLS, "cells"),
    ):
        if count > most:
            raise InputError(
                f"{name}: the table has {count:,} {what}, over the limit of {most:,}; "
                "remove what the study does not need, and any stray cell far outside the table"
            )


def best_header(candidates: Iterable[Grid], vocabulary: Vocabulary) -> Grid | None:
    """The first row that has every column needed, or else the one that comes nearest."""
    best, best_score = None, (False, -1, False)
    for grid in candidates:
        score = (*vocabulary.score(grid.header), sum(cell != "" for cell in grid.header) > 1)
        if score > best_score and any(str(cell).strip() for cell in grid.header):
            best, best_score = grid, score
        if score[0]:
            break
    return best


def joined_tiers(candidates: Iterable[Grid], vocabulary: Vocabulary) -> list[Grid]:
    """The rows in their order, with two that make one header, such as `W-1` over `LH` and `RH`, as one."""
    rows: list[Grid] = []
    for grid in candidates:
        above = rows[-1] if rows and rows[-1].header_number + 1 == grid.header_number else None
        if above and above.separator == grid.separator and (header := vocabulary.stacked(above.header, grid.header)):
            rows.pop()
            grid.header, grid.preamble = header, above.preamble
        elif above and above.separator == grid.separator:
            grid.above = above.header
        rows.append(grid)
    return rows


def read_text(source: Decoded, name: str, vocabulary: Vocabulary) -> Grid:
    text = source.text
    check_size(name, max(text.count("\n"), text.count("\r")) - 1, 1)
    lines = LINE.findall(text)
    if max(map(len, lines), default=0) > maxima.LINE_CHARACTERS:
        raise InputError(f"{name}: a line is over the limit of {maxima.LINE_CHARACTERS:,} characters; is it a table?")
    head = lines[: maxima.TITLE_ROWS]
    check_size(name, 1, max((line.count(separator) + 1 for line in head for separator in SEPARATORS), default=0))
    hint = re.match(r'"?sep=(.)', text)
    candidates = [
        Grid(list(cells), last, "".join(head[: first - 1]), separator=separator, source=source)
        for separator in ([hint[1]] if hint else SEPARATORS)
        if any(separator in line for line in head)
        for first, last, cells in _records(head, separator, name)
        if len(cells) > 1
    ]
    grid = best_header(sorted(joined_tiers(candidates, vocabulary), key=_likelier_first), vocabulary)
    if grid is None or not vocabulary.score(grid.header)[0]:
        aligned = (
            Grid(
                [*_header_words(line, vocabulary)],
                number,
                "".join(head[: number - 1]),
                separator=ALIGNED,
                source=source,
            )
            for number, line in sorted(enumerate(head, 1), key=lambda numbered: _is_comment(numbered[1]))
            if len(line) < 1000
        )
        other = best_header(aligned, vocabulary)
        if other and (grid is None or vocabulary.score(other.header) > vocabulary.score(grid.header)):
            grid = other
    if grid is None:
        raise InputError(f"{name}: the file is empty; it needs a header with {', '.join(vocabulary.kind.required)}")
    if not vocabulary.missing(grid.header):
        if grid.separator == ALIGNED:
            _split_aligned(grid, lines, name, vocabulary)
        else:
            _split_separated(grid, lines, name)
    return grid


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _likelier_first(grid: Grid) -> tuple[bool, int, int]:
    """A comment that lists the columns is the header only if no other row is."""
    first = str(grid.header[0]).strip()
    return _is_comment(first) and first != "#", grid.header_number, -len(grid.header)


def _records(lines: Sequence[str], separator: str, name: str, skip: int = 0) -> Iterator[tuple[int, int, list[str]]]:
    """First line, last line and cells of each record; a quoted cell may hold line breaks."""
    reader = csv.reader(islice(lines, skip, None), delimiter=separator, skipinitialspace=separator != " ")
    first = skip + 1
    try:
        for cells in reader:
            yield first, skip + reader.line_num, cells
            first = skip + reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, row {first}: a quotation mark opens and never closes; remove it") from None


def _split_separated(grid: Grid, lines: list[str], name: str) -> None:
    separator, width, widest = grid.separator or ",", len(grid.header), 0
    check_size(name, len(lines) - grid.header_number, width)
    for first, last, cells in _records(lines, separator, name, grid.header_number):
        if last > first and any(line.count(separator) >= max(width - 1, 2) for line in lines[first:last]):
            inside = [part for cell in cells for part in cell.splitlines()[1:]]
            if any(part.count(separator) >= min(width - 1, 3) for part in inside):
                raise InputError(
                    f"{name}, row {first}: a quotation mark opens here and swallows the rows below; close or remove it"
                )
        if len(cells) > 1 or not _DECORATION.fullmatch(lines[first - 1]):
            if (widest := max(widest, len(cells))) > maxima.COLUMNS or len(grid.rows) * widest > maxima.CELLS:
                check_size(name, len(lines), widest)
            grid.rows.append(list(cells))
            grid.numbers.append(last)


def _header_words(line: str, vocabulary: Vocabulary) -> list[str]:
    """Splits at spaces, except inside a known header such as `Crack length (mm)`."""
    headers: list[str] = []
    for phrase in _PHRASE.findall(line.lstrip().lstrip("#").replace("\t", "  ")):
        words = _TOKEN.findall(phrase)
        while words:
            size = next((n for n in (5, 4, 3, 2) if len(words) >= n and vocabulary.knows(" ".join(words[:n]))), 1)
            header, words = " ".join(words[:size]).strip('"'), words[size:]
            if headers and header.startswith(("(", "[")):
                header = f"{headers.pop()} {header}"
            headers.append(header)
    return headers


def _split_aligned(grid: Grid, lines: list[str], name: str, vocabulary: Vocabulary) -> None:
    """By the blank gutters that run down the page, or else by spaces if that gives every row all its cells."""
    all_numbers = all(column.numeric for column in vocabulary.kind.columns)
    body = {
        number: line.rstrip().expandtabs()
        for number, line in enumerate(lines[grid.header_number :], grid.header_number + 1)
        if not _DECORATION.fullmatch(line)
    }
    # Comments, and the closing words of a growth code, stay whole for the reader to judge.
    prose = {n for n, line in body.items() if _is_comment(line) or (all_numbers and line.lstrip()[0].isalpha())}
    prose -= {number for number in prose if body[number].split() == lines[grid.header_number - 1].split()}
    data = {number: line for number, line in body.items() if number not in prose}
    check_size(name, len(data), len(grid.header))
    if grid.header and _are_numbered(data, lines[grid.header_number - 1].expandtabs(), len(grid.header)):
        grid.numbered = True
        data = {number: _ROW_NUMBER.sub(lambda label: " " * len(label[0]), line) for number, line in data.items()}
    header, rows = _by_gutters(grid, lines[grid.header_number - 1].rstrip().expandtabs(), data)
    found = vocabulary.find(header)
    lined_up = found.keys() == vocabulary.find(grid.header).keys()
    needed = [found[column][0].index for column in vocabulary.kind.required if column in found] if lined_up else []
    # Counting words comes second: an empty cell and a cell of two words would cancel out.
    if not (lined_up and all(len(_TOKEN.findall(cells[index])) == 1 for cells in rows.values() for index in needed)):
        for pattern in (_PHRASE, _TOKEN):
            words = {number: pattern.findall(line) for number, line in data.items()}
            if not (odd := [number for number, cells in words.items() if len(cells) != len(grid.header)]):
                header, rows = grid.header, words
                break
        if odd and not lined_up:
            raise InputError(
                f"{name}, row {odd[0]}: {len(words[odd[0]])} values stand under {len(grid.header)} headers and the "
                "columns do not line up; write - in empty cells, quote text with spaces, or save the table as CSV"
            )
    numeric = [one[0].index for one in vocabulary.find(header).values() if one[0].match.column.numeric]
    for number, cells in rows.items():
        if any(_TWO_NUMBERS.search(cells[index]) for index in numeric):
            raise InputError(
                f"{name}, row {number}: two numbers stand under one header; give every column a header, "
                "or save the table as CSV"
            )
    grid.header, grid.numbers = header, list(body)
    grid.rows = [[cell.strip('"') for cell in rows.get(number, [line.strip()])] for number, line in body.items()]


def _are_numbered(data: dict[int, str], header: str, columns: int) -> bool:
    """Whether each row starts with a number of its own that stands under no header, as R and pandas print them."""
    lines = [line for line in data.values() if not line.lstrip()[0].isalpha()]  # a total or a remark has no number
    labels = [label for line in lines if (label := _ROW_NUMBER.match(line))]
    numbers = [int(label[1]) for label in labels]
    if 2 * len(labels) <= len(data) or len(set(numbers)) < len(lines):
        return False
    cells = [len(_TOKEN.findall(line)) for line in lines]
    if all('"' in label[0] for label in labels) and set(cells) == {columns + 1}:
        return True
    if max(label.end() for label in labels) > len(header) - len(header.lstrip()) or max(cells) <= columns:
        return False
    if all(re.match(r" \d{3}(?!\d)", label.string[label.end() :]) for label in labels):  # or is it 1 850?
        in_turn = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        return in_turn and len(numbers) > 2 and not any(label.string[label.end() + 1] == "0" for label in labels)
    return True


def _by_gutters(grid: Grid, header: str, data: dict[int, str]) -> tuple[list[Cell], dict[int, list[str]]]:
    inked = bytearray(b" " * max(map(len, [header, *data.values()])))
    for start, end in {word.span() for line in (header, *data.values()) for word in re.finditer(r"\S+", line)}:
        inked[start:end] = b"x" * (end - start)
    for words in grid.header:
        if (start := header.find(str(words))) >= 0:
            inked[start : start + len(str(words))] = b"x" * len(str(words))
    spans: list[tuple[int, int]] = []
    for block in re.finditer(b"x+", inked):
        start, end = block.span()
        # A word that stands under no header belongs to the text one space away.
        if (
            spans
            and start - spans[-1][1] == 1
            and not (header[start:end].strip() and header[slice(*spans[-1])].strip())
            and any(re.fullmatch(r"\S \S", line[start - 2 : start + 1]) for line in (header, *data.values()))
        ):
            start = spans.pop()[0]
        spans.append((start, end))
    rows = {number: [line[start:end].strip() for start, end in spans] for number, line in data.items()}
    return [header[start:end].strip() for start, end in spans], rows
