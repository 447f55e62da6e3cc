"""Warns where a column is used, but its header, the title or the workbook casts doubt on how it was read."""

from __future__ import annotations

import re

from pdta.config.base import TableOptions
from pdta.spelling import fold, in_yaml, quote
from pdta.tables import clues
from pdta.tables.cell_values import as_text
from pdta.tables.columns import RECORDS
from pdta.tables.headers import CHOSEN, Found, Vocabulary
from pdta.tables.table import Table
from pdta.tables.units import CLOCKS, Units

_FOREIGN_UNITS = {"size": {"ft", "feet", "nm"}, "stress": {"bar", "msi", "kgf", "kn", "lbf"}}


def check_used(table: Table, vocabulary: Vocabulary, options: TableOptions, units: Units) -> None:
    for name, place in table.found.items():
        doubt = _against_mapping(place, vocabulary) if place.match.rank == CHOSEN or place.match.unit == "efh" else ""
        doubt = doubt or _against_row_above(table, place, vocabulary)
        if doubt := doubt or _against_unit(table, place, options, units, vocabulary.kind in RECORDS):
            table.problems.warn(f"{table.name}: the column {quote(place.header)} {doubt}")
        if place.index in table.grid.stale:
            table.problems.warn(
                f"{table.name}: the formulas for {name} may be out of date, since the workbook is set to calculate "
                "later. Open it, calculate it with automatic calculation on, and save it."
            )
    _check_markings(table)


def _check_markings(table: Table) -> None:
    """What a person sees in a workbook beside its values. A struck row may be void, or done, so it stays in."""
    grid = table.grid
    if not grid.struck and not grid.comments:
        return
    rows = dict(zip(grid.numbers, grid.rows, strict=True))
    read = {place.index for place in table.found.values()} | {place.index for place in table.places}
    if struck := {number for number, index in grid.struck if number in rows and index in read}:
        first = min(", ".join([as_text(cell) for cell in rows[number] if cell != ""][:4]) for number in struck)
        table.problems.warn(
            f"{table.name}: cells that are struck out count like any others, in {len(struck)} of {len(rows)} rows, "
            f"such as {quote(first)}. Delete what is void, or remove the line."
        )
    telling = (clues.LEFT_IN, clues.VOID, clues.OUT_OF_SERVICE)
    comments = {text for (number, _), text in grid.comments.items() if number in rows}
    if said := [text for text in comments if any(words.search(text) for words in telling)]:
        table.problems.warn(
            f"{table.name}: comments on cells are not read, though one says {quote(min(said))}. Put what bears on the "
            "answer in the row itself, and remove the comment."
        )


def _against_row_above(table: Table, place: Found, vocabulary: Vocabulary) -> str:
    """The upper half of a header in two rows, as `Equivalent` over `Hours`. A title starts in the first column."""
    column, above = place.match.column, table.grid.above
    first = next((index for index, cell in enumerate(table.grid.header) if cell != ""), 0)
    if not first < place.index < len(above) or column.quantity not in ("flights", "time") or place.match.rank == CHOSEN:
        return ""
    words = clues.header_words(text := as_text(above[place.index]))
    is_age = column.name in ("flights", "hours") and vocabulary.kind.name in ("aircraft", "findings")
    if clues.THOUSANDS.search(text) or (is_age and len(words) < 6 and words & (clues.EQUIVALENT | clues.OTHER_TIME)):
        ours = "hours" if column.name == "flights" and CLOCKS.get(place.match.unit) == "hours" else column.name
        return (
            f"was read as plain {ours}, though {quote(text)} stands over it. Write the whole header in one cell, or "
            f"confirm it with `columns: {{{ours}: {in_yaml(place.header)}}}`."
        )
    return ""


def _against_mapping(place: Found, vocabulary: Vocabulary) -> str:
    column, header = place.match.column, place.header
    words, clock = clues.header_words(header), clues.clock_of(header)
    if column.quantity == "probability" and (clock or words & {"per", "count", "counts", "occurrences", "exceedances"}):
        return "seems to hold counts, but was read as a probability: for peak stress, that of one flight. Convert it."
    span = clues.span_of(header) if column.quantity == "rate" else None
    if column.numeric and clues.THOUSANDS.search(span.counted if span else header):
        return "seems to be in thousands, but was read as it stands. Write the numbers in full."
    if column.name == "flights_per_year" and words & clues.SHORT_PERIODS:
        return "was read as a year's flying, which its header contradicts. Give the amount per year."
    if column.quantity in ("flights", "time"):
        read = "hours" if CLOCKS.get(place.match.unit) == "hours" else "flights"
        named = "hours" if CLOCKS.get(vocabulary.named[column.name].unit) == "hours" else "flights"
        others = clues.OTHER_CLOCKS | ({"cycles"} if column.quantity == "time" else set())
        on_other = column.name == "flights" and not place.match.unit and words & others
        if on_other or (clock and clock != read):
            return f"was read as {read}, which its header contradicts. Correct `columns:`, or the header."
        if (
            words & clues.EQUIVALENT
            and column.name in ("flights", "hours")
            and vocabulary.kind.name in ("aircraft", "findings")
        ):
            return f"seems to hold equivalent time, but was read as the {read} really flown. Give those instead."
        if read != named:
            ours = next(word for word, match in vocabulary.spelled if match.column == column and match.unit == "hours")
            return (
                f"is named as {column.name} in the config, but its header means hours, so it was read as hours. "
                f"Write `columns: {{{ours}: {in_yaml(header)}}}` to confirm that, or rename the header."
            )
    usual = vocabulary.usual.get(fold(header))
    if usual and usual.column != column and usual.column.numeric and column.numeric:
        return f"was read as {column.name}, though its header means {usual.column.name}. Check `columns:`."
    return ""


def _against_unit(table: Table, place: Found, options: TableOptions, units: Units, is_record: bool) -> str:
    """A unit that is named where the reader does not look: amid a header, in the title, or in a remark."""
    quantity = place.match.column.quantity
    if quantity not in _FOREIGN_UNITS or place.match.unit or getattr(options, f"{quantity}_unit"):
        return ""
    factors, scale = units.factors(quantity), table.scales[place.match.column.name]
    # A growth code's preamble names the units of many things; over a record, `6 mm holes` is the only other use.
    unit = r"(?<![\w.])(?<!\d )([^\W\d]+)" if is_record else r"(?:\bin |[(\[]|units?\W+)([^\W\d]+)"
    title, remarks = (
        set(re.findall(unit, text.casefold())) for text in (table.grid.preamble, " ".join(table.grid.remarks))
    )
    for where, words in (("its header", clues.header_words(place.header)), ("the title", title), ("a remark", remarks)):
        named = (words - {"in", "m", "pa"}) & {*factors, *_FOREIGN_UNITS[quantity]}
        if named and scale == 1 and all(factors.get(word) != 1 for word in named):
            own = getattr(units, quantity)
            fix = f"End the header with its unit, or set `{quantity}_unit` beside the file."
            return f"was read in the study's unit ({own}), but {where} says {min(named)}. {fix}"
    return ""
