"""The rule for a column that no header claims: if it seems to bear on the answer, it is read or warned of."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdta.spelling import fold, in_yaml, quote
from pdta.tables import clues
from pdta.tables.cell_values import NOTHING, SHEET_ERROR, as_text, tidy
from pdta.tables.columns import BOOKINGS, RECORDS
from pdta.tables.headers import Found, Match, Vocabulary
from pdta.tables.numerals import read_numeral
from pdta.tables.table import Table
from pdta.tables.units import CLOCKS, MEGAPASCALS, MILLIMETRES, Units, unit_word

Known = Mapping[str, Mapping[str, str]]  # for a column of names, what each folded word of it means
SAME_CLOCK = 0.01  # hours this near to flights × hours_per_flight say nothing new
NEARLY = 0.87  # the likeness of a header with one slip of the keyboard
# The column that would take what a clue points to.
TAKEN_BY = {
    "results": "result",
    "locations": "location",
    "sides": "site",
    "sites": "site",
    "counts": "count",
    "usage severity": "severity",
    "crack sizes": "crack_size",
    "a detection limit": "detection_limit",
    "actions": "action",
    "methods": "method",
    "a status": "status",
    "hours": "hours",
    "flights": "flights",
    "equivalent time": "equivalent_flights",
}
# A growth code prints many columns that are beside the point. These are the clues that matter in a curve.
IN_CURVES = ("locations", "sides", "units", "a status")
# The columns that a programme's bookings come with.
OF_PROGRAMME = ("month", "base", "cost", "latest_flights", "reached_flights", "hours", "latest_hours", "reached_hours")
HARMLESS = {
    "aircraft": ("sites", "crack sizes"),
    "components": ("a change of part",),
    "teardown": ("sites", "a change of part", "actions", "methods"),  # each row is one hole, looked at once
}


@dataclass
class Spare:
    """A column that is not used."""

    table: Table
    index: int
    header: str

    @cached_property
    def cells(self) -> list[str]:
        typed = [row[self.index] if self.index < len(row) else "" for row in self.table.rows]
        texts = {cell: as_text(tidy(cell)) for cell in set(typed)}
        return [texts[cell] for cell in typed]

    @cached_property
    def values(self) -> Counter[str]:
        return Counter({text: count for text, count in Counter(self.cells).items() if text.lower() not in NOTHING})

    @cached_property
    def words(self) -> Counter[str]:
        """The folded values that are not mere numbers."""
        words: Counter[str] = Counter()
        for text, count in self.values.items():
            if not (word := fold(text)).isdigit():
                words[word] += count
        return words

    def share(self, words: Iterable[str]) -> float:
        return sum(self.words[word] for word in words) / max(self.values.total(), 1)

    @property
    def label(self) -> str:
        return f"the column {quote(self.header)}" if self.header else f"column {self.index + 1}"


def spare_columns(table: Table, ignore: Iterable[str]) -> list[Spare]:
    used = {place.index for place in table.found.values()} | {place.index for place in table.places}
    ignored = {fold(header) or header for header in ignore}
    spares = (Spare(table, index, as_text(tidy(cell))) for index, cell in enumerate(table.grid.header))
    return [one for one in spares if one.index not in used and (fold(one.header) or one.header) not in ignored]


def adopt(table: Table, spares: list[Spare], vocabulary: Vocabulary, known: Known) -> list[Spare]:
    """Reads a column by its values where they leave no doubt. Returns the columns that are still spare."""
    for column in vocabulary.kind.columns:
        if column.name not in ("location", "result") or column.name in table.found or column.name not in known:
            continue
        meanings = known[column.name]
        fitting = [spare for spare in spares if spare.share(meanings) >= 0.5]
        if column.name == "result":  # a column that says only OK may be anybody's signature
            fitting = [spare for spare in fitting if {"clear", "crack"} <= set(map(meanings.get, spare.words))]
        if len(fitting) == 1:
            (spare,) = fitting
            table.found[column.name] = Found(spare.index, spare.header or str(spare.index + 1), Match(column, 0, ""))
            table.problems.assume(f"{table.name}: {spare.label} was read as {column.name}, going by its values.")
            spares = [other for other in spares if other is not spare]
    return spares


def check_unused(table: Table, spares: list[Spare], vocabulary: Vocabulary, known: Known, units: Units) -> None:
    absent = {
        word: match.column.name
        for word, match in vocabulary.usual.items()
        if len(word) > 3
        and match.column.name not in {*table.found, "note"}
        and match.column.name not in vocabulary.beaten
    }
    quiet = set()
    if vocabulary.kind is BOOKINGS and any(spare.header == "latest_flights" for spare in spares):
        spares = [spare for spare in spares if spare.header not in OF_PROGRAMME]
    for spare in sorted(spares, key=lambda spare: spare.header):
        header = fold(spare.header)
        if close := difflib.get_close_matches(header, absent, n=1, cutoff=NEARLY):
            column = absent[close[0]]
            table.problems.error(
                f"{table.place(table.grid.header_number)}: the header {quote(spare.header)} is nearly {column}; if it "
                f"is that, rename it or add `columns: {{{column}: {in_yaml(spare.header)}}}` to the config; if not, "
                f"add `ignore: [{in_yaml(spare.header)}]`"
            )
            continue
        within = next((column for word, column in absent.items() if word in header and word != "count"), "")
        bearing = _bearing(spare, vocabulary, known, units) if spare.values else ""
        holds = bearing or ("" if _says_nothing_new(spare, units) else within)
        if holds:
            column = TAKEN_BY.get(holds, within)
            _warn(spare, holds, column if column in absent.values() else "")
        elif spare.header:
            quiet.add(spare.header)
        elif spare.values and spare.index:  # row labels on the far left are harmless
            table.problems.warn(f"{table.name}: column {spare.index + 1} has values but no header, and was not used.")
    if quiet:
        table.problems.assume(f"{table.name}: columns not used: {', '.join(map(quote, sorted(quiet)[:20]))}.")


def _warn(spare: Spare, holds: str, column: str) -> None:
    header = in_yaml(spare.header)
    if not spare.header:
        fix = "Give it a header."
    elif column:
        if column == "equivalent_flights" and clues.clock_of(spare.header) == "hours":
            column = "equivalent_hours"
        fix = (
            f"Beside the file in the config, add `columns: {{{column}: {header}}}` to read it, or `ignore: [{header}]`."
        )
    else:
        fix = f"{_by_hand(holds, spare.table)} If it does not matter, add `ignore: [{header}]` beside the file."
    examples = ", ".join(map(quote, sorted(spare.values)[:2])) or "all empty"
    spare.table.problems.warn(
        f"{spare.table.name}: {spare.label} was not used, but seems to hold {holds} ({examples}). {fix}"
    )


def _by_hand(holds: str, table: Table) -> str:
    if holds == "units":
        return "Put the unit in the header or in each cell."
    if holds in ("hours", "flights", "equivalent time") and "flights" in table.found:
        return f"Time comes from {quote(table.found['flights'].header)}."
    return "The results take no account of it."


def _bearing(spare: Spare, vocabulary: Vocabulary, known: Known, units: Units) -> str:
    """What the column seems to hold, if that could change the answer."""
    kind = vocabulary.kind
    if SHEET_ERROR.fullmatch(spare.header):
        return "values under a formula that failed or was never computed"
    if _says_nothing_new(spare, units):
        return ""
    found = [*_by_values(spare, known), *_by_header(spare, known)]
    if kind not in RECORDS:
        if kind.name == "growth" and units.hours_per_flight and clues.clock_of(spare.header) == "hours":
            return "hours"
        return next((holds for holds in found if holds in IN_CURVES), "")
    return next((holds for holds in found if holds not in HARMLESS.get(kind.name, ())), "")


def _by_values(spare: Spare, known: Known) -> Iterable[str]:
    # A name as short as `A` would be found within anything.
    within = [name for name in known.get("location", ()) if len(name) > 3 or (len(name) > 1 and not name.isalpha())]
    named = [word for word in spare.words if any(name in word for name in within)]
    if spare.share(known.get("location", ())) or ("location" not in spare.table.found and spare.share(named) > 0.5):
        yield "locations"
    if spare.share(clues.SIDES) > 0.5:
        yield "sides"
    if any(map(clues.OUT_OF_SERVICE.search, spare.values)):
        yield "a status"
    said_already = "result" in spare.table.found
    if spare.share(known.get("result", ())) > 0.5 * said_already or (
        not said_already and any(map(clues.NOTHING_FOUND.search, spare.values))
    ):
        yield "results"
    flags = {text.casefold() for text in spare.values}
    if flags & clues.BOUNDS:
        yield "results"
    if flags == {"0", "1"} or (flags <= clues.YES | clues.NO and len(set(spare.cells)) > 1):
        yield "results" if "censored" in spare.table.frame else "a yes or no for each row"
    if all(unit_word(text) in {*MILLIMETRES, *MEGAPASCALS, *CLOCKS, "%"} for text in spare.values):
        yield "units"
    for holds in ("actions", "methods"):
        if spare.share(known.get(TAKEN_BY[holds], ())) > 0.5 and TAKEN_BY[holds] in spare.table.frame:
            yield holds
    numerals = [read_numeral(text) for text in list(spare.values)[:100]]
    if all(numeral and unit_word(numeral.unit) in MILLIMETRES for numeral in numerals):
        yield "crack sizes"
    if all(numeral and unit_word(numeral.unit) in clues.HOURS for numeral in numerals) and not any(
        ":" in text or "+" in text
        for text in spare.values  # which may be a time of day, or a tail such as 31+04
    ):
        yield "hours"
    if _only_beside_cracks(spare, known):
        yield "actions"


def _only_beside_cracks(spare: Spare, known: Known) -> bool:
    """Words that stand beside cracks alone may say that one with no action was left in."""
    table = spare.table
    if "action" not in table.frame or spare.words.total() < spare.values.total():
        return False
    if any(character.isdigit() for word in spare.words for character in word):  # a reference, or a position
        return False
    numbers, meanings = [table.number(row) for row in table.frame.index], known.get("result", {})
    results = zip(numbers, table.frame["result"], strict=True)
    cracked = {number for number, word in results if meanings.get(fold(word)) == "crack"}
    filled = {number for number, cell in zip(numbers, spare.cells, strict=True) if cell in spare.values}
    unsaid = {number for number, action in zip(numbers, table.frame["action"], strict=True) if not action}
    return bool(filled & unsaid) and filled <= cracked < set(numbers)


def _by_header(spare: Spare, known: Known) -> Iterable[str]:
    words, header = clues.header_words(spare.header), fold(spare.header)
    if any(header.startswith(name) and header[len(name) :] in {"", *clues.SIDES} for name in known.get("location", ())):
        yield "values for one location"
    if words & clues.EQUIVALENT and any(map(read_numeral, spare.values)):
        yield "equivalent time"
    if clock := clues.clock_of(spare.header):
        yield "flights" if clock == "flights" else "hours"
    if header.startswith(("numberof", "noof", "nrof", "numof")):
        yield "counts"
    yield from (holds for holds, telling in clues.HEADER_WORDS.items() if words & telling)


def _says_nothing_new(spare: Spare, units: Units) -> bool:
    """Everything in service, every count 1, the unit that was used anyway, or the same time on the other clock."""
    table, words = spare.table, clues.header_words(spare.header)
    if spare.share(clues.IN_SERVICE) == 1 or (words & clues.HEADER_WORDS["counts"] and set(spare.values) == {"1"}):
        return True
    if set(map(unit_word, spare.values)) == {units.size} and table.scales.get("crack_size") == 1:
        return True
    clock = clues.clock_of(spare.header)
    per_flight = {"hours": units.hours_per_flight, "flights": 1.0}.get(clock)
    if not per_flight or "flights" not in table.found:
        return False
    numerals = {text: read_numeral(text) for text in spare.values}
    counts = {text: numeral.value(table.marks.get("flights")) for text, numeral in numerals.items() if numeral}
    flights = np.array([counts.get(text, np.nan) for text in spare.cells]) / per_flight
    given, severity = ~np.isnan(flights), table.frame.get("severity") if words & clues.EQUIVALENT else None
    factor = 1.0 if severity is None else severity.fillna(1.0)
    return given.any() and any(
        np.allclose(flights[given], (table.frame[name] * factor)[given], rtol=SAME_CLOCK, atol=1)
        for name in ("flights", "flights_per_year")
        if name in table.found
    )
